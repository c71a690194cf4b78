"""Where state lives under `TVWS_HOME`."""

from dataclasses import dataclass
from pathlib import Path

from tvws.errors import InputError

MADE_UP_WARNING = "Made-up sample data: do not use these channels."
# How the sample's records are told from real ones. No call sign has this form.
MADE_UP_PREFIX = "DEMO-"
MADE_UP_REGISTRAR = "MADE-UP"


@dataclass(frozen=True, slots=True)
class Home:
    root: Path

    @property
    def snapshots(self) -> Path:
        return self.root / "snapshots"

    @property
    def registry(self) -> Path:
        return self.root / "registry.sqlite"

    @property
    def grid(self) -> Path:
        return self.root / "grid"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def downloads(self) -> Path:
        return self.root / "downloads"

    @property
    def terrain(self) -> Path:
        return self.root / "terrain"

    @property
    def exchange(self) -> Path:
        return self.root / "exchange"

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
