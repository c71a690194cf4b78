"""Schedules from .ics files."""

from datetime import timedelta

import pytest

from tests.administrator import TODAY, WHO
from tvws.errors import InputError
from tvws.schedules.phrases import read_schedules
from tvws.times import now

EVENING = "DTSTART;TZID=America/Chicago:20250117T180000 DTEND;TZID=America/Chicago:20250117T230000"


def calendar(*events):
    lines = [line for each in events for line in ("BEGIN:VEVENT", *each.split(), "END:VEVENT")]
    return "\r\n".join(["BEGIN:VCALENDAR", "VERSION:2.0", *lines, "END:VCALENDAR", ""]).replace("_", " ")


def read(text):
    found = read_schedules(text, TODAY, local=["America/Chicago"])
    coming = sorted(event for each in found for event in each.events(TODAY, TODAY + timedelta(days=17)))
    return " ".join(f"{start:%d@%H}-{end:%d@%H}" for start, end in coming)


@pytest.mark.parametrize(
    ("events", "in_utc"),
    [
        ([EVENING], "18@00-18@05"),
        (["DTSTART:20250117T180000 DURATION:PT5H"], "18@00-18@05"),
        (["DTSTART;TZID=Central_Standard_Time:20250117T180000 DURATION:PT5H"], "18@00-18@05"),
        (["DTSTART:20250117T180000Z DTEND:20250117T230000Z"], "17@18-17@23"),
        (["DTSTART;VALUE=DATE:20250117"], "17@06-18@06"),
        (["DTSTART;TZID=America/Denver:20250117T180000 DURATION:PT1H"], "18@00-18@01 18@01-18@02"),
        ([f"{EVENING} RRULE:FREQ=WEEKLY;COUNT=2 EXDATE:20250125T000000Z"], "18@00-18@05 25@00-25@05"),
        ([f"{EVENING} RDATE:20250120T120000Z,20250121T120000Z"], "18@00-18@05 20@12-20@17 21@12-21@17"),
        ([f"{EVENING} RDATE;VALUE=PERIOD:20250120T120000Z/PT1H"], "18@00-18@05 20@12-20@13"),
        ([EVENING, "DTSTART:20250120T120000Z DURATION:PT1H STATUS:CANCELLED"], "18@00-18@05"),
    ],
)
def test_events(events, in_utc):
    text = calendar(*events)
    untidy = [text.replace("\r\n", each) for each in ("\n", "\r", " \r\n")] + [
        text.replace("T18", "T\r\n 18")
    ]
    assert {read(each) for each in (text, f"\ufeff{text}", *untidy)} == {in_utc}


def test_what_is_over_is_left_behind():
    weekly = "DTSTART:20230106T180000Z DURATION:PT1H RRULE:FREQ=WEEKLY;COUNT=108"
    [schedule] = read_schedules(calendar(weekly, "DTSTART:20240101T120000Z DURATION:PT1H"), TODAY)
    assert [f"{start:%Y-%m-%d}" for start, _ in schedule.occurrences()] == ["2025-01-17", "2025-01-24"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (calendar(), "no event"),
        (calendar(EVENING, EVENING)[:-40], "cut off|cannot be read"),
        (calendar("DTSTART;TZID=Stage_Time:20250117T180000 DURATION:PT1H"), "not a time zone"),
        (calendar("SUMMARY:Gala DTSTART:20250117T180000Z"), "'Gala' has no length"),
        (calendar("DTSTART:tomorrow DURATION:PT1H"), "cannot be read"),
        (calendar("DURATION:PT1H"), "one start"),
        (calendar(f"{EVENING} RRULE:FREQ=YEARLY;BYEASTER=400"), "BYEASTER"),
        (calendar(f"{EVENING} RRULE:FREQ=WEEKLY;BYWEEKDAY=FR,SA"), "BYWEEKDAY"),
        (calendar(f"{EVENING} RECURRENCE-ID;RANGE=THISANDFUTURE:20250117T180000Z"), "all later events"),
    ],
)
def test_what_cannot_be_read_whole_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_command_takes_a_file_and_answers_with_the_next_events(ours, tvws_in, tmp_path, encoding):
    day = now() + timedelta(days=30)
    text = calendar(f"SUMMARY:Café_|_bar DTSTART:{day:%Y%m%d}T193000 DURATION:PT2H RRULE:FREQ=DAILY;COUNT=9")
    (tmp_path / "Show.ICS").write_bytes(text.encode(encoding))
    code, out, err = tvws_in(
        *(
            "registrations",
            "add",
            "microphone",
            "--call-sign",
            "KAAA",
            "--channels",
            30,
            "--home",
            ours.home.root,
        ),
        *("--point", "38.5012 -98.5034", "--schedule", "Show.ICS", "--terrain", "flat"),
        *(each for name, value in WHO.items() for each in (f"--{name}", value)),
    )
    assert (code, err, out.count("Next:")) == (0, "", 5)
    assert f"Next: {day:%A %b} {day.day}, {day.year}, 7:30 pm to 9:30 pm C" in out
