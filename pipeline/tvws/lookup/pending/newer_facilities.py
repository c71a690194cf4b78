"""The FCC's records that a grid lacks, because a sync or a correction came after it was built.

It errs toward naming too many: a record that is named needlessly only closes a little more for a while.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

from tvws.geo.places import Box
from tvws.grid.format import Description
from tvws.records.corrections import Correction, corrected_table, digests_of, in_force, name_of_placed
from tvws.records.facilities import (
    OUT_OF_REACH_KM,
    SAME_SITE_KM,
    Placed,
    ReceiveSite,
    Station,
    call_sign_stem,
)
from tvws.records.registrations import Use
from tvws.sources.snapshots import Snapshot

# These change with a new filing, and protect nobody.
_PAPERWORK = ("doubt", "application_id", "site_number", "facility_id")


class _Changes(NamedTuple):
    """The changes to one table."""

    newer: list[Any]  # in force, and perhaps not in the grid
    gone: list[Any]  # perhaps in the grid, and no longer in force
    names: set[str]  # of all those, and of any whose correction is no longer as the grid has it


class NewerFacilities:
    def __init__(
        self,
        about: Description,
        built_from: Snapshot | None,
        current: Snapshot,
        history: Sequence[Correction],
    ) -> None:
        """If the snapshot that the grid was `built_from` is gone, every record counts as newer."""
        self._built_from = built_from
        self._current = current
        self._history = history
        self._corrections = in_force(history)
        self._corrected_now = digests_of(self._corrections)
        # Grids of 0.2 do not say which corrections they have.
        is_unknown = about.inputs.corrections and not about.inputs.last_correction
        self._corrected_then = dict.fromkeys(digests_of(history), "") if is_unknown else about.corrected
        self._filed = cache(current.table)

    def records(self) -> Iterator[Placed]:
        """The facilities that the grid may lack.

        They include the receive sites whose wedges may have grown or turned because their stations changed.
        """
        yield from self._stations.newer
        yield from self._changes("bas_links").newer
        yield from self._changes("land_mobile").newer
        sites = self._changes("receive_sites").newer
        if self.has_changed_stations:
            sites += self.receiving_changed_stations(self._in_force("receive_sites"))
        for site in dict.fromkeys(sites):
            yield from self.toward_its_station(site)

    @property
    def has_changed_stations(self) -> bool:
        return bool(self._stations.names)

    def receiving_changed_stations(self, records: Iterable[Placed | Use]) -> Iterator[ReceiveSite]:
        names = set(map(call_sign_stem, self._stations.names))
        places = defaultdict(list)
        for station in (*self._stations.newer, *self._stations.gone):
            places[station.channel].append(Box.at(station.position).padded(SAME_SITE_KM))
        for site in (record for record in records if isinstance(record, ReceiveSite)):
            station_position = site.station_position
            is_at_changed_station = station_position and any(
                place.contains(station_position) for place in places[site.channel]
            )
            if is_at_changed_station or call_sign_stem(site.station_call_sign or "") in names:
                yield site

    def toward_its_station(self, site: ReceiveSite) -> Iterator[ReceiveSite]:
        """The site as filed; and if its station is not as the site says, toward the station as it is."""
        yield site
        named = self._stations_by_name.get(call_sign_stem(site.station_call_sign or ""), ())
        if not any(_is_surely_received(site, station) for station in named):
            within_reach = Box.at(site.position).padded(OUT_OF_REACH_KM)
            for station in (station for station in named if within_reach.contains(station.position)):
                yield site.model_copy(
                    update={"channel": station.channel, "station_position": station.position}
                )

    def _in_force(self, table: str) -> list[Any]:
        return corrected_table(table, self._filed(table), self._corrections)

    @cached_property
    def _stations_by_name(self) -> dict[str, list[Station]]:
        by_name = defaultdict(list)
        for station in self._in_force("stations"):
            by_name[call_sign_stem(station.call_sign)].append(station)
        return by_name

    @cached_property
    def _stations(self) -> _Changes:
        """The changes to the stations. A station also changes when its antenna's pattern does."""
        changes = self._changes("stations")
        if self._is_as_built("patterns"):
            return changes
        patterns = {*self._filed("patterns")} ^ {*self._filed_then("patterns")}
        antennas = {pattern.antenna_id for pattern in patterns}
        aimed_anew = [station for station in self._in_force("stations") if station.antenna_id in antennas]
        newer = list(dict.fromkeys([*changes.newer, *aimed_anew]))
        return _Changes(newer, changes.gone, changes.names | set(map(name_of_placed, aimed_anew)))

    def _changes(self, table: str) -> _Changes:
        now, then = (_by_name(digests, table) for digests in (self._corrected_now, self._corrected_then))
        if self._is_as_built(table) and now == then:
            return _Changes([], [], set())
        filed = self._filed(table)
        filed_then = filed if self._is_as_built(table) else self._filed_then(table)

        # What the grid made of a name that was corrected cannot be told from its snapshot. So either nothing
        # about that name has changed, or all of its records count as newer.
        of_corrected = [
            {record for record in side if name_of_placed(record) in then} for side in (filed, filed_then)
        ]
        refiled = set(map(name_of_placed, of_corrected[0] ^ of_corrected[1]))
        unknown = {name for name in then if now.get(name) != then[name] or name in refiled}
        after, before = (
            {_essentials(record): record for record in side if name_of_placed(record) not in then}
            for side in (self._in_force(table), filed_then)
        )
        newer = [record for key, record in after.items() if key not in before]
        newer += (record for record in self._in_force(table) if name_of_placed(record) in unknown)
        gone = [record for key, record in before.items() if key not in after]
        gone += (record for record in of_corrected[1] if name_of_placed(record) in unknown)
        for correction in (
            change for change in self._history if change.table == table and change.name in unknown
        ):
            gone += filter(None, (edit.corrected for edit in correction.edits or ()))
        return _Changes(newer, gone, unknown | set(map(name_of_placed, [*newer, *gone])))

    def _is_as_built(self, table: str) -> bool:
        old = self._built_from
        return old is not None and old.manifest.tables.get(table) == self._current.manifest.tables.get(table)

    def _filed_then(self, table: str) -> list[Any]:
        return self._built_from.table(table) if self._built_from else []


def _by_name(digests: dict[str, str], table: str) -> dict[str, str]:
    return {key.partition(" ")[2]: digest for key, digest in digests.items() if key.startswith(f"{table} ")}


def _essentials(record: Placed) -> object:
    return tuple(value for name, value in vars(record).items() if name not in _PAPERWORK)


def _is_surely_received(site: ReceiveSite, station: Station) -> bool:
    if station.channel != site.channel:
        return False
    if site.station_position is None:
        return station.call_sign == site.station_call_sign
    # The corners of this box are still within the same site.
    return Box.at(station.position).padded(SAME_SITE_KM / 2).contains(site.station_position)
