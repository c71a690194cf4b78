"""Exporting all that the database holds, and importing that whole (§15.713(i)(1), §15.715(j))."""

import hashlib
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from tvws.errors import InputError
from tvws.records.registrations import RegistrationKind
from tvws.registering.files import forms_as_file
from tvws.registering.form_conversion import as_forms
from tvws.registry import transfer
from tvws.registry.history import LOCAL, PlannedChange, RegistrationVersion
from tvws.registry.registry import Registry, RegistrySession
from tvws.settings import Settings
from tvws.sources.snapshots import Snapshots
from tvws.storage import durable
from tvws.storage.home import Home
from tvws.storage.input_files import InputFile, files_in

FORMAT_VERSION = 3

_MANIFEST = "manifest.json"
_SNAPSHOT_FILE = re.compile(r"snapshot/(\w+\.(?:json|parquet))")


class ExportManifest(BaseModel):
    """Of an archive that `tvws admin export` writes."""

    format_version: int
    created: datetime
    registrar: str
    made_up: bool
    addresses: list[str] = Field(description="By which the database is reached")
    peers: dict[str, list[str]] = Field(description="Where each peer's records come from")
    snapshot: str | None = Field(pattern=r"^\w+-\w+$")
    in_force: int
    sha256: dict[str, str] = Field(description="Of every other file in the archive")


def export_all(
    settings: Settings, out: Path, addresses: list[str], time: datetime, lost: list[str] | None = None
) -> ExportManifest:
    """Write the archive. It holds no key or password, and of a token only its digest.

    Given `lost`, it passes over damaged rows and names them there.
    """
    home = Home.of(settings)
    registry = Registry.of(settings)
    checksums = {}
    snapshot = Snapshots.of(home).current()
    with (
        registry.read_session() if lost is None else registry.salvaged(lost) as session,
        durable.atomic_file(out, 0o600) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive,
    ):

        def put(name: str, blocks: Iterable[bytes]) -> None:
            digest = hashlib.sha256()
            with archive.open(name, "w", force_zip64=True) as member:
                for block in blocks:
                    member.write(block)
                    digest.update(block)
            checksums[name] = digest.hexdigest()

        session.verify()
        active = [version for version in session.history.latest() if version.in_force]
        devices = [
            version for version in active if version.registration.kind is RegistrationKind.FIXED_DEVICE
        ]
        for table in transfer.TABLES:
            put(f"registry/{table.name}.jsonl", transfer.dump(session.connection, table))
        put("registrations.csv", [_as_csv(active)])
        put("fixed_devices.csv", [_as_csv(devices)])
        if snapshot:
            for name, data in sorted(snapshot.contents().items()):
                put(f"snapshot/{name}", [data])
        manifest = ExportManifest(
            format_version=FORMAT_VERSION,
            created=time,
            registrar=settings.registrar,
            made_up=home.made_up,
            addresses=addresses,
            peers={
                code: list(filter(None, [peer.files, peer.poll])) for code, peer in settings.peers.items()
            },
            snapshot=snapshot.name if snapshot else None,
            in_force=len(active),
            sha256=checksums,
        )
        archive.writestr(_MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


def import_all(settings: Settings, path: Path, by: str, time: datetime) -> ExportManifest:
    """Import an archive into an empty registry. It is safe to repeat.

    A home that has a snapshot keeps its own.
    """
    home = Home.of(settings)
    files = {file.member or "": file for file in files_in(path)}
    manifest = _checked(path, files)
    if manifest.made_up:
        home.claim_for_demo()
    elif home.made_up:
        raise InputError(f"{home.root} holds the demo's made-up data; give real data another --home")
    with Registry.of(settings).write_session(restoring=True) as session:
        if transfer.is_empty(session.connection):
            _restore(session, files)
            _take_over(session, manifest.registrar, settings.registrar, by, time)
        elif not _begins_with(session, files):
            raise InputError(
                "the registry is not empty; import into a new --home, or take over records with "
                "`tvws registrations import --adopt`"
            )
    _restore_snapshot(home, manifest, files)
    return manifest


def _as_csv(versions: Iterable[RegistrationVersion]) -> bytes:
    return forms_as_file([form for version in versions for form in as_forms(version.registration)], "csv")


def _checked(path: Path, files: dict[str, InputFile]) -> ExportManifest:
    class Head(BaseModel):
        format_version: int

    try:
        data = files[_MANIFEST].read_bytes(2**20)
        if (version := Head.model_validate_json(data).format_version) > FORMAT_VERSION:
            raise InputError(f"{path} has export format {version}; upgrade tvws to read it")
        manifest = ExportManifest.model_validate_json(data)
    except (KeyError, ValidationError):
        raise InputError(f"{path} is not an archive that `tvws admin export` wrote") from None
    for name in sorted({*manifest.sha256, *files, *map(_member, transfer.REQUIRED)} - {_MANIFEST}):
        if name not in files or files[name].sha256 != manifest.sha256.get(name):
            raise InputError(f"{name} in {path} is missing or altered; nothing was imported")
    return manifest


def _member(table: object) -> str:
    return f"registry/{table}.jsonl"


def _lines(file: InputFile) -> Iterator[bytes]:
    with file.open() as lines:
        yield from lines


def _restore(session: RegistrySession, files: dict[str, InputFile]) -> None:
    for table in (table for table in transfer.TABLES if _member(table) in files):
        try:
            transfer.restore(session.connection, table, _lines(files[_member(table)]))
        except ValueError as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{files[_member(table)]} is faulty ({cause}); nothing was imported") from None


def _begins_with(session: RegistrySession, files: dict[str, InputFile]) -> bool:
    tables = [table for table in transfer.HISTORY if _member(table) in files]
    for table in tables:
        held = transfer.dump(session.connection, table)
        if any(line != next(held, None) for line in _lines(files[_member(table)])):
            return False
    return any(files[_member(table)].size for table in tables)


def _take_over(session: RegistrySession, predecessor: str, registrar: str, by: str, time: datetime) -> None:
    """Adopt the records that name the predecessor.

    Most of its own records name no administrator, and are ours as they are.
    """
    if predecessor != registrar:
        theirs = (
            version
            for version in session.history.latest(LOCAL)
            if version.registration.registrar == predecessor
        )
        reason = f"taken over from {predecessor}"
        steps = [
            PlannedChange.to(version.registration.adopted(), version, reason=reason)
            for version in theirs
            if version.in_force
        ]
        session.history.append(steps, by, time)


def _restore_snapshot(home: Home, manifest: ExportManifest, files: dict[str, InputFile]) -> None:
    snapshots = Snapshots.of(home)
    with snapshots.store.locked("sync"):
        if manifest.snapshot and not snapshots.current():
            named = ((_SNAPSHOT_FILE.fullmatch(name), file) for name, file in files.items())
            snapshots.put(
                manifest.snapshot, {match[1]: b"".join(_lines(file)) for match, file in named if match}
            )
            home.remember_store()
