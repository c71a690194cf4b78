"""What is lost when a source cannot be had, and what may stand in for it."""

from collections.abc import Mapping

from tvws.sources.batch import Source
from tvws.sources.snapshots import SnapshotManifest
from tvws.sources.source_states import SourceState, SourceStates

CANADIAN_STATIONS, MEXICAN_STATIONS, LAND_MOBILE_BASES = (
    "Canadian stations",
    "Mexican stations",
    "land mobile bases",
)

_BASES = (Source.ULS_PRIVATE, Source.ULS_COMMERCIAL, Source.ULS_PAGING)
# Each kind of licensee, by its country or table: its name, and the FCC's sources that have it.
_KINDS = {
    "US": ("US stations", (Source.LMS, Source.TVQ)),
    "CA": (CANADIAN_STATIONS, (Source.LMS,)),
    "MX": (MEXICAN_STATIONS, (Source.LMS,)),
    "receive_sites": ("translator receive sites", (Source.LMS,)),
    "bas_links": ("BAS links", (Source.ULS_MICRO, Source.ULS_BROADCAST)),
    "land_mobile": (LAND_MOBILE_BASES, _BASES),
}
_IN_WAVEDB = {"stations": _KINDS["US"][1], "bas_links": _KINDS["bas_links"][1], "land_mobile": _BASES}

NO_DEVICES = (
    "There is no list of certified devices, so every radio is refused. Save the FCC's list from a browser, "
    "or put FCC IDs in a CSV under the heading fcc_id, and load it with `tvws sync --from FILE`."
)


def wavedb_stands_in(source: Source, states: Mapping[Source, SourceState]) -> bool:
    counts = states[Source.WAVEDB].counts if Source.WAVEDB in states else {}
    return any(source in sources and counts.get(table) for table, sources in _IN_WAVEDB.items())


def missing_kinds(manifest: SnapshotManifest, states: SourceStates) -> dict[str, Source | None]:
    """The kinds of licensee that the snapshot lacks, each with the source that failed to give it, if one did.

    The parts of ULS add to each other, so a kind is missing while one of its parts is.
    """
    held, missing = {*manifest.tables, *manifest.stations_by_country}, {}
    for kind, (name, sources) in _KINDS.items():
        failed = next(
            (each for each in sources if each in states.problems and each not in states.sources), None
        )
        holders = [source for source, state in states.sources.items() if state.counts.get(kind)]
        lacks_a_part = failed and failed.family == "uls" and all(each.family == "uls" for each in holders)
        if kind not in held or lacks_a_part:
            missing[name] = failed
    return missing
