"""The terrain that the settings ask for: files, a model to download, both, or none."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import chain
from pathlib import Path
from typing import Self

from tvws.errors import InputError
from tvws.geo.outline import us_land
from tvws.geo.places import Box
from tvws.geo.squares import Square
from tvws.progress import Announce, Progress, no_announcements, no_progress
from tvws.settings import Settings, bucket_address
from tvws.storage import hashing
from tvws.storage.home import Home
from tvws.terrain.canopy import CANOPY_M, is_srtm
from tvws.terrain.elevation_models import DEFAULT_MODEL, MODELS, ElevationModel, TileCache, model_of
from tvws.terrain.files import ObjectLink, TerrainFile, files_at, files_in, no_tiles
from tvws.terrain.haat import RADIAL_END_KM
from tvws.terrain.islets import is_remote
from tvws.terrain.surface import FLAT, Terrain
from tvws.terrain.tiles import ElevationTile

# The radials, and the few cells beyond them that interpolation reads.
_AROUND_KM = RADIAL_END_KM + 1.5
# Land that only runs along a square's edge is its neighbour's.
_SLIVER_KM = 0.1


@dataclass(frozen=True)
class TerrainChoice:
    places: dict[str, list[TerrainFile]] | None  # the operator's own, by what was named. None: flat
    caches: tuple[TileCache, ...]
    canopy_m: float | None = None  # for every tile. None: each has its model's

    @classmethod
    def of(cls, settings: Settings) -> Self:
        names = settings.terrain or (DEFAULT_MODEL.name,)
        if FLAT in map(str.lower, names):
            if len(names) > 1:
                raise InputError("--terrain flat cannot be combined with other terrain")
            return cls(None, ())
        models = [model for name, model in MODELS.items() if name in map(str.lower, names)]
        places = dict(_found(name, settings) for name in names if name.lower() not in MODELS)
        folder = Home.of(settings).terrain
        caches = tuple(TileCache(model, folder / model.name, settings) for model in models)
        return cls(places, caches, settings.canopy_m)

    @cached_property
    def files(self) -> Terrain | None:
        """The operator's own files, opened."""
        if self.places is None:
            return None
        tiles = {place: self._tiles(files, None) for place, files in self.places.items()}
        if empty := [place for place, found in tiles.items() if not found]:
            raise no_tiles(empty[0])
        return Terrain(chain(*tiles.values()))

    def _tiles(self, files: Iterable[TerrainFile], model: ElevationModel | None) -> list[ElevationTile]:
        def with_canopy(tile: ElevationTile) -> ElevationTile:
            own = model or model_of(tile.address)
            usual_m = own.canopy_m if own else CANOPY_M * is_srtm(tile.address)
            return replace(tile, canopy_m=usual_m if self.canopy_m is None else self.canopy_m)

        return list(map(with_canopy, Terrain.of(files).tiles))

    @property
    def credits(self) -> list[str]:
        """What must be said wherever results are shown, for the models that are known."""
        own = (model_of(file.name) for files in (self.places or {}).values() for file in files)
        return sorted({model.credit for model in (*own, *(each.model for each in self.caches)) if model})

    def check(self) -> None:
        """Raises if one of them cannot be opened."""
        _ = self.files

    @property
    def names(self) -> list[str]:
        return [FLAT] if self.places is None else [*self.places, *(each.model.name for each in self.caches)]

    def files_digest(self) -> str:
        """A digest of every file there is so far, made without opening any."""
        downloaded = (
            TerrainFile.at(path) for each in self.caches for path in sorted(each.folder.glob("*.tif"))
        )
        files = chain(*(self.places or {}).values(), downloaded)
        return hashing.digest([self.names, self.canopy_m, [(e.name, e.size, e.version) for e in files]])

    def covering(
        self,
        places: Iterable[Box],
        progress: Progress = no_progress,
        announce: Announce = no_announcements,
        if_published: Iterable[Box] = (),
    ) -> Terrain | None:
        """Terrain for the places and their radials, downloaded if need be."""
        if self.files is None or not self.caches:
            return self.files
        squares = _squares_around(places)
        # With other terrain beside it a model may have gaps; land that none covers fails when it is read.
        land = set(filter(_has_land, squares)) if len(self.names) == 1 else set()
        squares |= _squares_around(if_published)
        tiles = list(self.files.tiles)
        for each in self.caches:
            paths = each.tiles(squares, land, progress, announce)
            tiles += self._tiles((TerrainFile.at(path.resolve()) for path in paths), each.model)
        return Terrain(tiles)


def _squares_around(places: Iterable[Box]) -> set[Square]:
    boxes = (box for place in places for _, box in place.padded(_AROUND_KM).split_at_antimeridian())
    return {square for box in boxes for square in Square.covering(box)}


def for_workers(settings: Settings) -> Callable[[Terrain], Terrain]:
    """With a scheduler and a store, files from this machine's disk go to workers through the store."""
    if not settings.scheduler or not (store := Home.of(settings).bucket):
        return lambda terrain: terrain
    bucket = store.below("terrain-copies")

    @cache
    def held() -> set[str]:
        return {each.name for each in bucket.objects()}

    def linked(file: TerrainFile) -> TerrainFile:
        if file.link:
            return file
        if file.copy_name not in held():
            bucket.write(file.copy_name, file.on_disk())
            held().add(file.copy_name)
        return replace(file, link=ObjectLink(bucket, file.copy_name))

    return lambda terrain: Terrain(replace(tile, file=linked(tile.file)) for tile in terrain.tiles)


def _found(name: str, settings: Settings) -> tuple[str, list[TerrainFile]]:
    if not name.lower().startswith("s3://"):
        path = Path(name).expanduser().resolve()
        return str(path), files_at(path)
    from tvws.storage.bucket import Bucket

    address = bucket_address(name)
    folder, _, last = address.rpartition("/") if address.count("/") > 2 else (address, "", "")
    return address, files_in(Bucket.at(folder, settings), last)


def _has_land(square: Square) -> bool:
    return not is_remote(square) and us_land().touches(square.box.padded(-_SLIVER_KM))
