"""Calendars as Outlook and Google export them: their zones, their past, and their size."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tvws.errors import InputError
from tvws.schedules.phrases import read_schedules

TODAY = datetime(2027, 1, 1, tzinfo=UTC)
DENVER = ZoneInfo("America/Denver")
SHOW = "DTSTART:20270313T020000Z|DTEND:20270313T050000Z"


def zone(name, standard="-0700", daylight="-0600", rule="FREQ=YEARLY;BYDAY=2SU;BYMONTH=3"):
    return (
        f"BEGIN:VTIMEZONE|TZID:{name}|BEGIN:STANDARD|DTSTART:16010101T020000|TZOFFSETFROM:{daylight}|"
        f"TZOFFSETTO:{standard}|RRULE:FREQ=YEARLY;BYDAY=1SU;BYMONTH=11|END:STANDARD|BEGIN:DAYLIGHT|"
        f"DTSTART:16010101T020000|TZOFFSETFROM:{standard}|TZOFFSETTO:{daylight}|RRULE:{rule}|END:DAYLIGHT|END:VTIMEZONE"
    )


def calendar(*events, top="VERSION:2.0"):
    lines = [
        "BEGIN:VCALENDAR",
        top,
        *(f"BEGIN:VEVENT|{event}|END:VEVENT" for event in events),
        "END:VCALENDAR",
    ]
    return "|".join(lines).replace("|", "\r\n")


def evening(name, day="20270312", more=""):
    return f"DTSTART;TZID={name}:{day}T190000|DTEND;TZID={name}:{day}T220000{more}"


def booked(text, days=200, passed_over=None):
    """On Denver's clock."""
    found = read_schedules(text, TODAY, None, [DENVER.key], passed_over)
    events = sorted(
        {event for schedule in found for event in schedule.events(TODAY, TODAY + timedelta(days))}
    )
    return [f"{start.astimezone(DENVER):%m-%d %H}-{end.astimezone(DENVER):%H}" for start, end in events]


@pytest.mark.parametrize(
    "name", ["Mountain Standard Time", "(UTC-07:00) Mountain Time (US & Canada)", "Customized Time Zone"]
)
@pytest.mark.parametrize("quote", ['"', ""])
def test_a_series_in_a_defined_zone_keeps_its_hour_through_daylight_saving(name, quote):
    series = evening(f"{quote}{name}{quote}", more="|RRULE:FREQ=WEEKLY;COUNT=2")
    assert booked(calendar(series, top=zone(name))) == ["03-12 19-22", "03-19 19-22"]


def test_one_calendars_definition_never_reaches_another():
    plain, undefined = calendar(evening("Mountain Standard Time")), calendar(evening("Stage"))
    assert booked(calendar(evening("Stage"), top=zone("Stage", "-0500", "-0400")))[0] == "03-12 17-20"
    assert booked(calendar(evening("Stage"), top=zone("Stage", "-0800", "-0700")))[-1] == "03-12 20-23"
    booked(calendar(evening("Mountain Standard Time"), top=zone("Mountain Standard Time", "+0100", "+0200")))
    assert booked(plain) == ["03-12 19-22"]
    with pytest.raises(InputError, match="'Stage' is not a time zone"):
        booked(undefined)


def test_a_name_and_a_definition_that_disagree_are_both_booked():
    before_2007 = zone("Mountain Standard Time", rule="FREQ=YEARLY;BYDAY=1SU;BYMONTH=4")
    text = calendar(evening("Mountain Standard Time", "20270319"), top=before_2007)
    assert booked(text) == ["03-19 19-22", "03-19 20-23"]


def test_a_zone_that_is_nobodys_is_booked_on_each_of_its_offsets():
    series = evening("Ship", more="|RRULE:FREQ=WEEKLY;UNTIL=20270320T235959")
    assert {"03-12 14-17", "03-19 14-17"} <= set(booked(calendar(series, top=zone("Ship", "-0200", "-0100"))))


def test_an_end_may_be_in_another_zone():
    event = "DTSTART;TZID=/mozilla.org/1/America/Denver:20270312T190000|DTEND;TZID=Coast:20270312T210000"
    assert booked(calendar(event, top=zone("Coast", "-0800", "-0700"))) == ["03-12 19-22"]


def test_floating_times_are_booked_in_the_calendars_zone_and_the_places():
    text = calendar("DTSTART:20270312T190000|DURATION:PT2H", top="X-WR-TIMEZONE:America/New_York")
    assert booked(text) == ["03-12 17-19", "03-12 19-21"]


@pytest.mark.parametrize("days", ["", ";BYDAY=SA"])
def test_a_series_in_utc_also_repeats_on_the_calendars_clock(days):
    series = f"DTSTART:20270313T020000Z|DURATION:PT2H|RRULE:FREQ=WEEKLY;COUNT=2{days}"
    text = calendar(series, top="X-WR-TIMEZONE:America/Denver")
    assert booked(text) == ["03-12 19-21", "03-19 19-21", "03-19 20-22"]
    assert len(read_schedules(text.replace("202703", "202702"), TODAY, None, [DENVER.key])) == 1


@pytest.mark.parametrize(
    "past",
    [
        "DTSTART:20250110T170000Z|DTEND:20250110T170000Z",
        "DTSTART:20250110T170000Z|DTEND:20240110T170000Z",
        "DTSTART;VALUE=DATE:19640110",
        "DTSTART;TZID=Gone:20261230T170000|DURATION:PT1H|CREATED:never",
        "DTSTART:20250110T170000Z|DURATION:PT1H|RRULE:FREQ=SECONDLY;UNTIL=20250111T000000Z",
        "DTSTART:20050110T170000Z|DURATION:PT1H|RRULE:FREQ=WEEKLY;UNTIL=20250111T000000Z",
        "DTSTART:20250110T170000Z|DURATION:PT1H|RRULE:FREQ=DAILY;COUNT=30",
        "UID:1|DTSTART:20250110T170000Z|DURATION:PT1H|RECURRENCE-ID;RANGE=THISANDFUTURE:20250110T170000Z",
    ],
)
def test_an_event_that_is_over_refuses_nothing(past):
    assert booked(calendar(past, SHOW)) == ["03-12 19-22"]


def test_a_series_that_began_long_ago_is_booked_from_now():
    text = calendar("DTSTART;TZID=America/Denver:20050109T100000|DURATION:PT2H|RRULE:FREQ=WEEKLY;INTERVAL=2")
    first = datetime(2005, 1, 9, tzinfo=DENVER) + timedelta(weeks=2 * 574)
    assert booked(text, days=20) == [f"{first:%m-%d} 10-12"]


def test_an_event_with_no_length_is_named_and_an_all_day_one_is_its_day():
    text = calendar(
        "SUMMARY:Deposit|DTSTART:20290110T170000Z", "DTSTART;VALUE=DATE:20270612|DTEND;VALUE=DATE:20270612"
    )
    assert booked(text, passed_over=(passed_over := [])) == ["06-12 00-00"]
    assert passed_over == ["'Deposit' has no length, and is not booked"]


@pytest.mark.parametrize(
    "text",
    [
        calendar(f"{SHOW}|RRULE:FREQ=MINUTELY;INTERVAL=15;COUNT=999999"),
        calendar(*["DTSTART:19710101T000000Z|DURATION:PT1H|RRULE:FREQ=DAILY;COUNT=20000"] * 100),
        calendar(*["DTSTART:20200101T000000Z|DURATION:PT1H|RRULE:FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30"] * 100),
        calendar(SHOW + "|RDATE:20270313T020000Z" * 20_000),
        "|".join(f"2027-03-05T10:{n:02} to 2027-03-05T11:00 RRULE:FREQ=HOURLY;COUNT=90000" for n in range(9)),
    ],
    ids=["minutes", "long past", "never", "dates", "phrases"],
)
def test_expansion_stops_at_its_limit(text):
    with pytest.raises(InputError, match="over 200,000 days and events"):
        booked(text)
