"""Tiles of 3 arc-seconds for the nation: the coarse terrain, with a real SRTM tile's detail laid on it.

The detail is scaled down where the coarse terrain is smoother than that tile's, so plains stay plains.
The tiles are stored as the default model's are: 32-bit floats in deflated GeoTIFFs.
"""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.transform import from_origin

from tvws.build.area import squares_to_serve
from tvws.geo.outline import us_land
from tvws.geo.places import Box
from tvws.geo.squares import Square
from tvws.terrain.files import files_at
from tvws.terrain.surface import COARSE, FINE, Terrain

_STEP = FINE // COARSE
_BORDER_KM = 100  # for foreign stations
_LAYOUT = {
    "count": 1,
    "dtype": "float32",
    "crs": "EPSG:4326",
    "tiled": True,
    "compress": "deflate",
    "zlevel": 1,
}


def generate(folder: Path, coarse_files: Path, srtm_tile: Path, bbox: Box | None) -> Path:
    """Tiles that the folder has already are kept."""
    with rasterio.open(srtm_tile) as file:
        real = file.read(1).astype(np.float32)
    real_coarse = real[::_STEP, ::_STEP]
    detail, coarse = real[:FINE, :FINE] - _finer(real_coarse), Terrain.of(files_at(coarse_files.resolve()))
    served = squares_to_serve(us_land(), bbox, coarse, [])
    near = {
        square
        for each in served
        for _, box in each.box.padded(_BORDER_KM).split_at_antimeridian()
        for square in Square.covering(box)
    }

    def write(square: Square) -> None:
        if (path := folder / f"{square}.tif").exists():
            return
        nodes = coarse.lattice(square, COARSE)[::-1]
        if np.isnan(nodes).any() or not (nodes.any() or us_land().touches(square.box)):
            return
        heights = _finer(nodes)
        heights += detail * min(_roughness(nodes) / _roughness(real_coarse), 1) * (heights != 0)
        corner = from_origin(square.west - 0.5 / FINE, square.south + 1 + 0.5 / FINE, 1 / FINE, 1 / FINE)
        draft = path.with_suffix(".part")
        with rasterio.open(draft, "w", "GTiff", FINE, FINE, transform=corner, **_LAYOUT) as file:
            file.write(heights, 1)
        draft.rename(path)

    folder.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, sorted(near)))
    return folder


def _finer(nodes: NDArray[np.float32]) -> NDArray[np.float32]:
    """Bilinear, without the southern and eastern edges, which are the neighbours'."""
    shares = np.tile(np.arange(_STEP, dtype=np.float32) / _STEP, COARSE)[:, None]
    for _ in range(2):
        nodes = (nodes[:-1].repeat(_STEP, 0) + np.diff(nodes, axis=0).repeat(_STEP, 0) * shares).T
    return np.ascontiguousarray(nodes)


def _roughness(nodes: NDArray[np.float32]) -> float:
    return float(np.abs(np.diff(nodes, axis=0)).mean())
