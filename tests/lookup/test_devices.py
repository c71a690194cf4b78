"""Holding a device to its certified class, its owner and its token; and counting what tokens are used for."""

import json

import pytest

from tests import town
from tests.radios import NOON, OWNER, device, fixed, point
from tvws.jobs.registry import tokens
from tvws.jobs.registry.registration_list import list_registrations
from tvws.records.device_modes import certified_modes
from tvws.records.facilities import CertifiedDevice

RIVAL = OWNER | {"owner": ["vcard", [["fn", {}, "text", "Post Rock Internet"]]]}


@pytest.mark.parametrize(
    ("classes", "modes"),
    [
        (["WGF"], "FIXED"),
        (["WHITE SPACE DEVICE WITH GEO-LOCATION- MODE 2"], "MODE_1 MODE_2"),
        (["PERSONAL/PORTABLE MODE I"], "MODE_1"),
        (["PORTABLE"], "MODE_1 MODE_2"),
        (["WG1", "WSF - FIXED", None], "FIXED MODE_1"),
        ([None, "TBC"], "FIXED MOBILE MODE_1 MODE_2"),
    ],
)
def test_the_classes_of_the_list(classes, modes):
    grants = [CertifiedDevice(fcc_id="ABC", equipment_class=each) for each in classes]
    assert sorted(certified_modes(grants)) == modes.split()


def test_a_device_operates_only_as_it_was_certified(site, tmp_path):
    (tmp_path / "devices.csv").write_text("fcc_id,equipment_class\nABC-WS1,WGF\nABC-P1,WG2\nXYZ-C1,WG1\n")
    town.sync(site.home, tmp_path / "devices.csv")
    assert site.result() and site.result(**fixed(), owner=OWNER)
    for claim, words in (
        (fixed() | {"deviceDesc": device("FIXED", fccId="ABC-P1"), "owner": OWNER}, "Mode II"),
        ({"deviceDesc": device(fccId="ABC-WS1")}, "fixed"),
        ({"deviceDesc": device(fccId="XYZ-C1")}, "Mode I"),
    ):
        error = site.error(**claim)
        assert error["code"] == -301 and error["message"].endswith(f"certified only as {words}")
    asked = [device("MODE_1"), device("MODE_1", fccId="ABC-WS1")]
    assert [e["isValid"] for e in site.result("verifyDevice", deviceDescs=asked)["deviceValidities"]] == [
        1,
        0,
    ]


def test_a_change_of_owner_is_flagged_and_stays_so(site):
    def flags():
        [record] = (each for each in list_registrations(site.settings) if each.kind == "fixed_device")
        return [each for each in record.flags if "owner" in each]

    site.result("register", **fixed(), deviceOwner=OWNER)
    assert not flags()
    for height in (12.5, 20):
        site.result("register", **fixed(height), deviceOwner=RIVAL)
        assert flags() == ["its owner changed from 'Smoky Hill Wireless' to 'Post Rock Internet'"]


def test_a_token_for_one_device_or_one_owner_serves_no_other(site):
    def issue(*fcc_ids, **scope):
        return tokens.issue(site.registry, "maker", "device", "clerk", NOON, fcc_ids, **scope)[0]

    one, ours, theirs = (
        issue("ABC-P1", serial="a 1"),
        issue(owner="smoky hill wireless"),
        issue(owner="Post Rock"),
    )
    assert site.result(token=one, deviceDesc=device(serial="A1"))
    assert site.error(token=one, deviceDesc=device(serial="A2"))["code"] == -301
    assert site.error("register", ours, **fixed(), deviceOwner=RIVAL)["code"] == -301
    assert site.result("register", ours, **fixed(), deviceOwner=OWNER) and site.result(token=ours, **fixed())
    assert "another owner" in site.error(token=theirs, **fixed())["message"]
    assert "another owner" in site.error("register", theirs, **fixed(), deviceOwner=RIVAL)["message"]


def test_usage_is_counted_by_token(site, tvws_in):
    idle = site.issue("idle", "device")
    site.result("init"), site.result(), site.result(**fixed(), owner=OWNER), site.error(location=None)
    site.result("getSpectrumBatch", locations=[point(), point(town.HILL)])
    site.time = NOON.replace(day=11)
    site.result(token=idle)
    with (site.home.logs / "answers-2014-07-10.jsonl").open("a") as log:
        log.write('{"token": "cut')
    found = json.loads(tvws_in("admin", "usage", "--to", "2014-07-10", "--json", "--home", site.home.root)[1])
    assert {each["holder"]: list(each.values())[3:] for each in found["tokens"]} == {
        "maker": [5, 4, 2, 1],
        "idle": [0, 0, 0, 0],
    }
    assert (found["last_day"], found["unreadable_lines"]) == ("2014-07-10", 1)
