"""Where state lives under `TVWS_HOME`, and in the object store if there is one."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Self

from tvws.errors import InputError
from tvws.settings import Settings
from tvws.storage import durable
from tvws.storage.folder_store import FolderStore
from tvws.storage.versioned import VersionedStore

if TYPE_CHECKING:
    from tvws.storage.bucket import Bucket

MADE_UP_WARNING = "Made-up sample data: do not use these channels."
# How the sample's records are told from real ones. No call sign has this form.
MADE_UP_PREFIX = "DEMO-"
MADE_UP_REGISTRAR = "MADE-UP"


@dataclass(frozen=True, slots=True)
class Home:
    root: Path
    settings: Settings = field(default_factory=Settings.model_construct, compare=False, repr=False)

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(settings.home, settings)

    @property
    def bucket(self) -> "Bucket | None":
        """A forgotten setting must not bring what was left in the folder back into service."""
        store = self.settings.store
        if self._store_marker.exists() and (used := self._store_marker.read_text("utf-8").strip()) != store:
            raise InputError(
                f"{self.root} keeps its grid in {used}; "
                f"mend the setting store, or delete {self._store_marker} to change over"
            )
        if store is None:
            return None
        from tvws.storage.bucket import Bucket

        return Bucket.at(store, self.settings).below("made-up" if self.made_up else "")

    @property
    def synced(self) -> bool:
        store = self.store(self.snapshots)
        return (name := store.current()) is not None and store.holds(name)

    def remember_store(self) -> None:
        if self.settings.store and not self._store_marker.exists():
            self.root.mkdir(parents=True, exist_ok=True)
            durable.replace_text(self._store_marker, f"{self.settings.store}\n")

    def store(
        self, folder: Path, below: str = "", entry: str = "", *, sharing: bool = False
    ) -> VersionedStore:
        """That folder of the home, or its like in the store."""
        if (bucket := self.bucket) is None:
            return FolderStore(folder.absolute(), below, entry, self.settings.wait_s)
        from tvws.storage.bucket_store import BucketStore

        return BucketStore(
            bucket.below(folder.name), below, self.settings.wait_s, self.settings.lease_s, sharing=sharing
        )

    @property
    def snapshots(self) -> Path:
        return self.root / "snapshots"

    @property
    def registry(self) -> Path:
        return self.root / "registry.sqlite"

    @property
    def registry_marker(self) -> Path:
        return self.registry.with_suffix(".id")

    @property
    def store_connection_marker(self) -> Path:
        return self.root / "store-connection.txt"

    @property
    def grid(self) -> Path:
        return self.root / "grid"

    @property
    def cache(self) -> Path:
        return self.root / "cache"

    @property
    def run_files(self) -> Path:
        return self.cache / "runs"

    @property
    def staged_run_files(self) -> Path:
        return self.cache / "staged-runs"

    @property
    def damage_notes(self) -> Path:
        return self.cache / "damaged"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    @property
    def downloads(self) -> Path:
        return self.root / "downloads"

    @property
    def population(self) -> Path:
        return self.downloads / "census" / "centres-of-population.txt"

    @property
    def made_up_people(self) -> Path:
        return self.root / "sample" / "made-up-people.csv"

    @property
    def urban_blocks(self) -> Path:
        return self.downloads / "census" / "urban-blocks.txt"

    @property
    def terrain(self) -> Path:
        return self.root / "terrain"

    @property
    def exchange(self) -> Path:
        return self.root / "exchange"

    @property
    def signing_key(self) -> Path:
        return self.settings.signing_key or self.exchange / "signing-key.pem"

    @property
    def _store_marker(self) -> Path:
        return self.root / "store.txt"

    @property
    def _marker(self) -> Path:
        return self.root / "MADE-UP.txt"

    @property
    def made_up(self) -> bool:
        """A home holds either the demo's sample or real data, never both."""
        return self._marker.exists()

    def claim_for_demo(self) -> None:
        if not self.made_up and self.root.exists() and any(self.root.iterdir()):
            raise InputError(f"{self.root} is not empty and is not a demo's folder; give another --home")
        self.root.mkdir(parents=True, exist_ok=True)
        self._marker.write_text(f"{MADE_UP_WARNING}\n`tvws demo` wrote this folder; it is safe to delete.\n")
