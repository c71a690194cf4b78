"""What a registrant's token may book."""

import pytest
from fastapi.testclient import TestClient

from tests.administrator import TODAY, booking, form
from tests.radios import bearer
from tvws.jobs.registry import tokens
from tvws.portal.app import create_app

PATH = "/v1/registrations"
HUGE = {
    "points": [],
    "quadrilaterals": [
        [[38.2, west], [38.7, west], [38.7, west + 0.7], [38.2, west + 0.7]] for west in (-99, -98)
    ],
    "channels": "2-51",
    "schedule": "daily all day",
}


def caller(administrator, limits=None, role="registrant", **scope):
    settings = administrator.settings.model_copy(update={"rate_limit": 0} | (limits or {}))
    secret, _ = tokens.issue(administrator.registry, "sound", role, "clerk", TODAY, **scope)
    return TestClient(create_app(settings, clock=lambda: TODAY), headers=bearer(secret))


def faults(response):
    assert response.status_code == 422, response.text
    return " ".join(response.json()["error"]["faults"])


def test_a_vast_booking_waits_for_the_operators_approval(ours, tvws_in):
    me = caller(ours)
    assert "ask the operator" in faults(me.post(PATH, json=form(**HUGE))) and not ours.listed()
    code, out, _ = tvws_in(
        "admin", "approve", "Sound", "--channel-km2-hours", "1e10", "--home", ours.home.root
    )
    assert code == 0 and "2,000 events" in out and "10,000,000,000 channel" in out
    at = me.post(PATH, json=form(**HUGE)).headers["Location"]
    tvws_in("admin", "approve", "sound", "--reset", "--home", ours.home.root)
    assert me.patch(at, json={"channels": "2-40"}).status_code == 200
    assert "ask the operator" in faults(me.patch(at, json={"channels": "2-41"}))


def test_the_limit_is_on_all_that_a_holder_has_to_come_and_minutes_count_as_hours(ours):
    # A point closes 3.14 km² of each of two channels.
    me, ten_hours = caller(ours, {"max_channel_km2_hours": 130}), "daily 18:00-18:01 from Feb 1 to Feb 10"
    first, second, third = (me.post(PATH, json=booking(n, schedule=ten_hours)) for n in range(3))
    assert "takes 63 channel-km²-hours and the token holds 126" in faults(third)
    assert "ask the operator" in faults(me.post(f"{first.headers['Location']}/renew"))
    me.delete(second.headers["Location"])
    assert me.post(PATH, json=booking(3, schedule=ten_hours)).status_code == 201
    assert (
        caller(ours, {"max_channel_km2_hours": 1}, "operator").post(PATH, json=booking(4)).status_code == 201
    )


@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        ("2025-02-01T00:00Z to 2025-02-01T00:01Z RRULE:FREQ=HOURLY", "over 2,000 events"),
        (
            [
                f"{', '.join(f'{month} {day}' for day in range(1, 29))} "
                + ", ".join(f"{hour:02}:00-{hour:02}:30" for hour in range(24))
                for month in ("March", "April", "May")
            ],
            "over 1,000 single events",
        ),
    ],
)
def test_too_many_events_are_refused(ours, schedule, words):
    assert words in faults(caller(ours).post(PATH, json=form(schedule=schedule)))


def test_a_token_can_be_kept_to_its_call_signs(ours):
    me = caller(ours, call_signs=["ktwo"])
    refused = me.post(PATH, json=form())
    assert "only for KTWO" in faults(refused) and refused.json()["error"]["fields"] == ["call_sign"]
    assert "only for KTWO" in faults(me.post(PATH, json=form("mvpd")))
    made = me.post(PATH, json=form(call_sign="KTWO-TV", schedule="Fridays 10pm-1am"))
    assert made.json()["next_events"][0] == "Friday Jan 17, 2025, 10:00 pm to Saturday Jan 18, 1:00 am CST"
    assert "only for KTWO" in faults(me.patch(made.headers["Location"], json={"call_sign": "KAAA"}))
