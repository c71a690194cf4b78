"""All the protections that can reach an area."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import shapely

from tvws.geo.geodesy import distance_km
from tvws.geo.places import Box, Position
from tvws.geo.squares import Cell
from tvws.propagation.contour import Contour, contour, greatest_radius_km
from tvws.propagation.curves import MAX_DISTANCE_KM
from tvws.propagation.terrain import Terrain
from tvws.protection import kinds
from tvws.protection.distance import gap_km
from tvws.protection.footprint import Footprint
from tvws.protection.model import Protection, greatest_km
from tvws.records.facilities import SAME_SITE_KM, BasLink, Facilities, Pattern, ReceiveSite, Station
from tvws.records.registrations import MicrophoneUse, Use
from tvws.report import Note, Outcome
from tvws.rules.channels import adjacent_to
from tvws.rules.model import RuleSet

Transmitter = tuple[Station, Pattern | None]
Traced = tuple[Contour, Protection | None]


@dataclass(frozen=True, slots=True)
class Inputs:
    """Everything that decides what is protected."""

    facilities: Facilities
    uses: Sequence[Use]  # of the registrations
    terrain: Terrain | None  # None: flat
    rules: RuleSet

    def transmitters(self, stations: Iterable[Station]) -> list[Transmitter]:
        patterns: dict[str | None, Pattern] = {each.antenna_id: each for each in self.facilities.patterns}
        return [(station, patterns.get(station.antenna_id)) for station in stations]


def trace(transmitters: Sequence[Transmitter], terrain: Terrain | None, rules: RuleSet) -> list[Traced]:
    contours = (contour(station, pattern, terrain, rules) for station, pattern in transmitters)
    return [(each, kinds.station(each, rules)) for each in contours]


def gather(
    inputs: Inputs,
    area: Sequence[Box],
    notes: list[Note],
    tracer: Callable[[Sequence[Transmitter], Terrain | None, RuleSet], Iterable[Traced]] = trace,
) -> list[Protection]:
    """`tracer` does the slow part; a build passes one that runs on its workers."""
    rules, reaches = inputs.rules, _reach_test(area)
    sites, received, needed = _near(inputs, reaches)
    ordered = sorted(
        needed, key=lambda each: (Cell.at(each.position).square, each.position, each.model_dump_json())
    )
    traced = list(tracer(inputs.transmitters(ordered), inputs.terrain, rules))
    contours = {each.station: each for each, _ in traced}
    notes += _station_notes(contours.values(), flat=inputs.terrain is None)

    found = [*kinds.listed_sites(rules), *(protection for _, protection in traced if protection)]
    for site, stations in zip(sites, received, strict=True):
        gap = to_contour_km(site, [contours[each] for each in stations])
        if site.presumed and gap is not None and not 0 < gap <= rules.receive_site_within_km:
            where = "inside" if gap <= 0 else f"{gap:.0f} km from"
            reason = f"{site.name} is {where} the contour of {site.station_call_sign}"
            notes.append(Note(Outcome.NOTICE, f"{reason}, so by §15.713(c) it has no receive site"))
            continue
        found += kinds.receive_site(site, gap, rules)
        if not stations:
            reason = f"the station that {site.name} receives on channel {site.channel} is unknown"
            notes.append(Note(Outcome.ADJUSTED, f"{reason}; its wedge is protected at full length"))
    for use in (*inputs.facilities.bas_links, *inputs.uses):
        found += protections_of(use, rules)
    for base in inputs.facilities.land_mobile:
        found += kinds.land_mobile(base, rules)
    return [each for each in found if reaches(each.footprint.origin, each.reach_km)]


def protections_of(use: Use, rules: RuleSet) -> Iterator[Protection]:
    """For the uses that depend on no other record, which are all that can have a schedule."""
    if isinstance(use, BasLink):
        yield from kinds.bas_link(use, rules)
    elif isinstance(use, MicrophoneUse):
        yield from kinds.microphones(use, rules)


def stations_needed(inputs: Inputs, area: Sequence[Box]) -> set[Station]:
    """Those whose contours `gather` will trace."""
    return _near(inputs, _reach_test(area))[2]


def _near(
    inputs: Inputs, reaches: Callable[[Position, float], bool]
) -> tuple[list[ReceiveSite], list[list[Station]], set[Station]]:
    sites = [*inputs.facilities.receive_sites, *(use for use in inputs.uses if isinstance(use, ReceiveSite))]
    sites = [site for site in sites if reaches(site.position, inputs.rules.receive_site.wedge.co_channel_km)]
    received = stations_received(sites, inputs.facilities.stations)
    needed = {*_stations_in_reach(inputs, reaches), *(each for found in received for each in found)}
    return sites, received, needed


def stations_received(sites: Sequence[ReceiveSite], stations: Iterable[Station]) -> list[list[Station]]:
    """For each site, the records that can be its station: by channel and position, or else call sign."""
    on_channel = defaultdict(list)
    for station in stations:
        on_channel[station.channel].append(station)
    return [[each for each in on_channel[site.channel] if _is_received(site, each)] for site in sites]


def to_contour_km(site: ReceiveSite, contours: Sequence[Contour]) -> float | None:
    """Where several records fit, the farthest contour gives the longest wedge."""
    return max((gap_km(Footprint.contour(each), site.position) for each in contours), default=None)


def _is_received(site: ReceiveSite, station: Station) -> bool:
    if site.station_position is None:
        return station.call_sign == site.station_call_sign
    return (
        abs(station.position.lat - site.station_position.lat) < 0.1
        and distance_km(station.position, site.station_position) < SAME_SITE_KM
    )


def _reach_test(area: Sequence[Box]) -> Callable[[Position, float], bool]:
    tree = shapely.STRtree([shapely.box(*box.bounds) for box in area])

    def reaches(origin: Position, km: float) -> bool:
        return any(tree.query(shapely.box(*box.bounds)).size for _, box in Box.at(origin).padded(km).turns())

    return reaches


def _stations_in_reach(inputs: Inputs, reaches: Callable[[Position, float], bool]) -> Iterator[Station]:
    rules, flat = inputs.rules, inputs.terrain is None
    beyond_km = max(greatest_km(rule.separations) for rule in (rules.tv, rules.foreign_tv))
    # Any other channel is neither offered nor beside one that is.
    offered = {*rules.channels, *(each for channel in rules.channels for each in adjacent_to(channel))}
    for station in (each for each in inputs.facilities.stations if each.channel in offered):
        if reaches(station.position, beyond_km) or (
            reaches(station.position, MAX_DISTANCE_KM + beyond_km)
            and reaches(station.position, greatest_radius_km(station, rules, flat=flat) + beyond_km)
        ):
            yield station


def _station_notes(contours: Iterable[Contour], *, flat: bool) -> Iterator[Note]:
    for each in contours:
        name = f"{each.station.call_sign} on channel {each.station.channel}"
        if each.off_terrain:
            yield Note(
                Outcome.ADJUSTED, f"{name} is outside the terrain; its height is taken at the greatest"
            )
        if flat and each.station.haat_m is None:
            yield Note(
                Outcome.ADJUSTED, f"{name} has no filed HAAT; on flat terrain its mast's height is used"
            )
