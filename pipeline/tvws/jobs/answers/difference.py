"""Comparing two generations, and the records that each was built from."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tvws.analysis.cell_changes import GenerationPair
from tvws.analysis.cells import served_squares
from tvws.analysis.difference import GROUND, WAYS, Difference, OtherCauses, Suspects, compare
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
) -> tuple[Difference, list[Feature]]:
    """With one name, against the generation in service; with none, from the one before that."""
    old, new = _generations(Generations(Home.of(settings)), names)
    sides = old.description, new.description
    name = _shared_device(*sides, device)
    start, end = max(each.start for each in sides), min(each.hours.end for each in sides)
    hours = period or Hours(start, max((end - start) // HOUR, 0))
    for about in sides if period else ():
        check_hours(about.hours, hours.start)
        check_hours(about.hours, hours.end - HOUR)
    squares, warnings = sorted({*served_squares(old), *served_squares(new)}), []
    try:
        suspects = _suspects(settings, sides, name, hours, squares)
    except InputError as error:
        suspects, warnings = {}, [f"No party can be named: {error}."]
    pair, unlike = GenerationPair(old, new, name, hours), _unlike(*sides, name)
    others = _other_causes(*sides, unlike)
    found, features = compare(pair, squares, suspects, others, population, progress, drawn=drawn)
    found.warnings = warnings + [f"They were built with different {what}." for what in unlike]
    found.warnings += grid_warnings(sides[1])
    found.records = completed(sides[1], Home.of(settings)).records
    found.credits = sorted({credit for about in sides for credit in about.credits})
    found.credits += population.credits if population else []
    if not hours.count:
        found.warnings.append("They have no hour in common, so bookings are left out.")
    return found, features


def _shared_device(old: Description, new: Description, device: str | None) -> str:
    if not (shared := [each for each in new.device_classes if each in old.device_classes]):
        raise InputError(
            f"the two have no device class in common: {old.generation} has {', '.join(old.device_classes)}, "
            f"and {new.generation} has {', '.join(new.device_classes)}; `tvws study` can compare two classes"
        )
    return device_name(device, shared, new.default_device if new.default_device in shared else shared[0])


def _unlike(old: Description, new: Description, device: str) -> list[str]:
    classes = {rule_set(each.rules, each.profiles).device(device) for each in (old, new)}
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
        *(each.generation for each in generations.publications()[::-1] if each.generation in kept),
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
    area, served = [each.box for each in squares], set(squares)
    both = [inputs_built_from(settings, each) for each in sides]
    by_key: list[dict[object, Protection]] = []
    for inputs in _only_changed(*both):
        if inputs.facilities.stations:
            inputs = with_terrain(replace(inputs, terrain=choice.files), choice, area)
        by_key.append({})
        for each in gather(inputs, area, []):
            booked = each.schedule and (each.schedule.booked(hours) if hours.count else frozenset())
            if booked is None or booked:
                each = replace(each, reason=replace(each.reason, doubt=None, correction=None))
                by_key[-1][each.reason, identity(each, inputs.rules), booked] = each
    found = defaultdict(list)
    for way, own, other, rules in zip(WAYS, by_key, by_key[::-1], (each.rules for each in both), strict=True):
        for each in (own[key] for key in own if key not in other):
            for square, pieces in by_square(zones_of(each, rules), served).items():
                for zone, part in pieces:
                    closes = rules.applies(zone.cases, rules.device(device))
                    if closes or zone.occupies:
                        piece = replace(
                            zone, rings=rings_of(part), channels=zone.channels if closes else _NONE
                        )
                        found[square].append((way, each.reason, piece))
    return found


def _only_changed(old: Inputs, new: Inputs) -> Iterator[Inputs]:
    """Tracing every contour would take minutes. A receive site changes with its station, and needs it."""
    transmitters = [set(each.transmitters(each.facilities.stations)) for each in (old, new)]
    moved = [station for station, _ in transmitters[0] ^ transmitters[1]]
    records = [
        {*each.uses, *each.facilities.receive_sites, *each.facilities.bas_links, *each.facilities.land_mobile}
        for each in (old, new)
    ]
    sites = [each for each in records[0] | records[1] if isinstance(each, ReceiveSite)]
    same = records[0] & records[1]
    same -= {site for site, found in zip(sites, stations_received(sites, moved), strict=True) if found}
    received = stations_received([e for e in sites if e not in same], new.facilities.stations)
    needed = {*moved, *(each for found in received for each in found)}
    for own in (old, new):
        held = own.facilities
        facilities = Facilities(
            stations=tuple(each for each in held.stations if each in needed),
            patterns=held.patterns,
            receive_sites=tuple(each for each in held.receive_sites if each not in same),
            bas_links=tuple(each for each in held.bas_links if each not in same),
            land_mobile=tuple(each for each in held.land_mobile if each not in same),
        )
        yield replace(own, facilities=facilities, uses=[each for each in own.uses if each not in same])
