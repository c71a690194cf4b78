"""What tells one release's results from another's."""

from functools import cache
from importlib.metadata import version
from pathlib import Path

import shapely

from tvws import storage
from tvws.version import __version__

_PACKAGE = Path(__file__).parents[1]
_DECIDING = ("build", "geo", "grid", "propagation", "protection", "records", "rules")
_LIBRARIES = ("numba", "numcodecs", "numpy", "plotly-geo", "pyproj", "rasterio", "shapely", "tzfpy", "zarr")


@cache
def source_digest() -> str:
    """Of the code that decides a grid. A fix must reach the grid even if the release's number stands."""
    paths = (path for name in _DECIDING for path in sorted((_PACKAGE / name).rglob("*")))
    return storage.digest(
        [__version__, *(storage.checksum(p) for p in paths if p.suffix in (".py", ".toml"))]
    )


@cache
def software_digest() -> str:
    return storage.digest([source_digest(), shapely.geos_version, *map(version, _LIBRARIES)])
