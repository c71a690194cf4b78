"""Moving a copy of a home onto the services that the Compose file uses. Later commands find the settings."""

import os
import shutil
import subprocess
from pathlib import Path

from benchmarks.service import TVWS
from tvws.grid.format import MANIFEST, ZARR
from tvws.grid.generations import Generations
from tvws.settings import Settings
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home
from tvws.times import now


def to_postgresql(home: Path, url: str) -> None:
    """The database must be empty."""
    export = home / "export.zip"
    subprocess.run([*TVWS, "admin", "export", "--out", export, "--home", home], check=True)
    os.environ["TVWS_REGISTRY"] = url
    subprocess.run([*TVWS, "admin", "import", export, "--home", home], check=True)


def to_store(home: Path, address: str) -> None:
    """The snapshots and the last two generations are copied, which is quicker than building again."""
    os.environ.update(TVWS_STORE=address, TVWS_STORE_SHARING="true")
    moved = Home.of(Settings(home=home))
    with (snapshots := Snapshots.of(moved)).store.locked("sync"):
        snapshots.move_in(moved)
        local = Snapshots.of(Home(home))  # The grid may be of an earlier one.
        for snapshot in filter(None, map(local.named, local.store.versions())):
            snapshots.put(snapshot.name, snapshot.contents())
    folder, store = Generations(Home(home)), Generations(moved)
    with store.locked():
        for name in folder.names()[-2:]:
            grid, draft = folder.named(name), store.store.draft(name)
            for file in (MANIFEST, *(f"{ZARR}/{each}" for each in grid.checksums)):
                draft.write(file, grid.files.source.read(file) or b"")
            store.store.seal(name)
            store.put_in_service(name, now())
    shutil.rmtree(moved.grid)
