"""The folder of our signed files, which the operator's SFTP or HTTPS server gives to peers."""

import zipfile
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from tvws.exchange.ensemble import Ensemble, FileName, Scope
from tvws.exchange.keys import SigningKey
from tvws.exchange.writer import write_ensemble
from tvws.storage import durable
from tvws.times import CLOCK_ERROR

KEEP_INCREMENTAL = timedelta(days=7)


@dataclass(frozen=True, slots=True)
class Outbox:
    folder: Path
    registrar: str

    def files(self, scope: Scope) -> dict[Path, datetime]:
        named = ((path, FileName.read(path.name)) for path in sorted(self.folder.glob(f"{self.registrar}.*")))
        return {path: name.time for path, name in named if name and name.time and name.scope is scope}

    def put(self, ensemble: Ensemble, signer: SigningKey, faults: list[str] | None = None) -> Path:
        # Peers know a file by its name, so no name is used twice.
        later = (time + timedelta(seconds=1) for time in self.files(ensemble.scope).values())
        stem = FileName(self.registrar, ensemble.scope, max([ensemble.as_of, *later])).stem
        self.folder.mkdir(parents=True, exist_ok=True)
        path = self.folder / f"{stem}.zip"
        with (
            durable.atomic_file(path, durable.OWNER_AND_GROUP) as file,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive,
        ):
            archive.writestr(f"{stem}.xml", write_ensemble(ensemble, signer, faults))
        return path

    def withdraw_post_dated(self, time: datetime) -> list[Path]:
        """Peers refuse them now, and would take them for our latest word once their day comes."""
        found = [path for scope in Scope for path, at in self.files(scope).items() if at > time + CLOCK_ERROR]
        for path in found:
            path.unlink()
        return found

    def tidy(self, time: datetime) -> None:
        """Only the newest full file stays, since Microsoft's reader takes the first that it finds."""
        old = [path for path, written in self.files(Scope.INC).items() if time - written > KEEP_INCREMENTAL]
        gone = {*old, *list(self.files(Scope.ALL))[:-1]}
        names = [path.name for scope in Scope for path in self.files(scope) if path not in gone]
        for name in names:
            durable.close_to_others(self.folder / name)
        # For a web server that lists no folders.
        links = "".join(f'<li><a href="{name}">{name}</a>\n' for name in names)
        durable.replace_text(
            self.folder / "index.html",
            f"<!DOCTYPE html>\n<title>{self.registrar}</title>\n<ul>\n{links}</ul>\n",
        )
        for path in gone:
            path.unlink()
