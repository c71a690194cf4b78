import json
import re
from pathlib import Path

import jsonschema
import pytest

from tests import town
from tests.administrator import WHO, booking, signer
from tests.commands import serving
from tests.files import station_row, write_csv
from tvws import channels
from tvws.exchange.keys import key_path
from tvws.settings import Settings

ROOT = Path(__file__).parents[2]
CONTACT = [each for name, value in WHO.items() for each in (f"--{name}", value)]
BOOKING = ["microphone", "--call-sign", "kaaa", "--channels=40", "--channels", "41", *CONTACT]
BOOKING += ["--lat", "38.4512", "--lon", "-98.5034", "--schedule", "2014-07-11 6-11pm Central"]


@pytest.fixture
def tvws(town_home, monkeypatch, tvws_in):
    monkeypatch.setenv("TVWS_HOME", str(town_home.root))
    return tvws_in


def valid(output, schema):
    document = json.loads(output)
    jsonschema.validate(document, json.loads((ROOT / f"schemas/{schema}.schema.json").read_text()))
    return document


def booked_at(home, time):
    return {40, 41} - set(channels(38.4512, -98.5034, at=time, home=home.root)["channels"])


def test_a_booking_from_adding_to_removal(tvws, town_home, scheduler):
    assert "dry run" in tvws("registrations", "add", *BOOKING, "--dry-run")[1]
    code, out, _ = tvws("registrations", "add", *BOOKING, "--by", "night desk")
    key = re.match(r"Added (\d{6}TVWS0000001): microphone, KAAA", out)[1]
    assert code == 0 and "Booked: Fri 2014-07-11 18:00 to 23:00 America/Chicago" in out
    assert "Records have changed" in tvws("status")[1]
    town.build(town_home, scheduler)
    assert [booked_at(town_home, f"2014-07-11T{hour}Z") for hour in ("22:59", "23:00")] == [set(), {40, 41}]

    assert tvws("registrations", "add", "--id", key, "--point", "38.46 -98.51")[1].startswith(
        f"Changed {key}"
    )
    [listed] = valid(tvws("registrations", "list", "--flagged", "--json")[1], "registrations-list")
    assert listed["registration"]["uses"][0]["places"] == [[{"lat": 38.46, "lon": -98.51}]]
    assert "Renewed" in tvws("registrations", "renew", key, "--schedule", "Fridays 6-7pm")[1]
    tvws("registrations", "export", "--out", "ours.yml")
    assert "0 changed, 2 unchanged" in tvws("registrations", "import", "ours.yml")[1]
    assert tvws("registrations", "remove", key, "--reason", "rain")[0] == 0
    assert key not in tvws("registrations", "list")[1] and key in tvws("registrations", "list", "--all")[1]
    assert "added by night desk" in (shown := tvws("registrations", "show", key)[1]) and ": rain" in shown
    assert len(valid(tvws("registrations", "show", key, "--json")[1], "registrations-show")["history"]) == 4


def test_a_faulty_import_prints_every_fault(tvws, tmp_path):
    code, out, err = tvws(
        "registrations", "import", write_csv(tmp_path / "a.csv", [{"kind": "mvpd", "x": 1}] * 2)
    )
    assert (code, out) == (1, "") and err.count("is missing (§15.713(h)(6))") == 10
    assert "not read: x" in err and err.endswith("tvws: there are 10 faults - nothing was changed\n")


def test_run_exchanges_and_builds_even_when_a_peer_fails(
    tvws, town_home, new_administrator, scheduler, tmp_path
):
    theirs = new_administrator("BBBB")
    theirs.add(booking(50, channels=[40], schedule="2014-07-11 6-11pm Central"), time=town.START)
    theirs.publish()
    peers = {"AAAB": "sftp://127.0.0.1:1/", "BBBB": theirs.outbox}
    settings = (
        f"[peers.{code}]\nkey = '{theirs.certificate}'\nfiles = '{at}'\n" for code, at in peers.items()
    )
    (tmp_path / "tvws.toml").write_text("".join(settings))
    signer("TVWS").save(key_path(Settings(home=town_home.root)))
    tvws("registrations", "add", *BOOKING[:-1], "2014-07-09 6-7pm Central")
    flags = ["--terrain", "flat", "--bbox", town.BBOX, "--start", "2014-07-11", "--scheduler", scheduler]
    code, out, err = tvws("run", "--from", write_csv(tmp_path / "s.csv", [station_row()]), *flags)
    assert code == 1 and err.splitlines()[-1].startswith("tvws: peer AAAB: ")
    assert "1 expired" in out and "1 added" in out and re.search(r"TVWS.V1.2.ALL.\w+.zip: 1 record\.", out)
    assert booked_at(town_home, "2014-07-11T23:00Z") == {40}
    assert [each["records"] for each in valid(tvws("exchange", "peers", "--json")[1], "exchange-peers")] == [
        0,
        1,
    ]
    assert valid(tvws("status", "--json")[1], "status")["expired"] == 1


def test_keygen_keeps_the_key_private_and_does_not_replace_it_unasked(tvws, town_home):
    assert "[peers.TVWS]" in tvws("exchange", "keygen")[1]
    key = town_home.exchange / "signing-key.pem"
    before = key.read_bytes()
    assert (
        key.stat().st_mode & 0o777 == 0o600 and "PRIVATE" not in (key.parent / "certificate.pem").read_text()
    )
    assert "--replace" in tvws("exchange", "keygen")[2] and key.read_bytes() == before


def test_a_denied_device_gets_no_channels_from_its_next_request_on(tvws, town_home):
    with serving(town_home) as client:

        def answer(serial):
            asked = {"lat": 38.5, "lon": -98.5, "at": "2014-07-10", "fcc_id": "abc-ws1", "serial": serial}
            return client.get("/v1/channels", params=asked).json()

        assert answer("7")["channels"] == town.FIXED_AT_HALL
        tvws("admin", "deny", "ABC-WS1", "--serial", "7", "--reference", "EB 1")
        assert answer("7")["channels"] == answer("7")["schedule"][0]["channels"] == []
        assert answer("8")["channels"] == town.FIXED_AT_HALL and "EB 1" in tvws("admin", "denials")[1]
        assert "no channels" in tvws("channels", 38.5, -98.5, "--at", "2014-07-10", "--fcc-id", "ABC-WS1")[1]
        tvws("admin", "allow", "ABC-WS1", "--serial", "7", "--reference", "EB 2")
        assert answer("7")["channels"] == town.FIXED_AT_HALL
        town_home.registry.unlink()
        assert answer("7") == {
            "error": {"code": "registry_unavailable", "message": "the registry cannot be used just now"}
        }


def test_a_record_removed_at_the_fccs_direction_stays_out_of_a_successors_database(tvws):
    assert tvws("admin", "remove", "mic1", "--reference", "OET 9")[0] == 0
    assert (
        tvws("admin", "export", "--out", "all.zip")[0]
        == tvws("admin", "import", "all.zip", "--home", "new")[0]
        == 0
    )
    assert "removed by" in tvws("registrations", "show", "MIC1", "--home", "new")[1]
    assert "Registrations  0" in tvws("status", "--home", "new")[1]
