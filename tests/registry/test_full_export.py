"""§15.715(j), from SQLite or PostgreSQL into either."""

import csv
import hashlib
import io
import json
import zipfile

import pytest

from tests.administrator import FORMS, TODAY, booking, form
from tests.fcc import zipped
from tests.peers import record
from tvws.errors import InputError
from tvws.jobs.inputs import current_snapshot
from tvws.jobs.registry import fcc_directives
from tvws.jobs.registry.full_export import export_all, import_all
from tvws.jobs.registry.registration_list import list_registrations, registration_details
from tvws.jobs.registry.registrations import RegistrationService
from tvws.registering.files import RegistrationEntry
from tvws.registry.registry import Registry
from tvws.settings import Settings
from tvws.storage.home import Home


def busy(administrator, peer):
    ids = administrator.add(*map(form, FORMS))
    administrator.add(form(id=ids[0], channels=33))
    administrator.service().withdraw([ids[1]], "sold")
    fcc_directives.direct(administrator.registry, "ABC-P1", "", "order", "clerk", TODAY, denied=True)
    peer.add(booking(1))
    peer.publish()
    administrator.befriend(peer, password="open sesame")
    administrator.pull()
    administrator.publish()
    return ids


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_everything_survives_there_and_back(new_administrator, database, tmp_path):
    first = new_administrator("AAAA")
    ids = busy(first, new_administrator("BBBB"))
    export_all(first.settings, tmp_path / "1.zip", ["https://tvws.localhost"], TODAY)
    second = Settings(home=tmp_path / "second", registrar="AAAA", registry=database())
    for _ in range(2):
        assert import_all(second, tmp_path / "1.zip", "clerk", TODAY).addresses == ["https://tvws.localhost"]
    assert list_registrations(second, everything=True) == list_registrations(first.settings, everything=True)
    assert registration_details(second, ids[0]) == registration_details(first.settings, ids[0])
    assert current_snapshot(Home(second.home)).by_source() == current_snapshot(first.home).by_source()

    export_all(second, tmp_path / "2.zip", [], TODAY)
    one, other = members(tmp_path / "1.zip"), members(tmp_path / "2.zip")
    assert {name for name in one if one[name] != other[name]} == {"manifest.json"}
    assert not any(secret in data for data in one.values() for secret in (b"open sesame", b"PRIVATE KEY"))
    devices = csv.DictReader(io.StringIO(one["fixed_devices.csv"].decode("utf-8-sig")))
    assert [row["fcc_id"] for row in devices] == ["ABC-WS1"]
    [step], _ = RegistrationService(second, "clerk", TODAY).register([RegistrationEntry("", booking(2))])
    assert step.registration.id == "250115AAAA0000007"


def test_a_successor_owns_its_predecessors_records(ours, database, tmp_path):
    ours.add(form())
    ours.registry.load([record(1, code="AAAA"), record(2, code="SPBR")], TODAY)
    export_all(ours.settings, tmp_path / "all.zip", [], TODAY)
    successor = Settings(home=tmp_path / "next", registrar="ZZZZ", registry=database())
    import_all(successor, tmp_path / "all.zip", "clerk", TODAY)
    assert [each.registrar for each in list_registrations(successor)] == ["ZZZZ", "SPBR", "ZZZZ"]


def test_a_registry_in_use_is_not_overwritten(ours, new_administrator, database, tmp_path):
    ours.add(form())
    export_all(ours.settings, tmp_path / "all.zip", [], TODAY)
    other = new_administrator("BBBB", registry=database())
    ids = other.add(booking(1))
    with pytest.raises(InputError, match="not empty"):
        import_all(other.settings, tmp_path / "all.zip", "clerk", TODAY)
    assert list(other.listed()) == ids


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("registry/registration_versions.jsonl", lambda data: data.replace(b"38.5", b"39.5"), "altered"),
        ("snapshot/stations.parquet", None, "missing or altered"),
        ("manifest.json", None, "not an archive that"),
        ("manifest.json", lambda data: json.dumps({"format_version": 4}), "upgrade tvws"),
    ],
)
def test_a_damaged_export_imports_nothing(ours, tmp_path, name, change, words):
    ours.add(form())
    export_all(ours.settings, tmp_path / "all.zip", [], TODAY)
    with zipfile.ZipFile(tmp_path / "bad.zip", "w") as archive:
        for member, data in members(tmp_path / "all.zip").items():
            if member != name or change:
                archive.writestr(member, change(data) if member == name else data)
    successor = Settings(home=tmp_path / "next")
    with pytest.raises(InputError, match=words):
        import_all(successor, tmp_path / "bad.zip", "clerk", TODAY)
    assert Registry.of(successor).registrations() == [] and not successor.home.exists()


def test_an_export_and_a_snapshot_of_format_1_import_whole(ours, tmp_path):
    """They differ from today's in their versions, and in having no table of corrections."""
    ids = ours.add(form())
    export_all(ours.settings, tmp_path / "all.zip", [], TODAY)
    old = members(tmp_path / "all.zip")
    del old["registry/corrections.jsonl"]
    old["snapshot/manifest.json"] = json.dumps(
        json.loads(old["snapshot/manifest.json"]) | {"format_version": 1}
    ).encode()
    sums = {name: hashlib.sha256(data).hexdigest() for name, data in old.items() if name != "manifest.json"}
    old["manifest.json"] = json.dumps(
        json.loads(old["manifest.json"]) | {"format_version": 1, "sha256": sums}
    )
    (tmp_path / "old.zip").write_bytes(zipped(old))
    successor = Settings(home=tmp_path / "next", registrar="AAAA")
    for _ in range(2):
        import_all(successor, tmp_path / "old.zip", "clerk", TODAY)
    assert [each.id for each in list_registrations(successor)] == ids
    assert (
        current_snapshot(Home.of(successor)).facilities()
        == current_snapshot(Home.of(ours.settings)).facilities()
    )
