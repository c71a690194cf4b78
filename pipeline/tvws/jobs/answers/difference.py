"""Comparing two generations, and the records that each was built from."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tvws.analysis.cell_changes import GenerationPair
from tvws.analysis.cells import served_squares
from tvws.analysis.difference import GROUND, WAYS, Difference, OtherCauses, Suspects, compare
from tvws.analysis.selection import ChannelChoice, ChannelList
from tvws.analysis.zones import Feature
from tvws.build.reach import identity
from tvws.errors import InputError
from tvws.geo.rings import rings_of
from tvws.geo.squares import Square
from tvws.grid.answer import check_hours, grid_warnings
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import Description
from tvws.grid.generations import Generations
from tvws.jobs.inputs import inputs_built_from, with_terrain
from tvws.lookup.earlier_grids import completed
from tvws.progress import Progress
from tvws.protection.gather import Inputs, gather
from tvws.protection.model import Protection, Reason
from tvws.protection.reception import stations_received
from tvws.protection.zones import by_square, zones_of
from tvws.records.facilities import Facilities, ReceiveSite
from tvws.rules import rule_set
from tvws.rules.channels import ChannelSet
from tvws.rules.model import device_name
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice
from tvws.times import HOUR, Hours
from tvws.user_files.population import Population

_NONE = ChannelSet(0)


def difference(
    settings: Settings,
    names: Sequence[str],
    device: str | None,
    period: Hours | None,
    progress: Progress,
    *,
    drawn: bool = False,
    population: Population | None = None,
    channels: ChannelList = None,
) -> tuple[Difference, list[Feature]]:
    """Compare two generations.

    One name is compared with the generation in service. With no name, the generation in service is compared
    with the one before it.
    """
    old, new = _generations(Generations(Home.of(settings)), names)
    sides = old.description, new.description
    name = _shared_device(*sides, device)
    choice = ChannelChoice.of(sides[1], channels, sides[0].channel_edges_mhz)
    start, end = max(side.start for side in sides), min(side.hours.end for side in sides)
    hours = period or Hours(start, max((end - start) // HOUR, 0))
    for side in sides if period else ():
        check_hours(side.hours, hours.start)
        check_hours(side.hours, hours.end - HOUR)
    squares = sorted({*served_squares(old), *served_squares(new)})
    warnings = []
    try:
        suspects = _suspects(settings, sides, name, hours, squares)
    except InputError as error:
        suspects = {}
        warnings = [f"No party can be named: {error}."]
    pair = GenerationPair(old, new, name, hours, choice)
    unlike = _unlike(*sides, name)
    others = _other_causes(*sides, unlike)
    comparison, features = compare(pair, squares, suspects, others, population, progress, drawn=drawn)
    comparison.warnings = warnings + [f"They were built with different {what}." for what in unlike]
    comparison.warnings += grid_warnings(sides[1])
    comparison.records = completed(sides[1], Home.of(settings)).records
    comparison.credits = sorted({credit for side in sides for credit in side.credits})
    comparison.credits += population.credits if population else []
    if not hours.count:
        comparison.warnings.append("They have no hour in common, so bookings are left out.")
    return comparison, features


def _shared_device(old: Description, new: Description, device: str | None) -> str:
    if not (shared := [name for name in new.device_classes if name in old.device_classes]):
        raise InputError(
            f"the two have no device class in common: {old.generation} has {', '.join(old.device_classes)}, "
            f"and {new.generation} has {', '.join(new.device_classes)}; `tvws study` can compare two classes"
        )
    return device_name(device, shared, new.default_device if new.default_device in shared else shared[0])


def _unlike(old: Description, new: Description, device: str) -> list[str]:
    classes = {rule_set(side.rules, side.profiles).device(device) for side in (old, new)}
    differs = {
        "rules": old.rules != new.rules or len(classes) > 1,
        "terrain": (old.inputs.terrain, old.inputs.canopy_m) != (new.inputs.terrain, new.inputs.canopy_m),
    }
    return [what for what in differs if differs[what]]


def _other_causes(old: Description, new: Description, unlike: Sequence[str]) -> OtherCauses:
    if "rules" not in unlike:
        return OtherCauses(of_the_rest=GROUND) if unlike else OtherCauses()
    change = (
        f"{old.rules} to {new.rules}" if old.rules != new.rules else "another power or height for the class"
    )
    rules = Reason(f"the rules ({change})" + " or the terrain" * ("terrain" in unlike), "rules", "")
    # The rules' limit on height changes the coverage too.
    same_area = (old.inputs.bbox, old.inputs.outline) == (new.inputs.bbox, new.inputs.outline)
    return OtherCauses(rules if same_area else GROUND, rules)


def _generations(generations: Generations, names: Sequence[str]) -> tuple[CheckedFiles, CheckedFiles]:
    if len(names) > 2:
        raise InputError("give at most two generations")
    new = (generations.named(names[1]) if names[1:] else generations.current()).files
    kept = set(generations.names()) - {new.description.generation}
    earlier = [
        *names[:1],
        *(
            publication.generation
            for publication in generations.publications()[::-1]
            if publication.generation in kept
        ),
    ]
    if not earlier:
        raise InputError("only one generation is kept, so there is nothing to compare")
    return generations.named(earlier[0]).files, new


def _suspects(
    settings: Settings, sides: Sequence[Description], device: str, hours: Hours, squares: Sequence[Square]
) -> Suspects:
    """The zones that only one generation has."""
    ground = {"terrain": tuple(sides[1].inputs.terrain), "canopy_m": sides[1].inputs.canopy_m}
    choice = TerrainChoice.of(settings.model_copy(update=ground))
    area = [square.box for square in squares]
    served = set(squares)
    both = [inputs_built_from(settings, side) for side in sides]
    by_key: list[dict[object, Protection]] = []
    for inputs in _only_changed(*both):
        if inputs.facilities.stations:
            inputs = with_terrain(replace(inputs, terrain=choice.files), choice, area)
        by_key.append({})
        for protection in gather(inputs, area, []):
            booked = protection.schedule and (
                protection.schedule.booked(hours) if hours.count else frozenset()
            )
            if booked is None or booked:
                protection = replace(
                    protection, reason=replace(protection.reason, doubt=None, correction=None)
                )
                by_key[-1][protection.reason, identity(protection, inputs.rules), booked] = protection
    suspects = defaultdict(list)
    for way, these, those, rules in zip(
        WAYS, by_key, by_key[::-1], (inputs.rules for inputs in both), strict=True
    ):
        for protection in (these[key] for key in these if key not in those):
            for square, pieces in by_square(zones_of(protection, rules), served).items():
                for zone, part in pieces:
                    closes = rules.applies(zone.cases, rules.device(device))
                    if closes or zone.occupies:
                        piece = replace(
                            zone, rings=rings_of(part), channels=zone.channels if closes else _NONE
                        )
                        suspects[square].append((way, protection.reason, piece))
    return suspects


def _only_changed(old: Inputs, new: Inputs) -> Iterator[Inputs]:
    """Both inputs, cut down to the records that differ, since tracing every contour takes minutes.

    A receive site changes with its station, and needs that station.
    """
    transmitters = [set(side.transmitters(side.facilities.stations)) for side in (old, new)]
    moved = [station for station, _ in transmitters[0] ^ transmitters[1]]
    records = [
        {*side.uses, *side.facilities.receive_sites, *side.facilities.bas_links, *side.facilities.land_mobile}
        for side in (old, new)
    ]
    sites = [record for record in records[0] | records[1] if isinstance(record, ReceiveSite)]
    same = records[0] & records[1]
    same -= {site for site, stations in zip(sites, stations_received(sites, moved), strict=True) if stations}
    received = stations_received([site for site in sites if site not in same], new.facilities.stations)
    needed = {*moved, *(station for stations in received for station in stations)}
    for side in (old, new):
        filed = side.facilities
        facilities = Facilities(
            stations=tuple(station for station in filed.stations if station in needed),
            patterns=filed.patterns,
            receive_sites=tuple(site for site in filed.receive_sites if site not in same),
            bas_links=tuple(link for link in filed.bas_links if link not in same),
            land_mobile=tuple(site for site in filed.land_mobile if site not in same),
        )
        yield replace(side, facilities=facilities, uses=[use for use in side.uses if use not in same])
