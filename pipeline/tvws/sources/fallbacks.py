"""What is lost when a source cannot be had, and what may stand in for it."""

from collections.abc import Collection, Mapping

from tvws.sources.batch import Source
from tvws.sources.snapshots import SnapshotManifest
from tvws.sources.source_states import SourceState

_BASES = (Source.ULS_PRIVATE, Source.ULS_COMMERCIAL, Source.ULS_PAGING)
# Each kind of licensee, by its country or table: its name, and the FCC's sources that have it.
_KINDS = {
    "US": ("US stations", (Source.LMS, Source.TVQ)),
    "CA": ("Canadian stations", (Source.LMS,)),
    "MX": ("Mexican stations", (Source.LMS,)),
    "receive_sites": ("translator receive sites", (Source.LMS,)),
    "bas_links": ("BAS links", (Source.ULS_MICRO, Source.ULS_BROADCAST)),
    "land_mobile": ("land mobile bases", _BASES),
}
_IN_WAVEDB = {"stations": _KINDS["US"][1], "bas_links": _KINDS["bas_links"][1], "land_mobile": _BASES}

NO_DEVICES = (
    "There is no list of certified devices, so every radio is refused. Save the FCC's list from a browser, "
    "or put FCC IDs in a CSV under the heading fcc_id, and load it with `tvws sync --from FILE`."
)


def wavedb_stands_in(source: Source, states: Mapping[Source, SourceState]) -> bool:
    counts = states[Source.WAVEDB].counts if Source.WAVEDB in states else {}
    return any(source in sources and counts.get(table) for table, sources in _IN_WAVEDB.items())


def absent_kinds(manifest: SnapshotManifest) -> dict[str, tuple[Source, ...]]:
    """The kinds of licensee of which the snapshot has none, with their sources."""
    held = {*manifest.tables, *manifest.stations_by_country}
    return dict(each for kind, each in _KINDS.items() if kind not in held)


def refuses_every_radio(manifest: SnapshotManifest, failing: Collection[Source]) -> bool:
    return Source.EQUIPMENT in failing and "devices" not in manifest.tables
