"""What holds at all hours: `coverage` and `static_mask`. Only squares whose inputs changed are filled."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from tvws.build import coarse, contours
from tvws.build.cache import key_of
from tvws.build.check import Probe
from tvws.build.drawable import drawable
from tvws.build.filling import Ground, Job, fill_block
from tvws.build.reach import identity, squares_reached
from tvws.build.workers import Stage
from tvws.build.workshop import Workshop
from tvws.geo.outline import Outline
from tvws.geo.places import Box
from tvws.geo.squares import Square
from tvws.grid.format import regions_of, shard_name
from tvws.protection.gather import Inputs, gather
from tvws.protection.model import Protection
from tvws.report import Note
from tvws.rules.model import RuleSet

BLOCK_DEGREES = 4
_FEW = 200  # squares, which in such blocks would leave workers idle

Checksums = dict[str, str | None]  # of a square's shards, by array


@dataclass(frozen=True, slots=True)
class Standing:
    """All that a later build with the same standing inputs needs, to share every square unseen."""

    squares: dict[Square, Checksums]
    scheduled: list[Protection]  # any that the snapshot itself holds
    overviews: dict[str, str | None]  # checksums, by file
    coarse_terrain: bool

    @property
    def checksums(self) -> list[str | None]:
        return [checksum for each in (*self.squares.values(), self.overviews) for checksum in each.values()]


@dataclass(frozen=True, slots=True)
class Filled:
    standing: Standing
    protections: list[Protection]
    probes: list[Probe]  # in the squares that were filled
    count: int  # of those


def share(shop: Workshop, squares: Mapping[Square, Checksums], within: Mapping[Square, object]) -> None:
    regions = regions_of(within)
    shop.draft.share(
        {
            shard_name(regions, array, square): checksum
            for square, each in squares.items()
            for array, checksum in each.items()
        }
    )


def fill(
    shop: Workshop, inputs: Inputs, boxes: Mapping[Square, Box], outline: Outline | None, notes: list[Note]
) -> Filled:
    """With no outline, the United States are served."""
    gathered = gather(inputs, list(boxes.values()), notes, partial(contours.traced, shop))
    always = drawable(shop, [each for each in gathered if each.schedule is None], notes)
    protections = {identity(each, shop.rules): each for each in always}
    # In one order, since the reserved channels' outlines depend on it in their last digits.
    reaching: dict[Square, list[bytes]] = {square: [] for square in boxes}
    for key in sorted(protections):
        for square in squares_reached(protections[key], boxes):
            reaching[square].append(key)
    grounds = {
        square: Ground(
            box, outline.within(box) if outline else None, inputs.terrain and inputs.terrain.around([square])
        )
        for square, box in boxes.items()
    }
    ground_keys = {square: _ground_key(square, each, shop.rules) for square, each in grounds.items()}
    keys = {square: key_of("square", ground_keys[square], b"".join(reaching[square])) for square in boxes}
    known = shop.cache.get("square", keys.values())
    done = {
        square: known[key]
        for square, key in keys.items()
        if key in known and shop.draft.can_share(*known[key].values())
    }
    share(shop, done, boxes)

    changed, regions = [square for square in boxes if square not in done], regions_of(boxes)
    states, blocks = shop.cache.get("states", [ground_keys[each] for each in changed]), blocks_of(changed)

    def call(block: Sequence[Square]) -> tuple[object, ...]:
        numbers: dict[bytes, int] = {}
        jobs = [
            Job(
                square,
                states.get(ground_keys[square])
                or replace(grounds[square], terrain=shop.sent(grounds[square].terrain)),
                [numbers.setdefault(key, len(numbers)) for key in reaching[square]],
            )
            for square in block
        ]
        return jobs, [protections[key] for key in numbers], shop.rules

    probes: list[Probe] = []
    stage = Stage("squares", len(blocks), 0.15, sizes=list(map(len, blocks)))
    for number, results in shop.workers.each(stage, fill_block, map(call, blocks)):
        made = dict(zip(blocks[number], results, strict=True))
        written = shop.draft.write(
            {
                shard_name(regions, array, square): data
                for square, each in made.items()
                for array, data in each.shards.items()
            }
        )
        for square, each in made.items():
            done[square] = {array: written[shard_name(regions, array, square)] for array in each.shards}
            coarse.keep(shop, done[square], each.samples)
            probes += each.probes
            shop.cache.put("states", ground_keys[square], each.states)
            shop.cache.put_once_checked("square", keys[square], done[square])
        shop.cache.save()
    is_coarse = any(each.terrain and each.terrain.is_coarse(each.box) for each in grounds.values())
    standing = Standing(
        done, [each for each in gathered if each.schedule], coarse.write(shop, done), is_coarse
    )
    return Filled(standing, list(protections.values()), probes, len(changed))


def blocks_of(squares: Sequence[Square]) -> list[list[Square]]:
    """Neighbours share most of their zones, so a task that has several grows each zone fewer times."""
    side, blocks = BLOCK_DEGREES if len(squares) >= _FEW else 2, defaultdict(list)
    for square in sorted(squares):
        blocks[square.south // side, square.west // side].append(square)
    return [blocks[each] for each in sorted(blocks)]


def _ground_key(square: Square, ground: Ground, rules: RuleSet) -> bytes:
    land = None if ground.land is None else ground.land.wkb
    return key_of(
        "states", square, ground.box, land, ground.terrain and ground.terrain.fingerprint, rules.key
    )
