"""An analyst's own polygons, from any vector file that GDAL reads."""

import warnings
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import Transformer

from tvws.errors import InputError
from tvws.geo.outline import NamedArea, repaired

MAX_POLYGONS = 100_000

_NAME_FIELDS = ("name", "namelsad", "title", "label", "geoid", "id")


def read_polygons(path: Path, name_field: str | None) -> list[NamedArea]:
    """Of its first layer. Each one's code is its number in the file."""
    if not path.exists():
        raise InputError(f"--by {path}: there is no such file; give `state`, `county` or a file of polygons")
    try:
        with warnings.catch_warnings(action="ignore"):
            about, _, shapes, columns = pyogrio.raw.read(path, force_2d=True, max_features=MAX_POLYGONS + 1)
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        cause = str(error).partition(";")[0].rstrip(".")
        raise InputError(
            f"{path} is not readable as GeoJSON, a shapefile, GeoPackage or KML: {cause}"
        ) from None
    if shapes is None or not 0 < len(shapes) <= MAX_POLYGONS:
        raise InputError(f"{path} must hold 1 to {MAX_POLYGONS:,} polygons")
    fields = dict(zip(map(str.lower, about["fields"]), columns, strict=True))
    if name_field and name_field.lower() not in fields:
        raise InputError(f"{path} has no field {name_field!r}; it has {', '.join(about['fields']) or 'none'}")
    wanted = [name_field.lower()] if name_field else [*_NAME_FIELDS, *fields]
    names = next((fields[each] for each in wanted if each in fields), [None] * len(shapes))
    areas = shapely.from_wkb(shapes, on_invalid="fix")
    if about["crs"]:
        turn = Transformer.from_crs(about["crs"], "EPSG:4269", always_xy=True)
        areas = shapely.transform(areas, lambda points: np.column_stack(turn.transform(*points.T)))
    found = []
    for number, (name, area) in enumerate(zip(names, areas, strict=True), 1):
        if area is None or area.is_empty or shapely.get_dimensions(area) < 2:
            raise InputError(f"{path} feature {number} is not a polygon")
        if not (np.abs(area.bounds) <= (180, 90, 180, 90)).all():
            raise InputError(f"{path} feature {number} is not in longitude and latitude; is its CRS missing?")
        found.append(NamedArea("" if name is None else str(name), repaired(area), str(number)))
    return found
