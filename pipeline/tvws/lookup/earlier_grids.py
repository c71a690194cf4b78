"""What the grids of earlier releases do not say of themselves: their records, and their known faults."""

from contextlib import suppress
from pathlib import Path

from tvws.errors import InputError
from tvws.grid.format import Description
from tvws.storage.home import Home

_DOWNLOADED_OR_FLAT = ("copernicus", "3dep", "flat")


def completed(about: Description, home: Home) -> Description:
    """The description as this release would give it."""
    if about.records or about.known_fault:
        return about
    from tvws.sources.provenance import provenance_of
    from tvws.sources.snapshots import Snapshots

    snapshots = Snapshots.of(home)
    fault = _fault_of(about)
    with suppress(InputError):
        if snapshot := snapshots.with_id(about.inputs.snapshot):
            return about.model_copy(
                update=provenance_of(snapshot, snapshots)._asdict() | {"known_fault": fault}
            )
    return about.model_copy(
        update={"known_fault": fault or "its records cannot be checked, as their snapshot is gone"}
    )


def _fault_of(about: Description) -> str | None:
    if about.software.startswith("tvws 0.1."):
        return "tvws 0.1 dropped doubtful records"
    if about.inputs.corrections:
        return "tvws 0.2 let a correction hide the FCC's later changes"
    if about.inputs.canopy_m is None and any(map(_may_hold_srtm, about.inputs.terrain)):
        return "tvws 0.2 gave SRTM terrain no allowance for trees"
    return None


def _may_hold_srtm(terrain: str) -> bool:
    """Terrain that is not on this machine may be anything."""
    from tvws.terrain.canopy import is_srtm

    if terrain in _DOWNLOADED_OR_FLAT:
        return False
    path = Path(terrain)
    return not path.exists() or any(is_srtm(file.name) for file in (path, *path.rglob("*")))
