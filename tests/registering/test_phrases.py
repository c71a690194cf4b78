from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.office import TODAY
from tvws.errors import InputError
from tvws.records.schedule import Schedule
from tvws.registering.phrases import exactly, read_schedules


def events(phrase, **options):
    return sorted(span for each in read_schedules(phrase, TODAY, **options) for span in each.occurrences())


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def test_fridays_until_june_keep_their_local_hours_and_take_in_june():
    found = events("Fridays 18:00-23:00 America/Chicago until June")
    assert len(found) == 24
    assert found[0] == (utc("2025-01-18T00:00"), utc("2025-01-18T05:00"))
    assert found[-1] == (utc("2025-06-27T23:00"), utc("2025-06-28T04:00"))


@pytest.mark.parametrize(
    ("phrase", "count", "first", "hours", "last"),
    [
        ("FRIDAYS 18:00\u201323:00 us/central UNTIL JUNE", 24, "2025-01-18T00:00", 5, "2025-06-27T23:00"),
        ("every Fri and Sat 6-11pm Central from March to May", 27, "2025-03-02T00:00", 5, "2025-05-31T23:00"),
        ("Mon-Fri 9-5pm ET for 2 weeks", 10, "2025-01-15T14:00", 8, "2025-01-28T14:00"),
        ("Sat-Mon noon to 1pm UTC until Jan 20", 3, "2025-01-18T12:00", 1, "2025-01-20T12:00"),
        ("weekends all day Pacific time in July", 8, "2025-07-05T07:00", 24, "2025-07-27T07:00"),
        ("July 5-7 2025 10pm-2am EST", 3, "2025-07-06T02:00", 4, "2025-07-08T02:00"),
        (
            "first and last Sunday of the month 9:00-12:00 UTC until 2025-03-01",
            3,
            "2025-01-26T09:00",
            3,
            "2025-02-23T09:00",
        ),
        (
            "every other Tuesday 7 p.m. to midnight UTC from Jan 29 2025 until Feb 28",
            2,
            "2025-02-04T19:00",
            5,
            "2025-02-18T19:00",
        ),
        ("Friday, March 7th, 2025 from 6pm to 11pm CT", 1, "2025-03-08T00:00", 5, "2025-03-08T00:00"),
        ("March 5 18:00 to March 7 23:00 UTC", 1, "2025-03-05T18:00", 53, "2025-03-05T18:00"),
        ("daily 22:00-07:00 CT until tomorrow", 3, "2025-01-15T04:00", 9, "2025-01-17T04:00"),
        ("tonight 19:00-24:00 UTC-5", 1, "2025-01-16T00:00", 5, "2025-01-16T00:00"),
        ("Sundays noon-4pm UTC September through January", 22, "2024-09-01T12:00", 4, "2025-01-26T12:00"),
        ("3/25/2025 6-7pm UTC; 25.4.2025 6-7pm UTC", 2, "2025-03-25T18:00", 1, "2025-04-25T18:00"),
        ("2025-03-05T18:00-05:00/2025-03-06T04:00Z", 1, "2025-03-05T23:00", 5, "2025-03-05T23:00"),
        (
            "2025-03-05 18:00 to 2025-03-05 19:00 UTC RRULE:FREQ=DAILY; COUNT=3",
            3,
            "2025-03-05T18:00",
            1,
            "2025-03-07T18:00",
        ),
    ],
)
def test_phrases(phrase, count, first, hours, last):
    found = events(phrase)
    assert (len(found), found[0][0], found[-1][0]) == (count, utc(first), utc(last))
    assert {end - start for start, end in found} == {timedelta(hours=hours)}


def test_the_forms_time_zone_serves_a_phrase_that_has_none():
    assert events("2025-02-01 18:00-19:00", timezone="Eastern")[0][0] == utc("2025-02-01T23:00")


@pytest.mark.parametrize(
    ("phrase", "words"),
    [
        ("Fridays 18:00-23:00", "time zone is missing"),
        ("2025-03-05T18:00 to 2025-03-05T19:00", "time zone is missing"),
        ("Fridays 6-7pm MST", "America/Phoenix"),
        ("Fridays 6-7pm America/Chicgo", "not a time zone"),
        ("Fridays 6-7pm CT ET", "two time zones"),
        ("Fridays CT", "hours are missing"),
        ("6-7pm CT", "days are missing"),
        ("Fridays 25:00-26:00 CT", "not a time of day"),
        ("Fridays 6-7pm CT except July", "'except' is not understood"),
        ("Thursday March 7 2025 6-7pm CT", "is a Friday"),
        ("3/5/2025 6-7pm CT", "day or the month first"),
        ("February 30 2025 6-7pm CT", "not a date"),
        ("Fridays 6-7pm CT until 2020-01-01", "no such event"),
        ("every other Friday 6-7pm CT", "a first date"),
        ("2025-03-05T18:00Z to 2025-03-05T17:00Z", "must end after it starts"),
    ],
)
def test_what_is_unclear_is_not_guessed(phrase, words):
    with pytest.raises(InputError, match=words):
        read_schedules(phrase, TODAY)


@given(
    st.datetimes(datetime.fromisoformat("2014-01-01"), datetime.fromisoformat("2030-01-01")),
    st.integers(1, 10**7),
    st.sampled_from([None, "FREQ=DAILY", "FREQ=WEEKLY;UNTIL=20310101T000000Z;BYDAY=MO,FR"]),
    st.sampled_from(["UTC", "America/Port_of_Spain", "-05:00", "Etc/GMT+5"]),
)
def test_the_exact_phrase_reads_back(start, seconds, rule, zone):
    schedule = Schedule(start=start, duration_s=seconds, rrule=rule, timezone=zone)
    assert read_schedules(exactly(schedule), TODAY) == [schedule]


WORDS = "Fridays mon - to until from June 5 2025-03-05 9999-12-31 6pm 18:00 CT first month every other daily"


@given(
    st.lists(
        st.sampled_from([*WORDS.split(), "6-7pm CT", "for 3 weeks", "all day UTC"]), min_size=1, max_size=7
    )
)
def test_any_words_give_a_schedule_or_a_plain_error(said):
    try:
        assert read_schedules(" ".join(said), TODAY)
    except InputError as error:
        assert "\n" not in str(error)
