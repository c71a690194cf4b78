"""An analyst's own polygons, from any vector file that GDAL reads."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import Transformer
from shapely.geometry.base import BaseGeometry

from tvws.errors import InputError
from tvws.geo.outline import NamedArea, repaired
from tvws.progress import Announce, no_announcements
from tvws.user_files.limits import MAX_COLUMNS, FileLimits, ReadingBudget

MAX_POLYGONS = 100_000

_NAME_FIELDS = ("name", "namelsad", "title", "label", "geoid", "id")
_MAX_LAYERS = 1000
_ADDED_TO_KML = "id Name timestamp begin end altitudeMode tessellate extrude visibility drawOrder icon"
_LIMITS = FileLimits(max_bytes=2**32)  # The nation's block groups take most of a gigabyte.


def read_polygons(
    path: Path, name_field: str | None, announce: Announce = no_announcements
) -> list[NamedArea]:
    """Every polygon of every layer or folder. Each one's code is its feature's number in the file."""
    if not path.exists():
        raise InputError(f"there is no file {path}")
    if path.is_file():
        ReadingBudget(path, _LIMITS).files()  # GDAL would unpack an archive whatever its size.
    found, others, fields, number = [], 0, dict[str, str](), 0
    for layer in _layers(path):
        fields |= {each.lower(): each for each in layer.columns}
        for index, (name, shape) in enumerate(zip(layer.names(name_field), layer.shapes, strict=True)):
            number += 1
            if shape is None or shape.is_empty or shapely.get_dimensions(shape) < 2:
                others += 1
                continue
            if not (np.abs(shape.bounds) <= (180, 90, 180, 90)).all():
                raise InputError(
                    f"{path} feature {number} is not in longitude and latitude; is its CRS missing?"
                )
            own = {field: values[index] for field, values in layer.own_columns.items()}
            area = NamedArea("" if name is None else str(name), _polygons_of(shape), str(number))
            codes: dict[str, Any] = {field: str(own.get(field) or "") for field in ("geoid", "state")}
            found.append(replace(area, fields=tuple(own.items()), **codes))
        if number > MAX_POLYGONS:
            break
    if others and not found:
        raise InputError(f"{path} feature 1 is not a polygon, and nor is any other")
    if not found or number > MAX_POLYGONS:
        raise InputError(f"{path} must hold 1 to {MAX_POLYGONS:,} polygons")
    if name_field and name_field.lower() not in fields:
        raise InputError(f"{path} has no field {name_field!r}; it has {', '.join(fields.values()) or 'none'}")
    if others:
        announce(f"{path}: passed over {others:,} feature{'s' * (others != 1)} with no area, such as a pin.")
    return found


@dataclass(frozen=True, slots=True)
class _Layer:
    shapes: Sequence[BaseGeometry | None]  # in NAD83 degrees
    columns: dict[str, Sequence[object]]
    own_columns: dict[str, Sequence[object]]  # without those that GDAL adds

    def names(self, name_field: str | None) -> Sequence[object]:
        columns = {name.lower(): values for name, values in self.columns.items()}
        wanted = [name_field.lower()] if name_field else [*_NAME_FIELDS, *columns]
        return next((columns[each] for each in wanted if each in columns), [None] * len(self.shapes))


def _plain(column: Any, stored_type: str) -> Sequence[object]:
    """pyogrio turns whole numbers into floats where one is missing."""
    if column.dtype.kind == "f":
        kind = int if stored_type.startswith("int") else bool if stored_type == "bool" else float
        return [None if np.isnan(value) else kind(float(str(value))) for value in column]
    return [v if isinstance(v, str | int | None) else str(np.asarray(v).tolist()) for v in column.tolist()]


def _layers(path: Path) -> Iterator[_Layer]:
    try:
        with warnings.catch_warnings(action="ignore"):
            count = len(pyogrio.list_layers(path))
        if count > _MAX_LAYERS:
            raise InputError(f"{path} has more than {_MAX_LAYERS:,} layers or folders")
        for number in range(count):
            with warnings.catch_warnings(action="ignore"):
                layer = _layer(path, number)
            if layer:
                yield layer
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        cause = str(error).partition(";")[0].rstrip(".")
        raise InputError(
            f"{path} is not readable as GeoJSON, a shapefile, GeoPackage or KML: {cause}"
        ) from None


def _layer(path: Path, number: int) -> _Layer | None:
    # Every feature gets a cell for each field that any of them has.
    if len((about := pyogrio.read_info(path, layer=number))["fields"]) > MAX_COLUMNS:
        raise InputError(f"{path} has more than {MAX_COLUMNS:,} fields")
    meta, _, wkb, columns = pyogrio.raw.read(
        path, layer=number, force_2d=True, max_features=MAX_POLYGONS + 1, datetime_as_string=True
    )
    if wkb is None or not len(wkb):
        return None
    values = dict(zip(meta["fields"], map(_plain, columns, meta["dtypes"]), strict=True))
    own = values
    if "KML" in about["driver"]:
        own = {
            name: cells for name, cells in values.items() if name not in _ADDED_TO_KML.split() and any(cells)
        }
    return _Layer(_in_degrees(shapely.from_wkb(wkb, on_invalid="fix"), meta["crs"]), values, own)


def _in_degrees(shapes: Any, crs: str | None) -> Any:
    if not crs:
        return shapes
    to_nad83 = Transformer.from_crs(crs, "EPSG:4269", always_xy=True)
    return shapely.transform(shapes, lambda points: np.column_stack(to_nad83.transform(*points.T)))


def _polygons_of(shape: BaseGeometry) -> BaseGeometry:
    """A placemark often has a pin for its label beside its polygons."""
    if shape.geom_type != "GeometryCollection":
        return repaired(shape)
    parts = (_polygons_of(each) for each in shapely.get_parts(shape) if shapely.get_dimensions(each) == 2)
    return shapely.union_all(list(parts))
