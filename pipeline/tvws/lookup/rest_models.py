"""What the REST routes take and give."""

from typing import Annotated, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from tvws.errors import InputError
from tvws.geo.cell_polygons import MAX_CORNERS, MAX_SPAN_KM, CellPolygon
from tvws.geo.places import Box, Position
from tvws.grid.answer import Answer
from tvws.web.errors import Fault

MAX_POINTS = 1000


def _no_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it is not a number")
    return value


Number = Annotated[float, BeforeValidator(_no_truth_value)]


class _Strict(BaseModel):
    # A misspelt `device` must not get the default class's channels.
    model_config = ConfigDict(extra="forbid")


class Point(_Strict):
    lat: Number = Field(description="NAD83 degrees north", examples=[44.8])
    lon: Number = Field(description="NAD83 degrees east", examples=[-68.8])

    @property
    def position(self) -> Position:
        return Position(self.lat, self.lon)


class DeviceAndTime(_Strict):
    device: str | None = Field(
        None,
        max_length=100,
        description="A device class; by default the grid's, usually fixed_30m",
        examples=["fixed_30m"],
    )
    at: str | None = Field(
        None, max_length=100, description="ISO 8601, UTC without an offset; now by default", examples=[""]
    )


class PointQuery(DeviceAndTime, Point):
    fcc_id: str | None = Field(None, max_length=100, description="Of a device, which gets none if denied")
    serial: str | None = Field(None, max_length=100, description="That device's serial number")


class BatchQuery(DeviceAndTime):
    points: list[Point] = Field(min_length=1, max_length=MAX_POINTS)


class Unanswered(BaseModel):
    lat: float
    lon: float
    error: Fault


class Answers(BaseModel):
    generation: str
    answers: list[Answer | Unanswered] = Field(description="In the order of `points`")


class Circle(Point):
    radius_m: Number = Field(ge=0, le=MAX_SPAN_KM * 500)


class AreaQuery(DeviceAndTime):
    """One of `bbox`, `circle` and `polygon`."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"bbox": [-68.85, 44.75, -68.75, 44.85]}]})

    bbox: list[Number] | None = Field(
        None, min_length=4, max_length=4, description="West, south, east, north"
    )
    circle: Circle | None = None
    polygon: list[Point] | None = Field(
        None, max_length=MAX_CORNERS + 1, description="Corners, joined by the shortest ways between them"
    )

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if [self.bbox, self.circle, self.polygon].count(None) != 2:
            raise ValueError("give one of bbox, circle and polygon")
        return self

    def patch(self) -> CellPolygon:
        if self.circle:
            return CellPolygon.ellipse(self.circle.position, self.circle.radius_m, self.circle.radius_m, 0)
        if self.bbox is None:
            return CellPolygon.polygon([corner.position for corner in self.polygon or ()])
        try:
            box = Box.parse(",".join(map(str, self.bbox)))
        except InputError as error:
            raise InputError(str(error).removeprefix("--")) from None
        return CellPolygon.box(box)
