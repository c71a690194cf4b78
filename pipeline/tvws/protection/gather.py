"""All the protections that can reach an area."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import shapely

from tvws.errors import MissingTerrainError
from tvws.geo.places import Box, Position
from tvws.geo.squares import Cell
from tvws.propagation.antenna_height import antenna_height
from tvws.propagation.contour import Contour, contour
from tvws.propagation.curves import MAX_DISTANCE_KM
from tvws.propagation.radius import greatest_radius_km
from tvws.protection import kinds
from tvws.protection.model import Protection, greatest_km
from tvws.protection.reception import following_their_stations, site_protections, stations_received
from tvws.records.facilities import BasLink, Facilities, Pattern, ReceiveSite, Station
from tvws.records.registrations import MicrophoneUse, Use
from tvws.report import Note, Outcome
from tvws.rules.channels import adjacent_to
from tvws.rules.model import RuleSet
from tvws.terrain.haat import survey
from tvws.terrain.surface import Terrain

Transmitter = tuple[Station, Pattern | None]
Traced = tuple[Contour, Protection | None]
Reaches = Callable[[Position, float], bool]  # whether the area is within so many kilometres of the place


@dataclass(frozen=True, slots=True)
class Inputs:
    """Everything that decides what is protected."""

    facilities: Facilities
    uses: Sequence[Use]  # of the registrations
    terrain: Terrain | None  # None: flat
    rules: RuleSet

    def transmitters(self, stations: Iterable[Station]) -> list[Transmitter]:
        patterns: dict[str | None, Pattern] = {
            pattern.antenna_id: pattern for pattern in self.facilities.patterns
        }
        return [(station, patterns.get(station.antenna_id)) for station in stations]


def trace(transmitters: Sequence[Transmitter], terrain: Terrain | None, rules: RuleSet) -> list[Traced]:
    contours = (contour(station, pattern, terrain, rules) for station, pattern in transmitters)
    return [(station_contour, kinds.station(station_contour, rules)) for station_contour in contours]


def gather(
    inputs: Inputs,
    area: Sequence[Box],
    notes: list[Note],
    tracer: Callable[[Sequence[Transmitter], Terrain | None, RuleSet], Iterable[Traced]] = trace,
) -> list[Protection]:
    """Returns every protection that can reach the area.

    `tracer` traces the contours, which is the slow part. A build passes one that runs on its workers.
    """
    rules = inputs.rules
    reaches = _reach_test(area)
    sites, received, needed, if_higher = _near(inputs, reaches)
    needed |= {station for station in if_higher if _reaches_when_surveyed(station, inputs, reaches)}
    ordered = sorted(
        needed,
        key=lambda station: (Cell.at(station.position).square, station.position, station.model_dump_json()),
    )
    traced = list(tracer(inputs.transmitters(ordered), inputs.terrain, rules))
    contours = {traced_contour.station: traced_contour for traced_contour, _ in traced}
    notes += _height_notes(contours.values())

    protections = [*kinds.listed_sites(rules), *(protection for _, protection in traced if protection)]
    for site, stations in zip(sites, received, strict=True):
        protections += site_protections(site, [contours[station] for station in stations], rules, notes)
    for use in (*inputs.facilities.bas_links, *inputs.uses):
        protections += protections_of(use, rules)
    for base in inputs.facilities.land_mobile:
        protections += kinds.land_mobile(base, rules)
    return [
        protection for protection in protections if reaches(protection.footprint.origin, protection.reach_km)
    ]


def protections_of(use: Use, rules: RuleSet) -> Iterator[Protection]:
    """Yields the protections of a use that depends on no other record.

    Only such uses can have a schedule.
    """
    if isinstance(use, BasLink):
        yield from kinds.bas_link(use, rules)
    elif isinstance(use, MicrophoneUse):
        yield from kinds.microphones(use, rules)


def stations_needed(inputs: Inputs, area: Sequence[Box]) -> tuple[set[Station], set[Station]]:
    """Returns the stations that `gather` will trace, and those that it will first test on the terrain.

    It tests the second set only if there is terrain.
    """
    return _near(inputs, _reach_test(area))[2:]


def _near(
    inputs: Inputs, reaches: Reaches
) -> tuple[list[ReceiveSite], list[list[Station]], set[Station], set[Station]]:
    """Finds the records that can reach the area.

    Returns the receive sites, each site's stations, all the stations that are needed, and the other stations
    that would reach the area if they were higher.
    """
    stations = inputs.facilities.stations
    wedge_km = inputs.rules.receive_site.wedge.co_channel_km
    sites = [*inputs.facilities.receive_sites, *(use for use in inputs.uses if isinstance(use, ReceiveSite))]
    sites = following_their_stations([site for site in sites if reaches(site.position, wedge_km)], stations)
    received = stations_received(sites, stations)
    at_any_height = list(_on_channels_offered(inputs, reaches))
    needed = {
        station for station in at_any_height if _in_reach(station, station.height_amsl_m, inputs, reaches)
    }
    needed |= {station for site_stations in received for station in site_stations}
    return sites, received, needed, set(at_any_height) - needed


def _reach_test(area: Sequence[Box]) -> Reaches:
    tree = shapely.STRtree([shapely.box(*box.bounds) for box in area])

    def reaches(origin: Position, km: float) -> bool:
        return any(
            tree.query(shapely.box(*box.bounds)).size
            for _, box in Box.at(origin).padded(km).split_at_antimeridian()
        )

    return reaches


def _on_channels_offered(inputs: Inputs, reaches: Reaches) -> Iterator[Station]:
    """Yields the stations on or beside an offered channel that could reach the area from some height."""
    channels = inputs.rules.channels
    congestion = inputs.rules.congestion
    offered = {*channels, *(adjacent for channel in channels for adjacent in adjacent_to(channel))}
    # A station on a channel that no class has still makes its band more congested.
    offered.update(*(counted for counted, _ in congestion.bands.values()) if congestion else ())
    for station in inputs.facilities.stations:
        if station.channel in offered and _in_reach(station, None, inputs, reaches):
            yield station


def _in_reach(station: Station, amsl_m: float | None, inputs: Inputs, reaches: Reaches) -> bool:
    rules = inputs.rules
    position = station.position
    flat = inputs.terrain is None
    beyond_km = _farthest_from_a_contour_km(rules)
    return reaches(position, beyond_km) or (
        reaches(position, MAX_DISTANCE_KM + beyond_km)
        and reaches(position, greatest_radius_km(station, rules, amsl_m, flat=flat) + beyond_km)
    )


@lru_cache(maxsize=16)
def _farthest_from_a_contour_km(rules: RuleSet) -> float:
    return max(greatest_km(rule.separations) for rule in (rules.tv, rules.foreign_tv))


def _reaches_when_surveyed(station: Station, inputs: Inputs, reaches: Reaches) -> bool:
    """Whether a station that is out of reach at its filed height is in reach once it is surveyed.

    Where there is no terrain, the filed height stands.
    """
    if inputs.terrain is None:
        return False
    try:
        surroundings = survey(inputs.terrain, station.position)
    except MissingTerrainError:
        return False
    return _in_reach(
        station, antenna_height(station, surroundings).highest_m + surroundings.canopy_m, inputs, reaches
    )


def _height_notes(contours: Iterable[Contour]) -> Iterator[Note]:
    for station_contour in contours:
        if station_contour.height_doubt:
            name = f"{station_contour.station.call_sign} on channel {station_contour.station.channel}"
            yield Note(Outcome.ADJUSTED, f"{name} {station_contour.height_doubt}")
