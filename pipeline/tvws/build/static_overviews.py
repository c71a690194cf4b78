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
    """Writes the overviews, and returns the files' checksums."""
    regions = regions_of(squares)
    written = dict[str, str | None]()
    for array, planes in ((COVERAGE, 1), (LESS_CONGESTED, 1), (STATIC_MASK, len(context.rules.devices))):
        keys = {
            square: key_of("sample", array, checksums[array])
            for square, checksums in squares.items()
            if checksums.get(array)
        }
        cached = context.cache.get("sample", set(keys.values()))
        for square, key in keys.items():
            if key not in cached:
                shard = context.draft.read(shard_name(regions, array, square))
                cached[key] = overviews.sample(chunks.square(shard, DTYPES[array], planes))
                context.cache.put("sample", key, cached[key])
        samples = {square: cached[key] for square, key in keys.items()}
        written |= context.draft.write(dict(overviews.files(regions, array, samples)))
    return written
