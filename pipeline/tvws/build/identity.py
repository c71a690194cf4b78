"""What tells one release's results from another's."""

import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import shapely

from tvws.storage import hashing
from tvws.version import __version__

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("numba", "numcodecs", "numpy", "plotly-geo", "pyproj", "rasterio", "shapely", "tzfpy")


@cache
def source_digest() -> str:
    """Of all the source, so that no module which decides a grid can be left out.

    A fix must reach the grid even if the release's number stands.
    """
    paths = (path for path in sorted(_PACKAGE.rglob("*")) if path.suffix in (".py", ".toml"))
    return hashing.digest([__version__, *map(hashing.checksum, paths)])


@cache
def software_versions() -> dict[str, str]:
    """Of all that decides a grid's last digits. A build's client and its workers must agree on them."""
    python = ".".join(platform.python_version_tuple()[:2])
    own = {"tvws": f"{__version__} ({source_digest()[:12]})", "Python": python}
    return own | {"GEOS": shapely.geos_version_string} | {name: version(name) for name in _LIBRARIES}


@cache
def software_digest() -> str:
    return hashing.digest(software_versions())
