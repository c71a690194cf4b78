"""The expansion of rules, against the examples of RFC 5545 and against dateutil's."""

from datetime import UTC, date, datetime, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

import pytest
from dateutil.rrule import rrulestr
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from tvws.records.recurrence import WEEKDAYS, at, read_rule, rule_text
from tvws.records.schedule import STORED, Schedule
from tvws.times import Hours

NEW_YORK = ZoneInfo("America/New_York")

# Section 3.8.5.3: the rule, and its first days as YYMMDD. The first is its start, and a full stop its end.
EXAMPLES = """
DAILY;COUNT=10 970902 970903 970904 970905 970906 970907 970908 970909 970910 970911 .
DAILY;INTERVAL=2 970902 970904 970906
DAILY;INTERVAL=10;COUNT=5 970902 970912 970922 971002 971012 .
WEEKLY;INTERVAL=2;WKST=SU 970902 970916 970930 971014 971028 971111
WEEKLY;UNTIL=19971007T000000Z;WKST=SU;BYDAY=TU,TH 970902 970904 970909 970911 970916 970918 970923 970925 \
    970930 971002 .
WEEKLY;INTERVAL=2;UNTIL=19971224T000000Z;WKST=SU;BYDAY=MO,WE,FR 970901 970903 970905 970915 970917 970919
WEEKLY;INTERVAL=2;COUNT=8;WKST=SU;BYDAY=TU,TH 970902 970904 970916 970918 970930 971002 971014 971016 .
MONTHLY;UNTIL=19971224T000000Z;BYDAY=1FR 970905 971003 971107 971205 .
MONTHLY;INTERVAL=2;COUNT=10;BYDAY=1SU,-1SU 970907 970928 971102 971130 980104 980125 980301 980329 980503 \
    980531 .
MONTHLY;COUNT=6;BYDAY=-2MO 970922 971020 971117 971222 980119 980216 .
MONTHLY;BYMONTHDAY=-3 970928 971029 971128 971229 980129 980226
MONTHLY;COUNT=10;BYMONTHDAY=1,-1 970930 971001 971031 971101 971130 971201 971231 980101 980131 980201 .
MONTHLY;INTERVAL=18;COUNT=10;BYMONTHDAY=10,11,12,13,14,15 970910 970911 970912 970913 970914 970915 990310 \
    990311 990312 990313 .
MONTHLY;INTERVAL=2;BYDAY=TU 970902 970909 970916 970923 970930 971104 971111
YEARLY;COUNT=10;BYMONTH=6,7 970610 970710 980610 980710 990610 990710 000610 000710 010610 010710 .
YEARLY;INTERVAL=2;COUNT=10;BYMONTH=1,2,3 970310 990110 990210 990310 010110 010210 010310 030110 030210 \
    030310 .
YEARLY;INTERVAL=3;COUNT=10;BYYEARDAY=1,100,200 970101 970410 970719 000101 000409 000718 030101 030410 \
    030719 060101 .
YEARLY;BYDAY=20MO 970519 980518 990517
YEARLY;BYWEEKNO=20;BYDAY=MO 970512 980511 990517
YEARLY;BYMONTH=3;BYDAY=TH 970313 970320 970327 980305 980312 980319 980326 990304
MONTHLY;BYDAY=FR;BYMONTHDAY=13 970902 980213 980313 981113 990813 001013
MONTHLY;BYDAY=SA;BYMONTHDAY=7,8,9,10,11,12,13 970913 971011 971108 971213 980110 980207 980307
YEARLY;INTERVAL=4;BYMONTH=11;BYDAY=TU;BYMONTHDAY=2,3,4,5,6,7,8 961105 001107 041102
MONTHLY;COUNT=3;BYDAY=TU,WE,TH;BYSETPOS=3 970904 971007 971106 .
MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=-2 970929 971030 971127 971230 980129 980226 980330
WEEKLY;INTERVAL=2;COUNT=4;BYDAY=TU,SU;WKST=MO 970805 970810 970819 970824 .
WEEKLY;INTERVAL=2;COUNT=4;BYDAY=TU,SU;WKST=SU 970805 970817 970819 970831 .
MONTHLY;BYMONTHDAY=15,30;COUNT=5 070115 070130 070215 070315 070330 .
"""


def starts(start, rule, count):
    schedule = Schedule(start=start, duration_s=60, rrule=f"FREQ={rule}", timezone=NEW_YORK.key)
    return [each.astimezone(NEW_YORK) for each, _ in islice(schedule.events(schedule.begins), count)]


@pytest.mark.parametrize("line", EXAMPLES.strip().splitlines(), ids=lambda line: line.split()[0])
def test_the_rfcs_examples(line):
    rule, *days = line.split()
    start = datetime.strptime(f"{days[0]}09+0000", "%y%m%d%H%z").replace(tzinfo=None)
    assert [f"{each:%y%m%d %H:%M}" for each in starts(start, rule, len(days))] == [
        f"{day} 09:00" for day in days if day != "."
    ]


EVERY_20_MINUTES = " ".join(f"02.{hour:02}{minute:02}" for hour in range(9, 17) for minute in (0, 20, 40))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("HOURLY;INTERVAL=3;UNTIL=19970902T210000Z", "02.0900 02.1200 02.1500"),
        ("MINUTELY;INTERVAL=15;COUNT=6", "02.0900 02.0915 02.0930 02.0945 02.1000 02.1015"),
        ("MINUTELY;INTERVAL=90;COUNT=4", "02.0900 02.1030 02.1200 02.1330"),
        ("DAILY;BYHOUR=9,10,11,12,13,14,15,16;BYMINUTE=0,20,40", f"{EVERY_20_MINUTES} 03.0900"),
        ("MINUTELY;INTERVAL=20;BYHOUR=9,10,11,12,13,14,15,16", f"{EVERY_20_MINUTES} 03.0900"),
    ],
)
def test_the_rfcs_examples_within_a_day(rule, expected):
    assert " ".join(f"{each:%d.%H%M}" for each in starts("1997-09-02T09:00", rule, 25)) == expected


def test_plain_and_numbered_weekdays_are_united():
    found = starts("2027-01-02T09:00", "MONTHLY;BYDAY=SA,SU,1SU", 5)
    assert [each.day for each in found] == [2, 3, 9, 10, 16]


def test_positions_count_from_the_start_of_the_first_week_too():
    found = starts("2027-01-06T09:00", "WEEKLY;BYDAY=MO,WE,FR;BYSETPOS=2,3", 4)
    assert [each.day for each in found] == [6, 8, 13, 15]


def listing(values, most=3):
    return st.lists(values, min_size=1, max_size=most, unique=True).map(lambda each: ",".join(map(str, each)))


def either_end(greatest):
    return listing(st.integers(-greatest, greatest).filter(bool))


@st.composite
def rules(draw):
    """With few enough parts to occur soon, since dateutil searches a barren rule to the year 9999."""
    frequency = draw(st.sampled_from(["HOURLY", "DAILY", "WEEKLY", "MONTHLY", "YEARLY"]))
    plain = listing(st.sampled_from(WEEKDAYS))
    numbered = listing(
        st.builds("{}{}".format, st.sampled_from([1, 2, 4, -1, -3]), st.sampled_from(WEEKDAYS))
    )
    days = [{}, {"BYDAY": plain}] + [{"BYMONTHDAY": either_end(28)}] * (frequency != "WEEKLY")
    days += [{"BYDAY": numbered}] * (frequency in ("MONTHLY", "YEARLY"))
    days += [{"BYYEARDAY": either_end(365)}, {"BYWEEKNO": listing(st.integers(2, 51)), "BYDAY": plain}] * (
        frequency == "YEARLY"
    )
    chosen = draw(st.sampled_from(days))
    optional = {
        "INTERVAL": st.sampled_from([1, 5, 11]),
        "WKST": st.sampled_from(WEEKDAYS),
        "BYHOUR": listing(st.integers(0, 23)),
        "BYMINUTE": listing(st.integers(0, 59)),
        "BYSETPOS": listing(st.sampled_from([2, -2, 3])).map("-1,{}".format),
    }
    if not {"BYYEARDAY", "BYWEEKNO"} & chosen.keys():
        optional["BYMONTH"] = listing(st.integers(1, 12), 8)
    return {"FREQ": frequency} | draw(st.fixed_dictionaries(chosen, optional=optional))


@settings(max_examples=200)
@given(rules(), st.dates(date(2025, 1, 1), date(2028, 12, 28)), st.integers(0, 86399), st.integers(0, 400))
def test_dateutil_agrees_wherever_it_follows_the_rfc(parts, day, seconds, skipped_days):
    start, text = at(day.replace(day=min(day.day, 28)), seconds), rule_text(parts)
    # It is wrong in the first week of these, so it begins a whole interval earlier.
    early = timedelta(weeks=parts.get("INTERVAL", 1) * (parts["FREQ"] == "WEEKLY" and "BYSETPOS" in parts))
    first, last = start.date() + timedelta(days=skipped_days), start.date() + timedelta(days=450)
    theirs = rrulestr(text, dtstart=start - early).between(
        max(start, at(first, 0)), at(last, 86399), inc=True
    )
    assert [
        at(day, each) for day, times in read_rule(text).days(start, first, last) for each in times
    ] == theirs


def test_a_week_belongs_to_the_year_that_has_four_of_its_days():
    found = starts("2024-12-30T09:00", "YEARLY;BYWEEKNO=1,-1;BYDAY=MO,SU", 8)
    assert [tuple(each.isocalendar()) for each in found] == [
        (year, week, day) for year, week in ((2025, 1), (2025, 52), (2026, 1), (2026, 53)) for day in (1, 7)
    ]


FAULTY = [
    *("YEARLY;BYEASTER=400", "MONTHLY;BYWEEKDAY=40MO", "WEEKLY;BYWEEKDAY=FR,SA", "WEEKLY;BYDAY=1FR"),
    *("WEEKLY;BYDAY=FR;BYDAY=SA", "WEEKLY;BYMONTHDAY=3", "MONTHLY;BYWEEKNO=3", "DAILY;BYYEARDAY=3"),
    *(
        "DAILY;BYHOUR=24",
        "DAILY;BYMONTH=0",
        "MONTHLY;BYMONTHDAY=0",
        "DAILY;BYDAY=",
        "DAILY;WKST=1",
        "MINUTELY",
    ),
]


@pytest.mark.parametrize("rule", FAULTY)
def test_a_rule_outside_the_rfc_is_refused_or_if_stored_takes_every_hour_to_its_end(rule):
    fields = {"start": "2027-01-08T18:00", "duration_s": 3600, "rrule": f"FREQ={rule};UNTIL=20270301"}
    with pytest.raises(ValidationError, match="the rule"):
        Schedule(**fields)
    stored = Schedule.model_validate(fields, context=STORED)
    assert stored.fault and datetime(2027, 3, 2, tzinfo=UTC) < stored.end < datetime(2027, 3, 5, tzinfo=UTC)
    assert len(stored.booked(Hours(datetime(2027, 2, 26, tzinfo=UTC), 96))) == 96


@pytest.mark.parametrize(("count", "days"), [(2, 4), (6, 6)])
def test_with_both_a_count_and_an_end_the_later_holds(count, days):
    assert len(starts("2027-01-01T09:00", f"DAILY;UNTIL=20270104;COUNT={count}", 99)) == days
