"""A worker's task: growing the zones that reach a block of squares, and making those squares' shards."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from tvws.build import congestion, square_arrays
from tvws.build.check import Probe, ProbePicker, check_runs
from tvws.build.scanline import States, as_square
from tvws.geo.outline import Area, us_land
from tvws.geo.places import Box
from tvws.geo.rings import Rings, rings_of
from tvws.geo.squares import CELLS_PER_DEGREE, Square
from tvws.grid import chunks, overviews
from tvws.grid.format import COVERAGE, LESS_CONGESTED, STATIC_MASK
from tvws.protection.model import Protection
from tvws.protection.zones import Zone, zones_of
from tvws.rules.model import Case, RuleSet
from tvws.terrain.surface import Terrain


@dataclass(frozen=True, slots=True)
class SquareGround:
    """What a square's states are worked out from."""

    box: Box
    land: Area | None  # None: that of the United States, with their shore
    terrain: Terrain | None


@dataclass(frozen=True, slots=True)
class SquareRequest:
    square: Square
    ground: SquareGround | bytes  # or else its states, as an earlier build gave them
    protections: list[int]  # the numbers of those that can reach it


@dataclass(frozen=True, slots=True)
class SquareResult:
    states: bytes
    shards: dict[str, bytes | None]  # by array
    samples: dict[str, bytes]
    probes: list[Probe]
    runs: list[bytes]  # each band of each chunk, as the lookup reads it
    closed_to_test: bytes = b""  # as `SquareCongestion` packs it, if the rules have such a test


def fill_block(
    requests: Sequence[SquareRequest], protections: Sequence[Protection], rules: RuleSet
) -> list[SquareResult]:
    """Fills a block of squares.

    A protection is grown when the first square needs it, and forgotten after the last. It is grown only by
    the separations of the heights that occur in the squares that it reaches.
    """
    states = [states_of(request, rules) for request in requests]
    cases = [square_arrays.cases_in(square_states, rules) for square_states in states]
    needed: dict[int, set[Case]] = defaultdict(set)
    for request, square_cases in zip(requests, cases, strict=True):
        for number in request.protections:
            needed[number] |= square_cases
    grown: dict[int, list[Zone]] = {}
    uses_left = Counter(number for request in requests for number in request.protections)
    results = []
    for request, square_states, square_cases in zip(requests, states, cases, strict=True):
        ungrown = (number for number in request.protections if number not in grown)
        grown |= {number: list(zones_of(protections[number], rules, needed[number])) for number in ungrown}
        zones = [
            zone
            for number in request.protections
            for zone in grown[number]
            if not zone.cases.isdisjoint(square_cases)
        ]
        result = fill_square(request.square, square_states, zones, rules)
        if isinstance(ground := request.ground, SquareGround):
            # Now, while the tiles are still decoded.
            result = replace(result, probes=[probe.surveyed(ground.terrain) for probe in result.probes])
        results.append(result)
        uses_left.subtract(request.protections)
        grown = {number: grown_zones for number, grown_zones in grown.items() if uses_left[number]}
    return results


def states_of(request: SquareRequest, rules: RuleSet) -> States:
    if isinstance(ground := request.ground, bytes):
        return chunks.decode(ground, "u1").reshape(CELLS_PER_DEGREE, -1).copy()
    return square_arrays.states_of(
        request.square, ground.box, _land(ground), ground.terrain, rules, with_shore=ground.land is None
    )


def _land(ground: SquareGround) -> list[Rings] | None:
    if ground.land is not None:
        return [rings_of(ground.land)]
    return None if us_land().covers(ground.box) else list(map(_us_rings, us_land().parts_near(ground.box)))


@cache
def _us_rings(number: int) -> Rings:
    return rings_of(us_land().parts[number])


def fill_square(square: Square, states: States, zones: Sequence[Zone], rules: RuleSet) -> SquareResult:
    if not states.any():
        return SquareResult(chunks.encode(states), dict.fromkeys((COVERAGE, STATIC_MASK)), {}, [], [])
    coverage = square_arrays.coverage_of(states, rules)
    picker = ProbePicker(square, states)
    zones = square_arrays.with_reserved(square, zones, rules)
    flags, closed_to_test = (
        congestion.congestion_of(square, states, zones, rules.congestion) if rules.congestion else (None, b"")
    )
    encoded, sampled, runs = [], [], list[bytes]()
    for number, chunk in enumerate(square_arrays.static_masks(square, states, zones, rules, flags)):
        masks = chunk.cells()
        picker.see(number, masks)
        encoded.append(chunks.encode_unless_blank(masks))
        sampled.append(overviews.thinned(masks).copy())
        bands = list(chunk.packed_bands(chunk_coverage := coverage[chunks.cells_of(number)]))
        check_runs(square, number, bands, chunk_coverage, masks)
        runs += bands
    small_arrays = {COVERAGE: coverage} | ({} if flags is None else {LESS_CONGESTED: flags})
    shards = {name: chunks.shard_of(array) for name, array in small_arrays.items()}
    samples = {name: overviews.sample(array) for name, array in small_arrays.items()}
    shards[STATIC_MASK] = chunks.shard(encoded)
    samples[STATIC_MASK] = chunks.encode(as_square(sampled))
    return SquareResult(chunks.encode(states), shards, samples, picker.probes(), runs, closed_to_test)
