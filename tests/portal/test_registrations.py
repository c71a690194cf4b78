"""The registration API."""

import pytest
from fastapi.testclient import TestClient

from tests.administrator import FORMS, TODAY, WHO, booking, form
from tests.radios import bearer
from tvws.jobs.registry import fcc_directives, tokens
from tvws.jobs.registry.full_export import export_all, import_all
from tvws.portal.app import create_app
from tvws.settings import Settings

PATH = "/v1/registrations"


def caller(settings, administrator=None, holder="sound", role="registrant"):
    web = TestClient(create_app(settings.model_copy(update={"rate_limit": 0}), clock=lambda: TODAY))
    if administrator:
        web.headers.update(bearer(tokens.issue(administrator.registry, holder, role, "clerk", TODAY)[0]))
    return web


@pytest.fixture
def me(ours):
    return caller(ours.settings, ours)


@pytest.fixture
def rival(ours):
    return caller(ours.settings, ours, "rival")


def test_create_change_renew_and_withdraw(ours, me):
    made = me.post(PATH, json=form())
    at, key = made.headers["Location"], made.json()["id"]
    assert made.status_code == 201 and ours.listed()[key].registration.channels == [30, 31]
    assert (me.post(PATH, json=form()).status_code, list(ours.listed())) == (200, [key])
    changed = me.patch(at, json={"Channel": "33", "lat": 38.51, "lon": -98.51, "contact": None}).json()
    assert (changed["channels"], changed["places"]) == ([33], [[{"lat": 38.51, "lon": -98.51}]])
    assert changed["forms"][0]["email"] == WHO["email"] and "contact" not in changed["forms"][0]
    assert me.put(at, json=changed["forms"][0]).json()["version"] == 2
    assert me.put(at, json=form(channels=[34])).json()["version"] == 3
    assert me.post(f"{at}/renew", json={"until": "2025-09-30"}).json()["expires"].startswith("2025-09-27")
    assert me.post(f"{at}/renew").json()["expires"].startswith("2026-01")
    assert (
        me.delete(at, params={"reason": "cancelled"}).json()["state"] == "withdrawn" and ours.listed() == {}
    )
    assert [me.delete(at).status_code, me.put(at, json=form()).status_code] == [409, 409]
    assert [each["state"] for each in me.get(f"{PATH}/mine").json()["registrations"]] == ["withdrawn"]
    assert me.get(f"{PATH}/NONE").status_code == 404


def test_a_refusal_lists_every_fault(ours, me):
    response = me.post(PATH, json=form(call_sign="KZZZ", phone="12"))
    faults = response.json()["error"]["faults"]
    assert response.status_code == 422 and len(faults) == 2 and all("§15.713" in each for each in faults)
    assert me.post(PATH, json=[form()]).status_code == 400 and ours.listed() == {}


def test_nobody_changes_or_reads_anothers_record(ours, me, rival):
    keys = [me.post(PATH, json=form(kind)).json()["id"] for kind in ("microphone", "fixed_device")]
    keys += ours.add(booking(1))
    own, before = rival.post(PATH, json=booking(2)).json()["id"], ours.listed()
    for key in keys:
        at = f"{PATH}/{key}"
        tries = [rival.get(at), rival.put(at, json=form()), rival.patch(at, json={}), rival.delete(at)]
        assert {each.status_code for each in (*tries, rival.post(f"{at}/renew"))} == {403}
        for name in ("id", "ID", "i d"):
            sent = [
                rival.post(PATH, json=form() | {name: key}),
                rival.patch(f"{PATH}/{own}", json={name: key}),
            ]
            assert [each.status_code for each in sent] == [422, 422]
    assert rival.post(PATH, json=form("fixed_device", antenna_height_m=3)).status_code == 403
    assert ours.listed() == before
    # The same booking under the same name is a record of the rival's own.
    assert rival.post(PATH, json=form(email="rival@b.localhost")).json()["id"] not in before
    assert ours.listed()[keys[0]] == before[keys[0]]
    assert [each["id"] for each in me.get(f"{PATH}/mine").json()["registrations"]] == keys[:2]


def test_the_operator_may_change_any_and_the_owner_keeps_it(ours, me):
    at = me.post(PATH, json=form()).headers["Location"]
    assert caller(ours.settings, ours, "boss", "operator").patch(at, json={"channels": 40}).status_code == 200
    assert caller(ours.settings, ours).patch(at, json={"channels": 41}).json()["version"] == 3


def test_what_the_fcc_removed_does_not_come_back_under_another_token(ours, me, rival):
    fcc_directives.remove(ours.registry, me.post(PATH, json=form()).json()["id"], "order", "clerk", TODAY)
    assert all("FCC's direction" in each.post(PATH, json=form()).text for each in (me, rival))


def test_the_public_list_pages_through_everything_without_contact_details(new_administrator, database):
    ours = new_administrator("AAAA", registry=database())
    keys = ours.add(*map(form, FORMS), booking(1))
    ours.service().withdraw([keys.pop()], "")
    ours.add(form(id=keys[0], channels=33))
    anyone, listed, after, text = caller(ours.settings), [], 0, ""
    while after is not None:
        response = anyone.get(PATH, params={"after": after, "limit": 2})
        after, text = response.json()["next"], text + response.text
        listed += (each["id"] for each in response.json()["registrations"])
    assert listed == [*keys[1:], keys[0]] and "ABC-WS1" in text
    assert not [each for each in ("Front desk", "Mill Road", "smokyhill", "7342", '"0042"') if each in text]


def test_tokens_and_ownership_survive_a_restore(ours, me, rival, tmp_path):
    at = me.post(PATH, json=form()).headers["Location"]
    tokens.revoke(ours.registry, "rival", "clerk", TODAY)
    export_all(ours.settings, tmp_path / "all.zip", [], TODAY)
    import_all(
        restored := Settings(home=tmp_path / "new", registrar="AAAA"), tmp_path / "all.zip", "clerk", TODAY
    )
    assert [caller(restored).get(at, headers=each.headers).status_code for each in (me, rival)] == [200, 401]


def test_the_operators_faults_are_not_the_callers_and_name_no_path(ours, tmp_path):
    lost = caller(ours.settings.model_copy(update={"terrain": (str(tmp_path / "lost.tif"),)}), ours)
    response = lost.post(PATH, json=form("fixed_device"))
    assert response.status_code == 503 and "lost.tif" not in response.text
