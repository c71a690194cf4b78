"""What the portal's pages read. Nothing here names a path, an address or a person."""

from base64 import b64encode
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from tvws.lookup.rest_models import DeviceAndTime, Number, Point
from tvws.planning.models import USUAL_EIRP_DBM, USUAL_HEIGHT_M, USUAL_RECEIVER_M, NetworkPlan
from tvws.protection.causes import Explanation

MAX_SITES = 100

Height = Annotated[Number, Field(ge=0, le=1000, description="Of the antenna, in metres above the ground")]
Power = Annotated[Number, Field(ge=-100, le=100, description="EIRP, in dBm")]
Coordinated = Annotated[
    bool, Field(description="Its installer has notified broadcasters, if it is that high")
]


class ExplainQuery(DeviceAndTime, Point):
    height: Height | None = None
    eirp: Power | None = None
    coordinated: Coordinated = False


class SignalQuery(Point):
    height: Height = USUAL_RECEIVER_M


class PlanRequest(BaseModel):
    """`height` and `eirp` are for the sites that give none."""

    model_config = ConfigDict(extra="forbid")

    content: str = Field(
        description=f"In base64: up to {MAX_SITES} sites as CSV, XLSX, KML, KMZ or GeoJSON",
        examples=[b64encode(b"name,lat,lon,height_m\nTower,44.8,-68.8,25\n").decode()],
    )
    name: str = Field("the file", max_length=200, description="What errors call it")
    height: Height = USUAL_HEIGHT_M
    eirp: Power = USUAL_EIRP_DBM
    coordinated: Coordinated = False
    channels: str | None = Field(None, max_length=200, description="That the radios tune", examples=["14-35"])
    at: str | None = Field(None, max_length=100, description="ISO 8601; now by default", examples=[""])
    format: Literal["json", "csv", "xlsx", "geojson", "kml"] = "json"


class PlanWithZones(NetworkPlan):
    zones: dict[str, Any] = Field(description="GeoJSON: the zones that limit the sites")


class ExplanationWithZones(Explanation):
    device_channels: list[int] = Field(description="All that the class may ever use")
    zones: dict[str, Any] = Field(description="GeoJSON: the zones that hold the point in the next 48 hours")


class GridInfo(BaseModel):
    generation: str
    rules: str
    created: datetime
    start: datetime
    hour_count: int
    now: datetime
    device_classes: dict[str, int] = Field(description="With each one's greatest EIRP, in dBm")
    default_device: str
    channels: dict[int, Sequence[int]] = Field(description="With their edges, in MHz")
    bbox: Sequence[float] = Field(description="Of its main part: west, south, east, north")
    colours: dict[str, list[str]] = Field(description="Of the map's tiles: by `count`, and for a `channel`")
    warnings: list[str]
    credits: list[str]


class UnprotectedParty(BaseModel):
    who: str
    why: str


class Freshness(BaseModel):
    name: str
    as_of: datetime | None
    records: int
    failing: bool
    overdue: bool


class PipelineStatus(BaseModel):
    registrations: int
    behind: bool = Field(description="Records have changed since the grid in service was built")
    sources: list[Freshness]
    peers: list[Freshness]
    unprotected: list[UnprotectedParty] = Field(description="Who could not be placed, or only in part")
    warnings: list[str]
