from datetime import UTC, date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from tvws.records.schedule import Schedule
from tvws.times import HOUR, Hours


def booked(start, hours, rrule=None, timezone="UTC", since="2014-07-10", count=96):
    """As day of the month and UTC hour."""
    span = Hours(datetime.fromisoformat(since).replace(tzinfo=UTC), count)
    schedule = Schedule(start=start, duration_s=round(hours * 3600), rrule=rrule, timezone=timezone)
    return " ".join(f"{span.start + index * HOUR:%d.%H}" for index in sorted(schedule.booked(span)))


def test_any_part_of_an_hour_takes_all_of_it_and_the_end_is_not_included():
    assert booked("2014-07-10T18:59", 0.05) == "10.18 10.19"
    assert booked("2014-07-10T18:00", 2) == "10.18 10.19"


def test_an_event_that_began_before_the_grid_still_counts():
    assert booked("2014-01-01T23:00", 3, "FREQ=DAILY", count=24) == "10.00 10.01 10.23"
    assert booked("2014-06-10T00:00", 30 * 24 + 1) == "10.00"


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("FREQ=DAILY;COUNT=2", "10.18 11.18"),
        ("FREQ=DAILY;INTERVAL=2", "10.18 12.18"),
        ("FREQ=DAILY;UNTIL=20140712T180000Z", "10.18 11.18 12.18"),
        ("FREQ=DAILY;UNTIL=20140712T175959Z", "10.18 11.18"),
        ("RRULE:freq=daily;until=20140711", "10.18 11.18"),
        ("FREQ=WEEKLY;BYDAY=SA;WKST=SU", "10.18 12.18"),
        ("FREQ=MONTHLY;BYDAY=2SU", "10.18 13.18"),
    ],
)
def test_rfc_5545_rules_and_the_start_always_counts(rule, expected):
    assert booked("2014-07-10T18:00", 1, rule) == expected


def test_a_local_evening_follows_daylight_saving():
    assert (
        booked("2014-01-01T12:00", 1, "FREQ=DAILY", "America/Chicago", "2014-03-07")
        == "07.18 08.18 09.17 10.17"
    )
    assert (
        booked("2014-01-01T12:00", 1, "FREQ=DAILY", "America/Chicago", "2014-10-31")
        == "31.17 01.17 02.18 03.18"
    )


def test_a_time_that_the_clock_shows_twice_or_never_is_protected_in_both_readings():
    assert booked("2014-11-02T01:00", 0.5, None, "America/Chicago", "2014-11-01") == "02.06 02.07"
    assert booked("2014-03-09T02:00", 0.5, None, "America/Chicago", "2014-03-08") == "09.07 09.08"


def test_days_of_the_week_are_local():
    assert booked("2014-07-04T08:00", 1, "FREQ=WEEKLY;BYDAY=FR", "Pacific/Guam") == "10.22"


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"rrule": "FREQ=SECONDLY"}, "needs a FREQ"),
        ({"rrule": "FREQ=DAILY;INTERVAL=0"}, "INTERVAL"),
        ({"rrule": "FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30"}, "never occurs"),
        ({"rrule": "FREQ=DAILY;BYDAY=XX"}, "not valid"),
        ({"timezone": "Central"}, "not a time zone"),
    ],
)
def test_a_schedule_that_cannot_be_followed_is_refused(fault, words):
    with pytest.raises(ValidationError, match=words):
        booked("2014-07-10T18:00", 1, **fault)


@given(
    st.dates(date(2025, 1, 1), date(2025, 12, 31)),
    st.sampled_from(["DAILY", "DAILY;BYDAY=MO", "WEEKLY", "WEEKLY;BYDAY=SU,TU;WKST=SU", "MONTHLY"]),
    st.integers(1, 4),
    st.sampled_from(["UNTIL=20260308", "UNTIL=20260308T020000Z", "UNTIL=20250601T230000", "COUNT=9"]),
)
def test_the_end_is_that_of_the_last_occurrence(day, rule, interval, end):
    rrule = f"FREQ={rule};INTERVAL={interval};{end}"
    schedule = Schedule(start=f"{day}T22:30", duration_s=7200, rrule=rrule, timezone="America/Chicago")
    assert schedule.end == max(schedule.occurrences())[1]
