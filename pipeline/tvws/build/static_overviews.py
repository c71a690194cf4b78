"""The overviews of the static arrays, from samples that are kept so that no shard need be decoded."""

from collections.abc import Mapping

from tvws.build.cache import key_of
from tvws.build.context import BuildContext
from tvws.geo.squares import Square
from tvws.grid import chunks, overviews
from tvws.grid.format import COVERAGE, DTYPES, LESS_CONGESTED, STATIC_MASK, regions_of, shard_name


def keep(context: BuildContext, checksums: Mapping[str, str | None], samples: Mapping[str, bytes]) -> None:
    for array, sample in samples.items():
        context.cache.put("sample", key_of("sample", array, checksums[array]), sample)


def write(context: BuildContext, squares: Mapping[Square, Mapping[str, str | None]]) -> dict[str, str | None]:
    """Gives the files' checksums."""
    regions, written = regions_of(squares), dict[str, str | None]()
    for array, planes in ((COVERAGE, 1), (LESS_CONGESTED, 1), (STATIC_MASK, len(context.rules.devices))):
        keys = {s: key_of("sample", array, each[array]) for s, each in squares.items() if each.get(array)}
        known = context.cache.get("sample", set(keys.values()))
        for square, key in keys.items():
            if key not in known:
                shard = context.draft.read(shard_name(regions, array, square))
                known[key] = overviews.sample(chunks.square(shard, DTYPES[array], planes))
                context.cache.put("sample", key, known[key])
        samples = {square: known[key] for square, key in keys.items()}
        written |= context.draft.write(dict(overviews.files(regions, array, samples)))
    return written
