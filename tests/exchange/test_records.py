"""Records on the way out and in."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from shapely.geometry import Polygon

from tests import town
from tests.administrator import FORMS, TODAY, form
from tests.peers import EVENING, message, read, record, rewritten
from tvws.exchange.reader import unzipped_xml
from tvws.geo.geodesy import bearing_deg
from tvws.geo.places import Position
from tvws.records.facilities import BasLink, ReceiveSite
from tvws.records.registrations import MicrophoneUse, Registration, why_unprotected
from tvws.records.schedule import Schedule
from tvws.times import HOUR, Hours

YEAR = Hours(datetime(2025, 1, 1, tzinfo=UTC), 400 * 24)
GOOD = message(record(1))
START = "<ical:dtstart><ical:date-time>2025-02-01T18:00:00Z</ical:date-time></ical:dtstart>"
END = "<ical:dtend><ical:date-time>2025-02-01T19:00:00Z</ical:date-time></ical:dtend>"
CHICAGO = "<ical:parameters><ical:tzid><ical:text>America/Chicago</ical:text></ical:tzid></ical:parameters>"


def booked(registration):
    return {hour for each in registration.schedules for hour in each.booked(YEAR)}


def sent(administrator):
    return unzipped_xml(administrator.publish(full=True)[-1].read_bytes())


def received(*changes):
    [item] = read(rewritten(GOOD, *changes)).items
    return item


def odd_shapes():
    """What a sync or an adoption can leave in the registry, and no form would."""
    points = tuple((Position(38.5 + n / 997, -98.5),) for n in range(30))
    corners = [Position(38.5, -98.5), Position(38.51, -98.5), Position(38.51, -98.49), Position(38.5, -98.49)]
    spike = Position(38.505, -98.47)
    areas = (tuple(corners[:3]), (*corners[:3], spike, corners[3]), tuple(corners[i] for i in (0, 2, 1, 3)))
    endless = Schedule(
        start="2025-01-03T18:00", duration_s=60, rrule="FREQ=WEEKLY", timezone="America/Chicago"
    )
    uses = (
        MicrophoneUse(name="<&\x01>", channels=(21,), places=points + areas, schedule=endless),
        MicrophoneUse(name="MIC1", channels=(22,), places=points[:1]),
        BasLink(name="MIC1", channel=30, position=town.HALL, bearing_deg=45, schedule=EVENING),
        ReceiveSite(kind="mvpd", name="MIC1", channel=31, position=town.HALL),
    )
    return Registration(id="MIC1", uses=uses)


def test_our_files_are_valid_against_the_official_schema(ours, shared):
    schema = etree.XMLSchema(file=str(shared / "exchange/xsd/Registrations.xsd"))
    files = [sent(ours)]
    monthly = (
        "2025-02-01T01:00Z to 2025-02-01T02:00Z RRULE:FREQ=MONTHLY;WKST=SU;BYSETPOS=1;BYDAY=MO,TU;COUNT=3"
    )
    ids = ours.add(*map(form, FORMS), form(schedule=monthly, address="On the square"))
    ours.registry.load([odd_shapes()], TODAY)
    files.append(sent(ours))
    ours.service().withdraw(ids, "")
    files += [unzipped_xml(path.read_bytes()) for path in ours.publish()]
    assert len(files) == 3 and files[-1].count(b"<Action>0<") == 7
    for data in files:
        schema.assertValid(etree.fromstring(data))


def test_every_kind_arrives_as_it_was_registered(ours):
    ours.add(*map(form, FORMS), form(organisation="</text> & é \"'", address="PO Box 1\nrear"))
    for mine, item in zip(ours.registry.registrations(), read(sent(ours), "AAAA").items, strict=True):
        theirs, apart = item.registration, {"schedule", "ground_haat_m"}
        assert (theirs.id, theirs.kind, theirs.registrant, theirs.venue) == (
            mine.id,
            mine.kind,
            mine.registrant,
            mine.venue,
        )
        assert theirs.uses[0].model_dump(exclude=apart) == mine.uses[0].model_dump(exclude=apart)
        assert booked(theirs) == booked(mine) and item.adjustments == ""


def test_a_record_of_any_shape_goes_as_parts_that_protect_no_less(ours):
    ours.registry.load([whole := odd_shapes()], TODAY)
    parts = [each.registration for each in read(sent(ours), "AAAA").items]
    assert [each.id for each in parts] == [each.registration.id for each in read(sent(ours), "AAAA").items]
    first, rest, areas, always, link, site = (each.uses[0] for each in parts)
    assert (
        first.places + rest.places == whole.uses[0].places[:30] and first.schedule == whole.uses[0].schedule
    )
    for mine, theirs in zip(whole.uses[0].places[30:], areas.places, strict=True):
        area = Polygon([(each.lon, each.lat) for each in theirs])
        assert area.covers(Polygon([(each.lon, each.lat) for each in mine]).convex_hull)
        assert not area.exterior.is_ccw and theirs[0] == max(theirs, key=lambda each: each.lat + each.lon)
    assert always.schedule is None and site.station_position is None
    assert bearing_deg(link.position, link.station_position) == pytest.approx(45, abs=0.001)


def test_a_weekly_local_schedule_keeps_its_hours_across_daylight_saving(ours):
    ours.add(form(schedule="Fridays 18:00-23:00 America/Chicago until November"))
    data = sent(ours)
    [item] = read(data, "AAAA").items
    local = [
        (YEAR.start + hour * HOUR).astimezone(ZoneInfo("America/Chicago"))
        for hour in booked(item.registration)
    ]
    assert {(each.weekday(), each.hour) for each in local} == {(4, hour) for hour in range(18, 23)}
    assert len(local) == 46 * 5 and len({each.utcoffset() for each in local}) == 2
    assert b"tzid" not in data and data.count(b"<eventTimes>") == 3


@given(
    st.datetimes(datetime.fromisoformat("2025-01-05"), datetime.fromisoformat("2025-11-05")),
    st.integers(60, 30 * 3600),
    st.sampled_from(
        ["DAILY", "DAILY;INTERVAL=3", "WEEKLY;BYDAY=SA,SU", "MONTHLY;BYDAY=1SU,2SU", "HOURLY;INTERVAL=23"]
    ),
    st.sampled_from(
        ["COUNT=70", "UNTIL=20251110", "UNTIL=20251110T020000Z", "COUNT=9;UNTIL=20251110T020000"]
    ),
    st.sampled_from(["UTC", "America/Chicago", "America/Anchorage", "Pacific/Guam", "-05:00"]),
)
def test_any_schedule_books_the_same_hours_after_the_trip(start, seconds, rule, end, zone):
    schedule = Schedule(
        start=start.replace(microsecond=0), duration_s=seconds, rrule=f"FREQ={rule};{end}", timezone=zone
    )
    [item] = read(message(record(1, schedule=schedule))).items
    assert booked(item.registration) == schedule.booked(YEAR)


@pytest.mark.parametrize(
    ("changes", "hours", "words"),
    [
        ((END, "<ical:duration><ical:duration>PT1H30M</ical:duration></ical:duration>"), [18, 19], ""),
        ((":00Z</ical:date-time>", ":00</ical:date-time>"), [18, 24], "names no zone"),
        (
            (
                "<ical:date-time>",
                f"{CHICAGO}<ical:date-time>",
                ":00Z</ical:date-time>",
                ":00</ical:date-time>",
            ),
            [24],
            "",
        ),
        ((END, END + START.replace("dtstart", "rdate").replace("-01T", "-02T")), [18, 42], ""),
        ((END, END + START.replace("dtstart", "exdate")), [18], "excepts are protected too"),
        ((START + END, "<ical:dtstart><ical:date>2025-02-01</ical:date></ical:dtstart>"), range(-10, 35), ""),
        (("T19:00:00Z", "T24:00:00Z"), range(18, 24), ""),
    ],
)
def test_the_ways_in_which_a_peer_may_write_an_event(changes, hours, words):
    item = received(*changes)
    assert booked(item.registration) == {31 * 24 + hour for hour in hours} and words in item.adjustments


@pytest.mark.parametrize(
    "changes",
    [
        (START, ""),
        (END, ""),
        ("T19:00", "T17:00"),
        ("<ical:date-time>", CHICAGO.replace("America/Chicago", "Central Time") + "<ical:date-time>"),
        (END, END + "<ical:rrule><ical:recur><ical:freq>SECONDLY</ical:freq></ical:recur></ical:rrule>"),
    ],
)
def test_an_unclear_event_is_protected_at_all_times(changes):
    item = received(*changes)
    assert item.registration.schedules == [None] and "protected at all times" in item.adjustments


@pytest.mark.parametrize("place", ["-98.52 38.51", "38.51 98.52", "38.51 -98.52 300"])
def test_a_slip_in_a_position_protects_the_place_that_was_meant(place):
    assert received("38.510000 -98.520000", place).registration.positions == [Position(38.51, -98.52)]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (("38.510000", "999"), "'999', '-98.520000' is not a position"),
        ((">21<", ">99<"), "names no TV channel"),
        (("lpauxOperationalArea", "other"), "no usable place"),
        (("lpauxOperationalArea", "other", "<Licensed>1", "<Licensed>0"), "register the venue"),
        (("LP-Aux_Registration", "Drone_Registration"), "not a kind of record"),
    ],
)
def test_a_record_that_cannot_be_protected_says_why(changes, words):
    assert words in why_unprotected(received(*changes).registration)


def test_microsofts_true_means_licensed():
    assert received("<Licensed>1", "<Licensed>True").registration == record(1)


def test_a_time_with_no_zone_is_protected_on_the_places_clock_too():
    [item] = read(rewritten(message(record(1)), ":00Z</ical:date-time>", ":00</ical:date-time>")).items
    assert [each.begins.hour for each in item.registration.schedules] == [0, 18]
