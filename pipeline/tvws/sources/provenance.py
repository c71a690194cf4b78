"""How old, how many and how complete a snapshot's records are. It reads none of its tables."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from tvws.records.summary import RecordsSummary
from tvws.sources.batch import Source
from tvws.sources.fallbacks import missing_kinds, wavedb_stands_in
from tvws.sources.snapshots import Snapshot, Snapshots
from tvws.sources.source_states import SourceState, SourceStates

States = Mapping[Source, SourceState]

_PROTECTING_TABLES = ("stations", "receive_sites", "bas_links", "land_mobile")


class Provenance(NamedTuple):
    """A grid's description has these same fields."""

    records: RecordsSummary
    synced: date | None
    kinds_not_synced: list[str]
    sources: dict[str, date | None]


def provenance_of(snapshot: Snapshot, snapshots: Snapshots) -> Provenance:
    manifest = snapshot.manifest
    is_current = snapshot.name == snapshots.store.current()
    # A sync that changes no record is noted only beside the current snapshot.
    states = snapshots.source_states() if is_current else SourceStates(sources=manifest.sources)
    missing = missing_kinds(manifest, states)
    in_wavedb = _count(states.sources, Source.WAVEDB, "stations")
    # WaveDB repeats the other sources.
    stations = max(sum(manifest.stations_by_country.values()) - in_wavedb, in_wavedb)
    return Provenance(
        RecordsSummary(date=_own_date(states.sources), stations=stations, missing=list(missing)),
        _last_good_sync(states.sources),
        [kind for kind, failed in missing.items() if failed],
        {source.value: state.dated for source, state in states.sources.items()},
    )


def _count(states: States, source: Source, table: str) -> int:
    return states[source].counts.get(table, 0) if source in states else 0


def _own_date(states: States) -> date | None:
    """That of the main list of stations, so that a short new list does not date a long old one."""
    most = max((_count(states, source, "stations") for source in states), default=0)
    main = [states[source] for source in states if 0 < most <= 2 * _count(states, source, "stations")]
    newest = max(main, key=lambda state: (state.synced.date(), state.dated or date.min), default=None)
    return newest.dated if newest else None


def _last_good_sync(states: States) -> date | None:
    """The day of the oldest, among the sources for which no newer one stands in."""

    def stands_in(other: Source, source: Source, table: str) -> bool:
        if other is Source.WAVEDB and wavedb_stands_in(source, states):
            return _count(states, other, table) > 0
        as_long = 2 * _count(states, other, table) >= _count(states, source, table)
        return other is source or (other.family != source.family and as_long)

    days = (
        max(states[other].synced.date() for other in states if stands_in(other, source, table))
        for source in states
        for table in _PROTECTING_TABLES
        if _count(states, source, table)
    )
    return min(days, default=None)
