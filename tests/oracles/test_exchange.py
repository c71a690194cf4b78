"""Other administrators' real messages, and the real registrations of 2014 between two databases."""

import csv
from collections import Counter
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
import xarray as xr

from tests import town
from tests.administrator import Administrator
from tests.peers import sftp_server
from tvws.errors import ExchangeError
from tvws.exchange import xml_batches
from tvws.exchange.keys import peer_key
from tvws.exchange.reader import read_ensemble
from tvws.exchange.signature import TrustedKey
from tvws.geo.places import Box, Position
from tvws.records.registrations import MicrophoneUse
from tvws.registering.files import entries_in_file, forms_as_file
from tvws.registering.form_conversion import as_forms
from tvws.registry.registry import Registry
from tvws.times import Hours, now

NEW_YORK = "-74.1,40.65,-73.85,40.9"
WHERE = {"points": ["40.66 -74.09"], "quadrilaterals": []}
WEEKS = [Hours(datetime(*day, tzinfo=UTC), 168) for day in ((2014, 3, 7), (2014, 7, 10), (2014, 10, 31))]


@pytest.fixture
def samples(shared):
    return shared / "exchange/samples"


@pytest.mark.parametrize("name", ["keybridge-ensemble.xml", "keybridge-poll-response.xml"])
def test_key_bridges_message_of_2013_verifies_and_imports(ours, samples, name):
    ours.trust("KEYB", key=samples / "keybridge-ensemble.xml")
    assert "signed with SHA-1" in ours.pull(samples / name)[0] and ours.listed() == {}
    ours.trust("KEYB", key=samples / "keybridge-ensemble.xml", allow_sha1=True)
    assert ours.pull(samples / name) == []
    [registration] = ours.registry.registrations()
    [site] = registration.uses
    assert (registration.id, site.station_call_sign, site.channel) == ("131001KEYB9223975", "KARK-TV", 32)
    assert (site.position, site.station_position) == (
        Position(35.466399, -91.53125),
        Position(34.799257, -92.499882),
    )
    assert registration.registrant.address == "1600 Tysons Blvd. Suite 1100\nMcLean, VA 22102"


@pytest.mark.parametrize("piece_bytes", [xml_batches.PIECE_BYTES, 1000])
def test_it_fails_once_any_signed_byte_is_changed(samples, monkeypatch, piece_bytes):
    monkeypatch.setattr(xml_batches, "PIECE_BYTES", piece_bytes)
    data = (samples / "keybridge-ensemble.xml").read_bytes()
    trust = TrustedKey(peer_key(samples / "keybridge-ensemble.xml"), allow_sha1=True)
    assert read_ensemble(data, "KEYB", trust, now()).next_transaction == "1380638068815"
    for at in range(data.index(b"<RegistrationRecordEnsemble"), data.index(b"<SignatureValue>") + 80):
        with pytest.raises(ExchangeError):
            read_ensemble(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :], "KEYB", trust, now())


def test_the_example_with_one_record_of_each_type(ours, samples):
    ours.trust("EXMP", key=samples / "example-signer-cert.pem")
    assert ours.pull(samples / "example-ensemble.xml", time=datetime(2026, 6, 2, tzinfo=UTC)) == []
    found = {each.kind: each.registration for each in ours.listed().values()}
    assert list(found) == ["fixed_device", "microphone", "mvpd", "receive_site", "temporary_link"]
    assert [len(each.occurrences()) for each in found["microphone"].schedules] == [26, 1]


def protection(administrator):
    """Who is protected where and in which hours, over the whole country."""
    found = set()
    for registration in administrator.registry.registrations():
        for use in registration.uses:
            if isinstance(use, MicrophoneUse):
                what = use.channels, frozenset(map(frozenset, use.places))
            else:
                what = use.channel, use.position, use.station_position
            schedule = getattr(use, "schedule", None)
            hours = (
                [(n, hour) for n, week in enumerate(WEEKS) for hour in schedule.booked(week)]
                if schedule
                else []
            )
            found |= {(registration.id, what, hour) for hour in (schedule is None, *hours)}
    return found


def test_two_databases_share_the_407_real_registrations_and_build_identical_grids(
    shared, national, scheduler, tmp_path
):
    (tmp_path / "home").symlink_to(national[0].root)
    one, other = administrators = [
        Administrator(tmp_path, tmp_path / code, code, terrain=("flat",)) for code in ("AAAA", "BBBB")
    ]
    for name in ("lp_aux.csv", "mvpd.csv", "temp_bas.csv"):
        header, *rows = csv.reader((shared / "national-2014" / name).read_text().splitlines())
        for half, administrator in enumerate(administrators):
            with (path := tmp_path / f"{half}-{name}").open("w", newline="") as file:
                csv.writer(file).writerows([header, *(row for row in rows if int(row[0][-1]) % 2 == half)])
            administrator.service(town.START).register(entries_in_file(path, []), adopt=True)

    forms = [form for each in one.registry.registrations() for form in as_forms(each)]
    for kind in ("csv", "json", "yaml"):
        (tmp_path / "export").write_bytes(forms_as_file(forms, kind))
        assert one.service().register(entries_in_file(tmp_path / "export", []))[0] == []

    def exchange():
        for administrator in administrators:
            administrator.publish(now())
        assert one.pull(time=now()) == other.pull(time=now()) == []
        assert protection(one) == protection(other)

    with sftp_server() as sftp:
        for administrator, peer in (administrators, administrators[::-1]):
            administrator.befriend(
                peer, files=f"{sftp.url}{peer.outbox}", host_key=sftp.public_key, password="open sesame"
            )
        exchange()
        assert protection(one) == protection(SimpleNamespace(registry=Registry(national[0].registry)))
        origins = Counter(each.origin for each in one.listed().values())
        assert origins["own"] + origins["peer"] == 407 and min(origins.values()) > 150

        for half, administrator in enumerate(administrators):
            own = [each.registration for each in administrator.listed().values() if each.origin == "own"]
            near = [
                each
                for each in own
                if each.kind == "microphone" and Box.parse(NEW_YORK).contains(each.positions[0])
            ]
            [changed] = as_forms(near[0])
            evenings = {
                "id": "",
                "channels": 2 + 3 * half,
                "schedule": "Fridays 6-11pm America/New_York until November",
            }
            administrator.add(
                changed | {"channels": 6}, changed | evenings | WHERE, time=town.START, adopt=True
            )
            administrator.service().withdraw([near[1].id, own[-1].id], "")
        exchange()
    assert len(one.listed()) == len(other.listed()) == 407 + 2 - 4

    for administrator in administrators:
        town.build(administrator.home, scheduler, bbox=NEW_YORK)
    grids = [
        xr.open_zarr(administrator.home.grid / "current", group="conus").load()
        for administrator in administrators
    ]
    xr.testing.assert_equal(*grids)
    assert grids[0].sizes["schedule"] > 5
    # Each holds both its own new booking and the other's, from 18:00 in New York.
    row = grids[0].schedule_id.sel(lat=40.66, lon=-74.09, method="nearest").item()
    taken = grids[0].schedule_mask.isel(schedule=row).sel(device_class="fixed_30m")
    assert [taken.sel(time=f"2014-07-11T{hour}").item() for hour in (21, 22)] == [0, 1 << 2 | 1 << 5]
