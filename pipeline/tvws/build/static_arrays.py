"""What holds at all hours: `coverage` and `static_mask`. Only squares whose inputs changed are filled."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from tvws.build import contours, static_overviews
from tvws.build.cache import key_of
from tvws.build.check import Probe
from tvws.build.context import BuildContext
from tvws.build.drawable import with_drawable_areas
from tvws.build.reach import identity, squares_reached
from tvws.build.square_task import SquareGround, SquareRequest, fill_block
from tvws.build.workers import Stage
from tvws.geo.outline import Outline
from tvws.geo.places import Box
from tvws.geo.squares import Square
from tvws.grid.format import COVERAGE, STATIC_MASK, regions_of, shard_name
from tvws.grid.run_files import RunFile
from tvws.protection.gather import Inputs, gather
from tvws.protection.model import Protection
from tvws.report import Note
from tvws.rules.model import RuleSet

BLOCK_DEGREES = 4
_FEW = 200  # squares, which in such blocks would leave workers idle

Checksums = dict[str, str | None]  # of a square's shards, by array


@dataclass(frozen=True, slots=True)
class StaticArrays:
    """All that a later build with the same static inputs needs, to share every square unseen."""

    squares: dict[Square, Checksums]
    scheduled: list[Protection]  # any that the snapshot itself holds
    overviews: dict[str, str | None]  # checksums, by file
    coarse_terrain: bool
    closed_to_test: dict[Square, bytes]  # as `SquareResult` has it

    @property
    def checksums(self) -> list[str | None]:
        return [
            checksum for by_name in (*self.squares.values(), self.overviews) for checksum in by_name.values()
        ]


@dataclass(frozen=True, slots=True)
class StaticResult:
    arrays: StaticArrays
    protections: list[Protection]
    probes: list[Probe]  # in the squares that were filled
    count: int  # of those


def share(
    context: BuildContext, squares: Mapping[Square, Checksums], within: Mapping[Square, object]
) -> None:
    regions = regions_of(within)
    context.draft.share(
        {
            shard_name(regions, array, square): checksum
            for square, checksums in squares.items()
            for array, checksum in checksums.items()
        }
    )


def fill(
    context: BuildContext,
    inputs: Inputs,
    boxes: Mapping[Square, Box],
    outline: Outline | None,
    notes: list[Note],
) -> StaticResult:
    """Fills the squares whose inputs changed, and shares the rest. No outline means the United States."""
    gathered = gather(inputs, list(boxes.values()), notes, partial(contours.trace_contours, context))
    always = with_drawable_areas(
        context, [protection for protection in gathered if protection.schedule is None], notes
    )
    protections = {identity(protection, context.rules): protection for protection in always}
    # In one order, since the reserved channels' outlines depend on it in their last digits.
    reaching: dict[Square, list[bytes]] = {square: [] for square in boxes}
    for key in sorted(protections):
        for square in squares_reached(protections[key], boxes):
            reaching[square].append(key)
    grounds = {
        square: SquareGround(
            box, outline.within(box) if outline else None, inputs.terrain and inputs.terrain.around([square])
        )
        for square, box in boxes.items()
    }
    ground_keys = {square: _ground_key(square, ground, context.rules) for square, ground in grounds.items()}
    keys = {
        square: key_of("square", ground_keys[square], context.rules.key, b"".join(reaching[square]))
        for square in boxes
    }
    cached = context.cache.get("square", keys.values())
    done = dict[Square, Checksums]()
    closed_to_test = dict[Square, bytes]()
    for square, key in keys.items():
        if key in cached and context.draft.can_share(*cached[key][0].values()):
            done[square], closed_to_test[square] = cached[key]
    share(context, done, boxes)

    changed = [square for square in boxes if square not in done]
    regions = regions_of(boxes)
    states = context.cache.get("states", [ground_keys[square] for square in changed])
    blocks = blocks_of(changed)

    def call(block: Sequence[Square]) -> tuple[object, ...]:
        numbers: dict[bytes, int] = {}
        requests = [
            SquareRequest(
                square,
                states.get(ground_keys[square])
                or replace(grounds[square], terrain=context.for_workers(grounds[square].terrain)),
                [numbers.setdefault(key, len(numbers)) for key in reaching[square]],
            )
            for square in block
        ]
        return requests, [protections[key] for key in numbers], context.rules

    probes: list[Probe] = []
    stage = Stage("squares", len(blocks), 0.15, sizes=list(map(len, blocks)))
    for number, results in context.workers.each(stage, fill_block, map(call, blocks)):
        by_square = dict(zip(blocks[number], results, strict=True))
        written = context.draft.write(
            {
                shard_name(regions, array, square): data
                for square, result in by_square.items()
                for array, data in result.shards.items()
            }
        )
        for square, result in by_square.items():
            done[square] = {array: written[shard_name(regions, array, square)] for array in result.shards}
            static_overviews.keep(context, done[square], result.samples)
            if context.run_files and result.runs:
                RunFile(context.run_files, (done[square][COVERAGE], done[square][STATIC_MASK])).write(
                    result.runs
                )
            probes += result.probes
            context.cache.put("states", ground_keys[square], result.states)
            closed_to_test[square] = result.closed_to_test
            context.cache.put_once_checked("square", keys[square], (done[square], result.closed_to_test))
        context.cache.save()
    is_coarse = any(ground.terrain and ground.terrain.is_coarse(ground.box) for ground in grounds.values())
    scheduled = [protection for protection in gathered if protection.schedule]
    static = StaticArrays(done, scheduled, static_overviews.write(context, done), is_coarse, closed_to_test)
    return StaticResult(static, list(protections.values()), probes, len(changed))


def blocks_of(squares: Sequence[Square]) -> list[list[Square]]:
    """Groups neighbours, which share most of their zones, so that each zone is grown fewer times."""
    side = BLOCK_DEGREES if len(squares) >= _FEW else 2
    blocks = defaultdict(list)
    for square in sorted(squares):
        blocks[square.south // side, square.west // side].append(square)
    return [blocks[key] for key in sorted(blocks)]


def _ground_key(square: Square, ground: SquareGround, rules: RuleSet) -> bytes:
    land = None if ground.land is None else ground.land.wkb
    return key_of(
        "states",
        square,
        ground.box,
        land,
        ground.terrain and ground.terrain.fingerprint,
        rules.heights.steps_m,
    )
