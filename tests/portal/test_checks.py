"""Dry runs of registrations, and the clashes that they find."""

import pytest

from tests.administrator import SITE, form
from tests.files import moved
from tests.portal.test_registrations import PATH, caller
from tvws.geo.places import Position

CHECK = f"{PATH}/check"
VENUE = Position(38.5012, -98.5034)  # of `form()`, which books 30 and 31 on Fridays, 6 to 11 pm, until June
WEEKEND = "Saturdays and Sundays 12:00-22:00 from 2025-07-12 until 2025-07-13"


@pytest.fixture
def me(ours):
    return caller(ours.settings, ours)


def point(position):
    return {"points": [[position.lat, position.lon]]}


def strip(bearing):
    """An area 10 km long and 20 m wide, centred on the venue."""
    ends = moved(VENUE, bearing, 5), moved(VENUE, bearing + 180, 5)
    corners = *ends, *(moved(end, bearing + 90, 0.02) for end in reversed(ends))
    return {"points": None, "quadrilaterals": [[[corner.lat, corner.lon] for corner in corners]]}


def test_a_check_gives_the_first_event_the_last_and_the_count_and_changes_nothing(ours, me):
    checked = me.post(CHECK, json=form()).json()
    assert checked["events"] == {
        "count": 24,
        "first": "Friday Jan 17, 2025, 6:00 pm to 11:00 pm CST",
        "last": "Friday Jun 27, 2025, 6:00 pm to 11:00 pm CDT",
    }
    assert (checked["id"], checked["unchanged"], ours.listed()) == (None, False, {})
    key = me.post(PATH, json=form(schedule=WEEKEND)).json()["id"]
    before = ours.listed()
    again = me.post(CHECK, json=form(schedule=WEEKEND)).json()
    assert (again["id"], again["unchanged"]) == (key, True)
    changed = me.post(f"{PATH}/{key}/check", json={"channels": "40"}).json()
    assert (changed["channels"], changed["events"]["count"], changed["unchanged"]) == ([40], 2, False)
    renewed = me.post(f"{PATH}/{key}/renew/check").json()
    assert renewed["events"]["last"].startswith("Sunday Jan 11, 2026") and ours.listed() == before
    assert me.post(f"{PATH}/{key}/renew").json()["plain_schedule"]["last_day"] == "2026-01-11"


def test_a_check_is_refused_just_as_the_registration_would_be(me):
    faulty = form(
        channels="abc 99, 37", call_sign="KZZZ", phone="12", schedule="Fridays 6-11pm for 18 months"
    )
    checked, sent = (me.post(path, json=faulty) for path in (CHECK, PATH))
    assert (checked.status_code, checked.json()) == (422, sent.json())
    error = checked.json()["error"]
    beside = dict(zip(error["fields"], error["explanations"], strict=True))
    assert set(beside) == {"channels", "call_sign", "phone", "schedule"}
    assert "'abc'" in beside["channels"] and "99 is not a TV channel" in beside["channels"]
    assert "must end by Saturday Jan 17, 2026" in beside["schedule"]


def test_a_check_needs_a_token_and_reads_no_record_of_anothers(ours, me):
    key = me.post(PATH, json=form()).json()["id"]
    rival = caller(ours.settings, ours, "rival")
    assert caller(ours.settings).post(CHECK, json=form()).status_code == 401
    assert {rival.post(f"{PATH}/{key}/{end}", json={}).status_code for end in ("check", "renew/check")} == {
        403
    }


@pytest.mark.parametrize(
    ("theirs", "mine", "expected"),
    [
        ({}, {"channels": [31, 32]}, ([31], 24, "Friday Jan 17, 2025, 6:00 pm to 11:00 pm CST")),
        (
            {"schedule": "June 20 10pm-2am"},
            {},
            ([30, 31], 1, "Friday Jun 20, 2025, 10:00 pm to 11:00 pm CDT"),
        ),
        (point(moved(VENUE, 90, 0.95)), {}, ([30, 31], 24, "Friday Jan 17, 2025, 6:00 pm to 11:00 pm CST")),
        (strip(0), strip(90), ([30, 31], 24, "Friday Jan 17, 2025, 6:00 pm to 11:00 pm CST")),
        (point(moved(VENUE, 90, 1.05)), {}, None),
        ({"channels": [32]}, {}, None),
        ({"schedule": "Fridays 2-6pm until June"}, {}, None),
    ],
)
def test_a_clash_needs_the_same_channel_place_and_hours(ours, me, theirs, mine, expected):
    ours.add(form(organisation="Rival Sound", **theirs))
    clashes = [
        (clash["who"], clash["channels"], clash["overlaps"]["count"], clash["overlaps"]["first"])
        for clash in me.post(CHECK, json=form(**mine)).json()["clashes"]
    ]
    assert clashes == ([("Rival Sound", *expected)] if expected else [])


def test_a_temporary_link_clashes_but_ones_own_or_a_withdrawn_booking_does_not(ours, me):
    mine = form(channels=[44], **point(moved(SITE, 0, 1)))
    me.post(PATH, json=mine | {"channels": [44, 45]})
    ours.service().withdraw(ours.add(mine | {"organisation": "Gone"}), "")
    ours.add(form("temporary_link", organisation="News"))
    [clash] = me.post(CHECK, json=mine).json()["clashes"]
    assert (clash["who"], clash["overlaps"]["count"]) == ("News", 2)  # Jan 31 and Feb 7


def test_a_receive_site_near_ones_earlier_one_may_repeat_it(me):
    key = me.post(PATH, json=form("mvpd", latitude=38.6, longitude=-97.7)).json()["id"]
    near, far = (me.post(CHECK, json=form("mvpd", latitude=lat, longitude=-97.71)) for lat in (38.61, 38.41))
    assert (near.json()["flags"], far.json()["flags"]) == (
        [f"it may repeat {key}; to correct a site, change that one"],
        [],
    )


@pytest.mark.parametrize(
    ("schedule", "plain"),
    [
        (WEEKEND, ("2025-07-12T12:00", "2025-07-12T22:00", ["Saturday", "Sunday"], "2025-07-13")),
        (
            "Fridays 22:00-02:00 until March 7",
            ("2025-01-17T22:00", "2025-01-18T02:00", ["Friday"], "2025-03-07"),
        ),
        ("March 5 6pm to March 7 11pm", ("2025-03-05T18:00", "2025-03-07T23:00", [], "2025-03-05")),
        ("every other Tuesday 7-9pm from 2025-02-04", None),
        ("first Friday of the month 7-9pm", None),
        ("Fridays 18:00-20:00 UTC", None),
        ("Fridays 6-7pm and Saturdays 2-4pm", None),
        ("2025-02-01T18:00 to 2025-02-01T19:00 RRULE:FREQ=WEEKLY;BYDAY=MO;COUNT=3", None),
    ],
)
def test_a_schedule_is_plain_only_if_nothing_of_it_would_be_lost(me, schedule, plain):
    given = me.post(PATH, json=form(schedule=schedule)).json()["plain_schedule"]
    assert (given and tuple(given.values())) == plain
