"""From adding to expiry, on SQLite and on PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

import pytest

from tests.administrator import FORMS, TODAY, WHO, booking, form
from tvws.errors import InputError, RefusedError
from tvws.jobs.registry import fcc_directives
from tvws.jobs.registry.registration_list import registration_details
from tvws.records.registrations import Registrant

JULY = datetime(2025, 7, 1, tzinfo=UTC)


@pytest.fixture
def ours(new_administrator, database):
    return new_administrator("AAAA", registry=database())


def test_every_kind_is_stored_with_its_fields_under_a_standard_id(ours):
    ids = ours.add(*map(form, FORMS))
    assert ids == [f"250115AAAA000000{n}" for n in range(1, 7)]
    stored = {each.kind: each.registration for each in ours.listed().values()}
    assert list(stored) == list(FORMS)
    assert {each.registrant for each in stored.values()} == {Registrant(**WHO)}
    [site], [device] = stored["receive_site"].uses, stored["fixed_device"].uses
    assert (site.name, site.station_call_sign, site.channel, site.station_position.lon) == (
        "K40AA-D",
        "KAAA",
        25,
        -98.5,
    )
    assert (device.fcc_id, device.serial, device.antenna_height_m) == ("ABC-WS1", "0042", 12.5)
    assert stored["venue"].approval.microphones == ((30, 6), (31, 6))


def test_the_history_says_who_did_what(ours):
    [key] = ours.add(form())
    ours.add(form(id=key.lower(), channels="30-32"))
    ours.service().renew(key, date(2025, 6, 30) + timedelta(days=7), [])
    assert ours.service(JULY).expire(JULY) == []
    ours.service(JULY + timedelta(days=9)).expire(JULY + timedelta(days=9))
    assert ours.listed() == {} and ours.listed(everything=True)[key].state == "expired"
    ours.service(JULY + timedelta(days=10)).renew(key, None, [])
    assert ours.listed()[key].expires == datetime(2026, 7, 4, 4, tzinfo=UTC)
    ours.service().withdraw([key], "closed down")
    history = registration_details(ours.settings, key).history
    assert [each.action for each in history] == [
        "added",
        "changed",
        "renewed",
        "expired",
        "renewed",
        "withdrawn",
    ]
    assert [each.registration.channels for each in history[:2]] == [[30, 31], [30, 31, 32]]
    assert (history[-1].by, history[-1].reason) == (
        "clerk",
        "closed down",
    ) and ours.registry.registrations() == []


def test_an_import_is_all_or_nothing_and_lists_every_fault(ours):
    rows = [
        booking(1),
        form(channels="30;99", schedule="Fridays 6-7pm"),
        form(call_sign="WXYZ", phone=""),
        booking(1),
    ]
    with pytest.raises(RefusedError) as caught:
        ours.add(*rows, form(id="NOSUCH"))
    assert [fault[:5] for fault in caught.value.faults] == ["row 2", "row 3", "row 3", "row 4", "row 5"]
    assert "it repeats row 1" in caught.value.faults[3] and ours.listed(everything=True) == {}


def test_entering_the_same_again_changes_nothing_and_a_device_moves(ours):
    ids = ours.add(*map(form, FORMS))
    assert ours.add(*map(form, FORMS)) == []
    [step] = ours.register(form("fixed_device", fcc_id="abc-ws1", latitude=38.5555))
    assert (step.action, step.registration.id) == ("changed", ids[-1])


def test_the_same_file_a_week_later_is_flagged_as_a_repeat(ours):
    [key] = ours.add(form())
    assert ours.register(form(), time=TODAY + timedelta(days=7))[0].flags == (f"it may repeat {key}",)


def test_people_who_enter_at_once_get_ids_of_their_own_and_no_twins(ours):
    def enter(number):
        with suppress(InputError):
            ours.add(booking(number))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(enter, [1, 1, 2, 3]))
    assert len({each.registration.uses for each in ours.listed().values()}) == len(ours.listed()) == 3


def test_what_the_fcc_removed_cannot_be_entered_again(ours):
    [key] = ours.add(form())
    fcc_directives.remove(ours.registry, key, "letter", "clerk", TODAY)
    for again in (form(), form(id=key, channels=32)):
        with pytest.raises(RefusedError, match=r"removed at the FCC's direction.*15.713\(i\)\(2\)"):
            ours.add(again)
    with pytest.raises(InputError, match="was removed"):
        ours.service().renew(key, None, [])
