"""WaveDB's records beside the other sources': the union is protected, and where they differ is reported."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from enum import StrEnum
from itertools import chain

from tvws.geo.geodesy import distance_km
from tvws.geo.places import Position
from tvws.propagation import defaults
from tvws.records.base import Record
from tvws.records.facilities import (
    MOVED_KM,
    SAME_PLACE_KM,
    BasLink,
    Facilities,
    Pattern,
    Placed,
    ReceiveSite,
    Station,
    call_sign_stem,
)
from tvws.sources import stations
from tvws.sources.batch import Source, name_of, table_of
from tvws.sources.snapshots import Snapshot

Records = Mapping[Source, Sequence[Record]]

_SAME_POWER = 0.02  # as a share


class Discrepancy(StrEnum):
    ONLY_WAVEDB = "only in WaveDB"
    MISSING = "missing from WaveDB"
    OTHER_CHANNEL = "on another channel"
    MOVED = "at another place"
    OTHER_POWER = "with another power"


@dataclass(frozen=True, slots=True)
class Disagreement:
    how: Discrepancy
    table: str
    name: str
    detail: str

    def __str__(self) -> str:
        return f"{self.name} in {self.table} is {self.how}: {self.detail}"


def facilities_of(snapshot: Snapshot) -> Facilities:
    """Every source's, but for those of WaveDB's that would only repeat another's protection."""
    if Source.WAVEDB not in snapshot.manifest.sources:
        return snapshot.facilities()
    tables = [each.name for each in fields(Facilities)]
    theirs, ours = _sides(snapshot.by_source(tables))
    patterns = {each.antenna_id: each for each in (*theirs, *ours) if isinstance(each, Pattern)}
    near, compared = defaultdict(list), _kinds(ours)
    for record in _placed(ours):
        near[_neighbourhood(record)].append(record)
    added: list[Record] = [each for each in theirs if isinstance(each, Pattern)]
    for record in _placed(theirs):
        if not any(_covers(each, record, patterns) for each in near.get(_neighbourhood(record), ())):
            doubt = f"WaveDB lists {name_of(record)} so, though the other sources do not"
            added.append(record.with_doubt(doubt if _kind(record) in compared else None))
    by_table = defaultdict(list)
    for each in (*ours, *added):
        by_table[table_of(each)].append(each)
    return Facilities(**{name: tuple(by_table[name]) for name in tables})  # type: ignore[arg-type]


def disagreements(records: Records) -> list[Disagreement]:
    """Only among the kinds of record that both sides have."""
    theirs, ours = _sides(records)
    shared, groups = (
        _kinds(theirs) & _kinds(ours),
        defaultdict[object, tuple[list[Placed], list[Placed]]](lambda: ([], [])),
    )
    # Stations that share a channel are listed under the host's name, the guest's or both.
    sites = [{(each.channel, _spot(each.position)) for each in _placed(side)} for side in (theirs, ours)]
    for number, side in enumerate((theirs, ours)):
        for record in (each for each in _placed(side) if _kind(each) in shared):
            groups[_kind(record), _owner(record)][number].append(record)
    found = (_compared(*pair, sites) for pair in groups.values())
    return sorted(set(chain(*found)), key=lambda each: (list(Discrepancy).index(each.how), str(each)))


def _compared(
    theirs: Sequence[Placed], ours: Sequence[Placed], sites: Sequence[set[tuple[int, object]]]
) -> Iterator[Disagreement]:
    def found(how: Discrepancy, record: Placed, detail: str) -> Disagreement:
        return Disagreement(how, table_of(record), name_of(record), detail)

    if not theirs or not ours:
        how, others = (Discrepancy.ONLY_WAVEDB, sites[1]) if theirs else (Discrepancy.MISSING, sites[0])
        for record in (*theirs, *ours):
            if not isinstance(record, Station) or (record.channel, _spot(record.position)) not in others:
                yield found(how, record, f"channel {record.channel} at {record.position}")
        return
    there, here = (sorted({each.channel for each in side}) for side in (theirs, ours))
    if there != here:
        yield found(
            Discrepancy.OTHER_CHANNEL, theirs[0], f"{_listed(there)} in WaveDB, and {_listed(here)} here"
        )
    for record in (each for each in theirs if each.channel in here):
        apart_km = {e: distance_km(e.position, record.position) for e in ours if e.channel == record.channel}
        if min(apart_km.values()) > MOVED_KM:
            yield found(
                Discrepancy.MOVED, record, f"{min(apart_km.values()):.2f} km away, at {record.position}"
            )
        elif isinstance(record, Station):
            kw = defaults.erp_kw(record)
            ours_kw = [
                defaults.erp_kw(e) for e, km in apart_km.items() if km <= MOVED_KM and isinstance(e, Station)
            ]
            if all(abs(each - kw) > _SAME_POWER * kw for each in ours_kw):
                yield found(
                    Discrepancy.OTHER_POWER, record, f"{kw:g} kW in WaveDB, and {max(ours_kw):g} kW here"
                )


def _listed(channels: Iterable[int]) -> str:
    return ", ".join(map(str, channels))


def _sides(records: Records) -> tuple[Sequence[Record], list[Record]]:
    others = (found for source, found in records.items() if source is not Source.WAVEDB)
    return records.get(Source.WAVEDB, ()), list(chain(*others))


def _placed(records: Iterable[Record]) -> Iterator[Placed]:
    return (each for each in records if isinstance(each, Placed))


def _kind(record: Placed) -> tuple[str, str]:
    return table_of(record), record.country if isinstance(record, Station) else "US"


def _kinds(records: Iterable[Record]) -> set[tuple[str, str]]:
    return set(map(_kind, _placed(records)))


def _owner(record: Placed) -> str:
    if isinstance(record, Station) and record.facility_id and record.country != "CA":
        return record.facility_id
    return call_sign_stem(name_of(record))


def _spot(position: Position) -> object:
    return round(position.lat, 2), round(position.lon, 2)


def _neighbourhood(record: Placed) -> object:
    """Twins that fall on two sides of a boundary are both protected, which does no harm."""
    return type(record), record.channel, _spot(record.position)


def _covers(one: Placed, other: Placed, patterns: Mapping[str, Pattern]) -> bool:
    if distance_km(one.position, other.position) > SAME_PLACE_KM:
        return False
    if isinstance(one, Station) and isinstance(other, Station):
        aerials = ((each, patterns.get(each.antenna_id or "")) for each in (one, other))
        return stations.covers(one, other) and stations.radiates_as_widely(*aerials)
    if isinstance(one, ReceiveSite | BasLink) and isinstance(other, ReceiveSite | BasLink):
        ends = one.station_position, other.station_position
        same_way = (
            ends[0] is not None and ends[1] is not None and distance_km(ends[0], ends[1]) <= SAME_PLACE_KM
        )
        return same_way and not (isinstance(one, ReceiveSite) and one.presumed)
    return True
