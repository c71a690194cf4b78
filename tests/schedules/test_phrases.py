from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from tests.administrator import TODAY
from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.geo.time_zones import zones_at
from tvws.records.schedule import Schedule
from tvws.schedules.phrases import exactly, read_schedules
from tvws.times import Hours

CENTRAL = ZoneInfo("America/Chicago")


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


KANSAS = {"local": ["America/Chicago"]}


def hours_in_words(phrase, days=15, **options):
    """From Wednesday, January 15, as the day of the month and the local hours."""
    found = read_schedules(phrase, TODAY, **KANSAS | options)
    coming = sorted({event for each in found for event in each.events(TODAY, TODAY + timedelta(days))})
    return " ".join(f"{a.astimezone(CENTRAL):%d@%H%M}-{b.astimezone(CENTRAL):%H%M}" for a, b in coming)


@pytest.mark.parametrize(
    ("phrase", "expected"),
    [
        ("Sundays and third Friday of the month 7-9pm", "17@1900-2100 19@1900-2100 26@1900-2100"),
        ("Saturdays 2:00-4:30pm and 7:30-10:00 pm until Jan 20", "18@1400-1630 18@1930-2200"),
        ("Fridays 7:30pm-10:30", "17@1930-2230 24@1930-2230"),
        ("Fridays and January 21 2025 8pm-2am", "17@2000-0200 21@2000-0200 24@2000-0200"),
        (
            "every other Thursday and every Friday 7-9pm from 2025-01-16",
            "16@1900-2100 17@1900-2100 24@1900-2100",
        ),
        ("Fridays 6-11pm and Saturdays 11-2am", "17@1800-2300 18@2300-0200 24@1800-2300 25@2300-0200"),
        ("Mon, Wed, Fri January 17 to January 22 10:00-12:00", "17@1000-1200 20@1000-1200 22@1000-1200"),
        ("every other Sun-Mon noon-1pm from January 19", "19@1200-1300 20@1200-1300"),
    ],
)
def test_every_word_counts(phrase, expected):
    assert hours_in_words(phrase) == expected


@pytest.mark.parametrize("phrase", ["March 5 6pm to 11pm March 7", "from 6pm March 5 until March 7, 11pm"])
def test_an_event_between_two_dates_has_the_days_between(phrase):
    assert events(phrase, **KANSAS) == [(utc("2025-03-06T00:00"), utc("2025-03-08T05:00"))]


@pytest.mark.parametrize(
    ("phrase", "words"),
    [
        ("Saturdays 2:00-4:30 and 7:30-10:00 pm", "2:00 may be am or pm"),
        ("Fridays 7:30-10:00", "7:30 may be am or pm"),
        ("Fridays 8:00-midnight", "8:00 may be am or pm"),
        ("Fridays midnight-2am", "may begin the day or end it"),
        ("tonight 1-3am", "today's or tomorrow's"),
        ("every other Tuesday and Friday 7-9pm from March 4", "may be for 'friday' too"),
        ("Sundays and every other Tuesday 7-9pm from March 4", "all the days or only"),
        ("every second Tuesday 7-9pm", "may count weeks"),
        ("first Saturday and Sunday of the month 7-9pm", "different weeks"),
        ("Fridays 6-11pm and Saturdays 2-4pm in June", "all the days or only some"),
        ("Fridays in June and Saturdays in July 6-7pm", "all the days or only some"),
        ("Fridays 6-11pm and Saturdays", "which hours go with which days"),
        ("Saturdays 2-4pm and 7-10pm Sundays", "which hours go with which days"),
        ("Fridays July 13 6-7pm", "put 'and', 'from' or 'until'"),
        ("Fridays, July 5-7 6-7pm", "further days or a limit"),
        ("Friday March 7 6-7pm weekly", "needs a weekday"),
        ("Fridays 6-7pm from January 3", "add the year"),
        ("Fridays 6-7pm until March until June", "two limits"),
    ],
)
def test_two_readings_are_refused(phrase, words):
    with pytest.raises(InputError, match=words):
        read_schedules(phrase, TODAY, **KANSAS)


PHOENIX, DENVER = "America/Phoenix", "America/Denver"


@pytest.mark.parametrize(
    ("phrase", "place", "zones"),
    [
        ("Fridays 6-7pm", (33.45, -112.07), [PHOENIX]),
        ("Fridays 6-7pm MT", (33.45, -112.07), [DENVER, PHOENIX]),
        ("Fridays 6-7pm MST", (33.45, -112.07), [PHOENIX]),
        ("Fridays 6-7pm MST", (39.74, -104.99), [DENVER]),
        ("January 17 6-7pm MT", (33.45, -112.07), [DENVER]),
        ("Fridays 6-7pm ET", (42.33, -83.1), ["America/New_York"]),
        ("Fridays 6-7pm UTC", (39.74, -104.99), ["UTC"]),
        ("Fridays 6-7pm UTC-7", (39.74, -104.99), ["-07:00", DENVER]),
        ("2025-07-04T18:00-04:00 to 2025-07-04T19:00-04:00", (39.74, -104.99), ["-04:00"]),
        ("2025-07-04T18:00 to 2025-07-04T19:00", (13.44, 144.78), ["Pacific/Guam"]),
    ],
)
def test_the_place_gives_the_clock_and_one_that_differs_is_booked_too(phrase, place, zones):
    found = read_schedules(phrase, TODAY, local=zones_at([Position(*place)]))
    assert [each.timezone for each in found] == zones


DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
FIRST, LAST = date(2025, 2, 1), date(2025, 5, 31)


@st.composite
def days_meant(draw):
    """Words, and whether they mean a day."""
    one, other = draw(st.integers(0, 6)), draw(st.integers(0, 6))
    day, later, name = draw(st.dates(FIRST, date(2025, 4, 30))), draw(st.integers(1, 20)), DAYS[one]
    number, end = draw(st.sampled_from([1, 2, 3, 4])), day + timedelta(later)
    return draw(
        st.sampled_from(
            [
                *((form.format(name), lambda d: d.weekday() == one) for form in ("{}s", "every {}", "{:.3}")),
                (f"{name:.3}-{DAYS[other]:.3}", lambda d: (d.weekday() - one) % 7 <= (other - one) % 7),
                ("weekends", lambda d: d.weekday() > 4),
                (
                    f"{['first', '2nd', 'third', 'fourth'][number - 1]} {name} of the month",
                    lambda d: d.weekday() == one and (d.day + 6) // 7 == number,
                ),
                (f"last {name}", lambda d: d.weekday() == one and (d + timedelta(7)).day < 8),
                (f"every other {name}", lambda d: d.weekday() == one and (d - FIRST).days % 14 < 7),
                *((f"{day:{form}}", day.__eq__) for form in ("%B %d", "%A, %b %d, %Y", "%Y-%m-%d", "%d %B")),
                (f"{day:%B %d} to {end:%B %d}", lambda d: day <= d <= end),
            ]
        )
    )


@st.composite
def hours_meant(draw):
    """Words, the start and the length, in minutes."""
    start, length = draw(st.integers(0, 47)) * 30, draw(st.integers(1, 23)) * 30

    def written(minutes, style):
        hour, minute = divmod(minutes % 1440, 60)
        twelve, half = f"{hour % 12 or 12}:{minute:02}", "am" if hour < 12 else "pm"
        return [f"{hour:02}:{minute:02}", f"{twelve} {half}", twelve.removesuffix(":00") + half, twelve][
            style
        ]

    first, last = draw(st.sampled_from([(0, 0), (1, 1), (2, 2), (3, 1), (3, 2), (2, 3)]))
    between = draw(st.sampled_from(["-", " to ", " \u2013 "]))
    return written(start, first) + between + written(start + length, last), start, length


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(
            st.lists(days_meant(), min_size=1, max_size=3), st.lists(hours_meant(), min_size=1, max_size=2)
        ),
        min_size=1,
        max_size=2,
    ),
    st.sampled_from(["{days} {hours}", "{hours} on {days}", "{days} {hours} from February 1"]),
)
def test_random_schedules_in_words_cover_the_hours_meant_or_are_refused(clauses, order):
    phrase = " and ".join(
        order.format(days=" and ".join(w for w, _ in days), hours=" and ".join(w for w, _, _ in hours))
        for days, hours in clauses
    )
    try:
        found = read_schedules(phrase, TODAY, **KANSAS)
    except InputError as error:
        assert "out of place" not in str(error) and "not understood" not in str(error)
        return event("refused")
    grid = Hours(utc("2025-02-01T00:00"), 24 * 125)
    booked = {hour for each in found for hour in each.booked(grid)}
    for day in (FIRST + timedelta(n) for n in range((LAST - FIRST).days)):
        for start, length in (
            h[1:] for days, hours in clauses if any(m(day) for _, m in days) for h in hours
        ):
            begins = datetime(day.year, day.month, day.day, tzinfo=CENTRAL) + timedelta(minutes=start)
            meant = grid.touched(begins.astimezone(UTC), (begins + timedelta(minutes=length)).astimezone(UTC))
            assert booked >= set(meant), (phrase, begins)
