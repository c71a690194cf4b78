"""The requests of sections 4 and 5, with the quirks of real clients. Unknown members are ignored."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic.alias_generators import to_camel

from tvws.geo.cell_polygons import MAX_CORNERS, CellPolygon
from tvws.geo.places import Position
from tvws.lookup.paws.faults import invalid, missing
from tvws.lookup.rest_models import Number

MAX_LOCATIONS = 100
MAX_DEVICES = 100
MAX_RANGES = 1000

FIXED, MODE_1, MODE_2, MOBILE = "FIXED", "MODE_1", "MODE_2", "MOBILE"


def folded(value: object) -> object:
    return value.strip().upper() if isinstance(value, str) else value


def _name(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError("it is blank, or holds a control character")
    return text


Name = Annotated[str, Field(max_length=64), AfterValidator(_name)]
Metres = Annotated[Number, Field(ge=0)]


class PawsMember(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False, coerce_numbers_to_str=True)


class PawsPoint(PawsMember):
    latitude: Number = Field(ge=-90, le=90)
    longitude: Number = Field(ge=-180, le=180)

    @property
    def position(self) -> Position:
        return Position(self.latitude, self.longitude)


class Ellipse(PawsMember):
    center: PawsPoint
    semi_major_axis: Metres | None = None
    semi_minor_axis: Metres | None = None
    orientation: Number | None = None


class PawsPolygon(PawsMember):
    exterior: list[PawsPoint] = Field(min_length=3, max_length=MAX_CORNERS + 1)


class Location(PawsMember):
    point: Ellipse | None = None
    region: PawsPolygon | None = None
    confidence: Any = Field(None, exclude=True)

    @model_validator(mode="after")
    def _not_both(self) -> Self:
        if self.point and self.region:
            raise ValueError("give point or region, not both")
        return self

    def patch(self, assumed_m: float | None = None) -> CellPolygon | None:
        """The area in which the device may be.

        Returns None for a point with no uncertainty, or none beyond that which the separations allow for.
        """
        if self.point is None:
            return CellPolygon.polygon(
                [corner.position for corner in self.region.exterior] if self.region else []
            )
        point = self.point
        major_m = max(point.semi_major_axis or 0, point.semi_minor_axis or 0)
        if major_m <= (assumed_m or 0):
            return None
        if assumed_m is not None:
            return CellPolygon.ellipse(point.center.position, major_m - assumed_m, major_m - assumed_m, 0)
        # Section 5.1 would make a line of an ellipse with no second axis, but a radius is what is meant.
        if not point.semi_minor_axis or point.semi_minor_axis == major_m:
            return CellPolygon.ellipse(point.center.position, major_m, major_m, 0)
        return CellPolygon.ellipse(
            point.center.position, major_m, point.semi_minor_axis, point.orientation or 0
        )


class DeviceDescriptor(PawsMember):
    """Which members are required depends on the method."""

    serial_number: Name | None = None
    fcc_id: Annotated[Name, Field(max_length=32)] | None = None
    fcc_tvbd_device_type: (
        Annotated[Literal["FIXED", "MODE_1", "MODE_2", "MOBILE"], BeforeValidator(folded)] | None
    ) = None
    ruleset_ids: list[Name] | None = Field(None, max_length=32)
    narrowband: bool | None = Field(None, alias="tvws_narrowband")
    serves_mode_1: bool | None = Field(None, alias="tvws_serves_mode_1")


class Antenna(PawsMember):
    height: Number | None = None
    height_type: Annotated[Literal["AGL", "AMSL"], BeforeValidator(folded)] | None = None
    height_uncertainty: Metres | None = None


class FrequencyRange(PawsMember):
    start_hz: Number
    stop_hz: Number


class Capabilities(PawsMember):
    frequency_ranges: list[FrequencyRange] | None = Field(None, max_length=MAX_RANGES)


class SpectrumProfilePoint(PawsMember):
    hz: Number
    dbm: Number


class SpectrumUse(PawsMember):
    resolution_bw_hz: Number
    profiles: list[list[SpectrumProfilePoint]] = []


class Params(PawsMember):
    """The members of all six requests."""

    device_desc: DeviceDescriptor | None = None
    location: Location | None = None
    locations: list[Location] | None = Field(None, min_length=1, max_length=MAX_LOCATIONS)
    antenna: Antenna | None = Field(None, validation_alias=AliasChoices("antenna", "antennaCharacteristics"))
    # Read only when a device is to be registered.
    owner: Any = Field(None, validation_alias=AliasChoices("deviceOwner", "owner"))
    capabilities: Capabilities | None = None
    master_device_desc: DeviceDescriptor | None = None
    master_device_location: Location | None = None
    spectra: list[SpectrumUse] | None = Field(None, max_length=MAX_RANGES)
    device_descs: list[DeviceDescriptor] | None = Field(None, min_length=1, max_length=MAX_DEVICES)


T = TypeVar("T")


def given(value: T | None) -> T:
    """Return a member that `read` has already checked is present."""
    assert value is not None
    return value


def member(raw: Any, path: str) -> Any:
    for name in path.split("."):
        if isinstance(raw, dict):
            raw = raw.get(name)
        elif isinstance(raw, list) and name.isdecimal():
            raw = raw[int(name)]
        else:
            return None
    return raw


def read(raw: dict[str, Any], required: Collection[str]) -> Params:
    """Validate a request's parameters. Every absent member is named at once, before any bad value."""
    absent = [path for path in required if member(raw, path) is None]
    try:
        params = Params.model_validate(raw)
    except ValidationError as error:
        faults = {".".join(map(str, fault["loc"])): fault for fault in error.errors(include_url=False)}
        absent = [path for path in absent if not path.startswith(tuple(f"{name}." for name in faults))]
        absent += (
            path for path, fault in faults.items() if fault["type"] == "missing" or fault["input"] is None
        )
        if absent:
            raise missing(absent) from None
        path, fault = next(iter(faults.items()))
        raise invalid(f"{path}: {fault.get('ctx', {}).get('error') or fault['msg']}") from None
    places = [("location", params.location)]
    if params.locations:
        places += ((f"locations.{index}", location) for index, location in enumerate(params.locations))
    if "masterDeviceLocation" in required:
        places.append(("masterDeviceLocation", params.master_device_location))
    absent += [
        f"{path}.point" for path, location in places if location and not (location.point or location.region)
    ]
    if absent:
        raise missing(absent)
    return params
