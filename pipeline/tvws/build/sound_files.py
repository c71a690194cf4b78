"""Which files of the grid in service a build may share, without reading them all every hour.

A file is read and verified against its checksum, unless its signature in the store shows that it is untouched
since a build last wrote or read it. A signature cannot show a disk that decays, so each build also reads a
24th of the rest, chosen by the hour, and any file that a reader has found damaged.
"""

from collections.abc import Mapping
from datetime import datetime

from tvws.build.cache import BuildCache, key_of
from tvws.grid.format import ZARR
from tvws.grid.reader import Grid

Stamps = Mapping[str, object]

_KIND = "sound files"
_TURNS = 24


def damaged_files(grid: Grid, cache: BuildCache, time: datetime) -> set[str]:
    key = key_of(_KIND)
    signatures = grid.files.source.every_stamp()
    generation, verified = cache.get(_KIND, [key]).get(key, (None, {}))

    def is_untouched(name: str) -> bool:
        signature = signatures.get(f"{ZARR}/{name}")
        return (
            generation == grid.description.generation
            and signature is not None
            and signature == verified.get(f"{ZARR}/{name}")
        )

    due = [
        name
        for name, checksum in grid.checksums.items()
        if int(checksum[:4], 16) % _TURNS == time.hour % _TURNS or not is_untouched(name)
    ]
    return {*grid.files.known_damage(), *grid.files.damaged(due)}


def note_as_sound(generation: str, stamps: Stamps, cache: BuildCache) -> None:
    """Records the file signatures of a generation that has just been written from verified files."""
    cache.put(_KIND, key_of(_KIND), (generation, dict(stamps)))
    cache.save()
