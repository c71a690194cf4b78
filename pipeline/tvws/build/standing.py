"""What holds at all hours: `coverage` and `static_mask`. Only squares whose inputs changed are filled."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

from tvws.build import coarse, contours, pieces
from tvws.build.cache import key_of
from tvws.build.check import Probe, choose_probes
from tvws.build.pieces import Piece
from tvws.build.tile import coverage_of, served_cells, static_masks
from tvws.build.workers import Stage
from tvws.build.workshop import Workshop
from tvws.geo.outline import Area, Outline, us_land
from tvws.geo.places import Box
from tvws.geo.squares import Square
from tvws.grid import overviews, writer
from tvws.grid.format import COVERAGE, STATIC_MASK, regions_of, shard_name
from tvws.propagation.terrain import Terrain
from tvws.protection.gather import Inputs, gather
from tvws.protection.model import Protection
from tvws.report import Note
from tvws.rules.model import RuleSet

Checksums = dict[str, str | None]  # of a square's shards, by array


@dataclass(frozen=True, slots=True)
class Standing:
    """All that a later build with the same standing inputs needs, to share every square unseen."""

    squares: dict[Square, Checksums]
    scheduled: list[Protection]  # any that the snapshot itself holds
    overviews: dict[str, str | None]  # checksums, by file

    @property
    def checksums(self) -> list[str | None]:
        return [checksum for each in (*self.squares.values(), self.overviews) for checksum in each.values()]


@dataclass(frozen=True, slots=True)
class Filled:
    standing: Standing
    protections: list[Protection]
    probes: list[Probe]  # in the squares that were filled
    count: int  # of those


@dataclass(frozen=True, slots=True)
class Ground:
    """What a square's coverage is worked out from."""

    box: Box
    land: Area | None  # None: that of the United States
    terrain: Terrain | None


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
    protections = [each for each in gathered if each.schedule is None]
    grounds = {
        square: Ground(
            box, outline.within(box) if outline else None, inputs.terrain and inputs.terrain.around([square])
        )
        for square, box in boxes.items()
    }
    ground_keys = {square: _ground_key(square, each, shop.rules) for square, each in grounds.items()}
    zones = _Zones(shop, protections, set(boxes))
    keys = {square: key_of("square", ground_keys[square], zones.digest(square)) for square in boxes}
    known = shop.cache.get("square", keys.values())
    done = {
        square: known[key]
        for square, key in keys.items()
        if key in known and shop.draft.can_share(*known[key].values())
    }
    share(shop, done, boxes)

    changed, regions = [square for square in boxes if square not in done], regions_of(boxes)
    coverages = shop.cache.get("coverage", [ground_keys[square] for square in changed])
    within = zones.within(set(changed))

    def call(square: Square) -> tuple[object, ...]:
        ground = grounds[square]
        given = coverages.get(ground_keys[square]) or Ground(
            ground.box, ground.land, shop.sent(ground.terrain)
        )
        return square, given, within.pop(square, []), shop.rules

    results = shop.workers.each(Stage("squares", len(changed), 0.4), fill_square, map(call, changed))
    probes: list[Probe] = []
    while some := [
        (changed[number], *result) for number, result in islice(results, shop.draft.files.at_once)
    ]:
        written = shop.draft.write(
            {
                shard_name(regions, array, square): data
                for square, shards, _, _ in some
                for array, data in shards.items()
            }
        )
        for square, shards, samples, found in some:
            done[square] = {array: written[shard_name(regions, array, square)] for array in shards}
            coarse.keep(shop, done[square], samples)
            probes += found
            shop.cache.put("coverage", ground_keys[square], shards[COVERAGE])
            shop.cache.put_once_checked("square", keys[square], done[square])
        shop.cache.save()
    standing = Standing(done, [each for each in gathered if each.schedule], coarse.write(shop, done))
    return Filled(standing, protections, probes, len(changed))


def fill_square(
    square: Square, ground: Ground | bytes, zones: Sequence[Piece], rules: RuleSet
) -> tuple[dict[str, bytes | None], dict[str, bytes], list[Probe]]:
    """Runs on a worker, and gives the shards and their samples. `ground` may be the last coverage shard."""
    if isinstance(ground, Ground):
        land = us_land().within(ground.box) if ground.land is None else ground.land
        coverage = coverage_of(square, served_cells(square, ground.box, land), ground.terrain, rules)
        shard = writer.encode(COVERAGE, coverage)
    else:
        coverage, shard = writer.decode_coverage(ground), ground
    if shard is None:
        return {COVERAGE: None, STATIC_MASK: None}, {}, []
    # In one order, since the reserved channels' outlines depend on it in their last digits.
    masks = static_masks(square, coverage, [each.zone(rules) for each in sorted(set(zones))], rules)
    shards = {COVERAGE: shard, STATIC_MASK: writer.encode(STATIC_MASK, masks)}
    samples = {COVERAGE: overviews.sample(coverage), STATIC_MASK: overviews.sample(masks)}
    return shards, samples, choose_probes(square, coverage, masks)


def _ground_key(square: Square, ground: Ground, rules: RuleSet) -> bytes:
    land = None if ground.land is None else ground.land.wkb
    return key_of(
        "coverage", square, ground.box, land, ground.terrain and ground.terrain.fingerprint, rules.name
    )


class _Zones:
    """Each square's zones. The cache holds only their digests, so they are grown again where needed."""

    def __init__(self, shop: Workshop, protections: Sequence[Protection], squares: set[Square]) -> None:
        area = key_of(sorted(squares))
        self._shop = shop
        self._protections = {
            key_of("reach", pieces.identity(each, shop.rules), area): each for each in protections
        }
        self._reach: dict[bytes, dict[Square, bytes]] = shop.cache.get("reach", self._protections)
        self._uncut = {key: self._protections[key] for key in self._reach}
        self._pieces: dict[Square, list[Piece]] = defaultdict(list)
        new = {key: each for key, each in self._protections.items() if key not in self._reach}
        for key, found in self._cut(new, squares):
            self._reach[key] = {square: pieces.digest_of(each) for square, each in found.items()}
            shop.cache.put("reach", key, self._reach[key])
        self._digests: dict[Square, set[bytes]] = defaultdict(set)
        for reach in self._reach.values():
            for square, digest in reach.items():
                self._digests[square].add(digest)

    def digest(self, square: Square) -> bytes:
        return key_of(*sorted(self._digests[square]))

    def within(self, squares: set[Square]) -> dict[Square, list[Piece]]:
        reaching = {
            key: each for key, each in self._uncut.items() if not squares.isdisjoint(self._reach[key])
        }
        for _ in self._cut(reaching, squares):
            pass
        return self._pieces

    def _cut(
        self, protections: dict[bytes, Protection], squares: set[Square]
    ) -> Iterator[tuple[bytes, pieces.Pieces]]:
        for key, found in pieces.cut_on_workers(self._shop, protections, squares):
            for square, each in found.items():
                self._pieces[square] += each
            yield key, found
