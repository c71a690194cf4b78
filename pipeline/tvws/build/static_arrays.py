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
        return [checksum for each in (*self.squares.values(), self.overviews) for checksum in each.values()]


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
            for square, each in squares.items()
            for array, checksum in each.items()
        }
    )


def fill(
    context: BuildContext,
    inputs: Inputs,
    boxes: Mapping[Square, Box],
    outline: Outline | None,
    notes: list[Note],
) -> StaticResult:
    """With no outline, the United States are served."""
    gathered = gather(inputs, list(boxes.values()), notes, partial(contours.trace_contours, context))
    always = with_drawable_areas(context, [each for each in gathered if each.schedule is None], notes)
    protections = {identity(each, context.rules): each for each in always}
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
    ground_keys = {square: _ground_key(square, each, context.rules) for square, each in grounds.items()}
    keys = {
        square: key_of("square", ground_keys[square], context.rules.key, b"".join(reaching[square]))
        for square in boxes
    }
    known = context.cache.get("square", keys.values())
    done, closed_to_test = dict[Square, Checksums](), dict[Square, bytes]()
    for square, key in keys.items():
        if key in known and context.draft.can_share(*known[key][0].values()):
            done[square], closed_to_test[square] = known[key]
    share(context, done, boxes)

    changed, regions = [square for square in boxes if square not in done], regions_of(boxes)
    states, blocks = context.cache.get("states", [ground_keys[each] for each in changed]), blocks_of(changed)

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
                for square, each in by_square.items()
                for array, data in each.shards.items()
            }
        )
        for square, each in by_square.items():
            done[square] = {array: written[shard_name(regions, array, square)] for array in each.shards}
            static_overviews.keep(context, done[square], each.samples)
            if context.run_files and each.runs:
                RunFile(context.run_files, (done[square][COVERAGE], done[square][STATIC_MASK])).write(
                    each.runs
                )
            probes += each.probes
            context.cache.put("states", ground_keys[square], each.states)
            closed_to_test[square] = each.closed_to_test
            context.cache.put_once_checked("square", keys[square], (done[square], each.closed_to_test))
        context.cache.save()
    is_coarse = any(each.terrain and each.terrain.is_coarse(each.box) for each in grounds.values())
    scheduled = [protection for protection in gathered if protection.schedule]
    static = StaticArrays(done, scheduled, static_overviews.write(context, done), is_coarse, closed_to_test)
    return StaticResult(static, list(protections.values()), probes, len(changed))


def blocks_of(squares: Sequence[Square]) -> list[list[Square]]:
    """Neighbours share most of their zones, so a task that has several grows each zone fewer times."""
    side, blocks = BLOCK_DEGREES if len(squares) >= _FEW else 2, defaultdict(list)
    for square in sorted(squares):
        blocks[square.south // side, square.west // side].append(square)
    return [blocks[each] for each in sorted(blocks)]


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
