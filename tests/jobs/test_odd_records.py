"""No single record fails a build, a pull or a publish."""

import random
import re
from datetime import timedelta

import pytest

from tests import peers, town
from tests.administrator import TODAY, form
from tests.files import moved
from tvws.build import drawable
from tvws.errors import DamagedGridError
from tvws.exchange import publisher, writer
from tvws.exchange.keys import key_path
from tvws.geo.places import Position
from tvws.grid.answer import answer
from tvws.jobs.exchange import peers as exchange
from tvws.jobs.status import status
from tvws.protection.footprint import Footprint
from tvws.records.registrations import MicrophoneUse, Registration
from tvws.records.schedule import STORED, Schedule
from tvws.report import Report

LINE = tuple(moved(town.HALL, 90, km) for km in (0, 2, 4, 6))
EVENING = Schedule(start="2025-01-15T18:00", duration_s=3600)


def booking(schedule=EVENING, place=LINE):
    return Registration(
        id="ODD", uses=[MicrophoneUse(name="ODD", channels=[44], places=[place], schedule=schedule)]
    )


def build(administrator, report=None):
    return town.build(
        administrator.home,
        None,
        bbox="-98.6,38.4,-98.4,38.6",
        start=TODAY,
        report=report,
        hours=24,
        rules="fcc-2011",
    ).grid


def offers(grid, position, hour=18):
    return 44 in answer(grid, position, "portable_40mw", TODAY.replace(hour=hour)).channels


@pytest.mark.parametrize("schedule", [EVENING, None])
def test_an_area_that_cannot_be_drawn_is_protected_as_a_circle_and_named(ours, monkeypatch, schedule):
    ours.registry.load([booking(schedule)], TODAY)
    monkeypatch.setattr(drawable, "zones_of", lambda *_: 1 / 0)
    grid = build(ours, report := Report())
    assert not any(offers(grid, each) for each in (*LINE, moved(moved(town.HALL, 90, 3), 0, 2.9)))
    assert [each.reason[:3] for each in report.notes if "cannot be drawn" in each.reason] == ["ODD"]


@pytest.mark.parametrize("fault", ["footprint", "hours"])
def test_the_check_probes_the_registrants_own_corners_and_times(ours, monkeypatch, fault):
    ours.registry.load([booking()], TODAY)
    if fault == "footprint":
        monkeypatch.setattr(Footprint, "area", lambda corners: Footprint.point(corners[0]))
    else:
        monkeypatch.setattr(Schedule, "booked", lambda *_: frozenset())
    with pytest.raises(DamagedGridError, match=r"channel 44, which ODD has registered, at 2025-01-15T18"):
        build(ours)


@pytest.mark.parametrize("rule", ["FREQ=YEARLY;BYEASTER=400", "FREQ=WEEKLY;BYWEEKDAY=FR,SA;UNTIL=20250301"])
def test_a_stored_rule_that_cannot_be_expanded_is_protected_throughout_and_named(
    ours, new_administrator, rule
):
    stored = Schedule.model_validate(EVENING.model_dump() | {"rrule": rule}, context=STORED)
    ours.registry.load([booking(stored)], TODAY)
    assert not ours.service().expire(TODAY) and "has no part" in ours.listed()["ODD"].flags[0]
    assert not offers(build(ours, report := Report()), town.HALL, hour=22)
    assert any(each.reason.startswith("ODD: the rule") for each in report.notes)
    ours.publish()
    theirs = new_administrator("BBBB")
    theirs.befriend(ours)
    assert theirs.pull() == [] and not offers(build(theirs), town.HALL, hour=22)


def test_a_record_that_cannot_be_written_goes_as_a_box_at_all_times(ours, new_administrator, monkeypatch):
    ours.add(form())
    ours.registry.load([booking()], TODAY)
    real = writer._four_corners
    monkeypatch.setattr(writer, "_four_corners", lambda place: 1 / 0 if place == LINE else real(place))
    peers.signer("AAAA").save(key_path(ours.settings))
    [fault] = publisher.publish(ours.settings, TODAY).faults
    theirs = new_administrator("BBBB")
    theirs.befriend(ours)
    assert "as boxes" in fault and theirs.pull() == [] and len(theirs.listed()) == 2
    assert not offers(build(theirs), LINE[2], hour=22)


RULES = [
    *(
        f"<ical:freq>{each}</ical:freq>"
        for each in ("DAILY", "WEEKLY", "MONTHLY", "YEARLY", "HOURLY", "MINUTELY")
    ),
    *(f"<ical:byday>{each}</ical:byday>" for each in ("SA", "1SU", "40MO", "-53FR", "0MO")),
    *(
        f"<ical:{name}>{n}</ical:{name}>"
        for name in ("count", "interval", "bysetpos")
        for n in (3, 999999, -1)
    ),
    *(
        f"<ical:{name}>{n}</ical:{name}>"
        for name in ("byeaster", "byweekno", "bymonthday")
        for n in (31, 400)
    ),
    *(
        f"<ical:until><ical:date-time>{year}-12-31T23:59:59Z</ical:date-time></ical:until>"
        for year in ("0001", 2025, 9999)
    ),
    "<ical:byweekday>40MO</ical:byweekday>",
]
TIMES = [
    "1970-01-01T00:00:00Z",
    "2025-01-15T01:00:00",
    "2034-12-31T24:00:00Z",
    "2199-12-31T23:00:00-11:00",
    "0001-01-01T00:00:00Z",
]
POINTS = [
    "90 0",
    "-90 180",
    "0 0",
    "38.5 -180",
    "89.99 179.9",
    "38.5 98.5",
    "nan 1",
    "38.5 -98.5",
    "38.9 -98.1",
]


def odd_record(number, chance):
    """As the text of a message."""
    place = [
        Position(38.5 + n / 10 ** chance.randint(2, 9), -98.5 + n / 1000) for n in chance.sample(range(9), 4)
    ]
    whole = booking(place=place).model_copy(update={"id": peers.key(number)})
    text = re.search("<Registration>.*</Registration>", peers.message(whole).decode())[0]
    rule = chance.choice(RULES[:6]) + "".join(chance.sample(RULES[6:], chance.randint(0, 3)))
    text = text.replace(
        "</ical:dtend>", f"</ical:dtend><ical:rrule><ical:recur>{rule}</ical:recur></ical:rrule>"
    )
    odds = chance.choice([0, 0.3, 1])
    text = re.sub(
        "(?<=<gml:pos>)[^<]*", lambda old: chance.choice(POINTS) if chance.random() < odds else old[0], text
    )
    if chance.random() < 0.2:
        text = re.sub("(?<=<gml:pos>)[^<]*", chance.choice(POINTS), text)
    return re.sub("2025-01-15T1[89]:00:00Z", lambda old: chance.choice([old[0]] * 9 + TIMES), text)


@pytest.mark.parametrize("seed", [1, 2])
def test_random_records_of_a_peer_never_fail_a_refresh(ours, new_administrator, tmp_path, seed):
    chance = random.Random(seed)
    records = "".join(odd_record(number, chance) for number in range(2, 62))
    data = peers.rewritten(
        peers.message(peers.record(1)), "<NextTransactionID>", f"{records}<NextTransactionID>"
    )
    (tmp_path / "odd.xml").write_bytes(data)
    ours.trust("BBBB", key=new_administrator("BBBB").certificate)
    problems = ours.pull(tmp_path / "odd.xml")
    assert all("is not wholly protected" in each for each in problems) and len(ours.listed()) == 61
    exchange.review(ours.settings, Report(), TODAY)
    assert not [flag for each in ours.listed().values() for flag in each.flags if "cannot be checked" in flag]
    assert not offers(build(ours), town.HALL)
    assert len(status(ours.settings, TODAY).unprotected) == len(problems)
    # Taken over, they must also go out again.
    ours.registry.load([each.registration.adopted() for each in ours.listed().values()], TODAY)
    ours.service().expire(TODAY + timedelta(days=1))
    assert ours.publish()
