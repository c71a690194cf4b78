"""What the portal's pages read. Nothing here names a path, an address or a person."""

from base64 import b64encode
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from tvws.lookup.fitness import Fitness
from tvws.lookup.rest_models import DeviceAndTime, Number, Point
from tvws.planning.link_models import USUAL_CHANNEL
from tvws.planning.models import USUAL_RECEIVER_M, NetworkPlan
from tvws.planning.radio import RadioProfile
from tvws.protection.causes import Explanation
from tvws.records.summary import RecordsSummary
from tvws.registering.form_values import Phrases, Text

MAX_SITES = 100

# Their limits depend on the rules, and the job that knows those refuses with the real one.
Height = Annotated[
    Number, Field(allow_inf_nan=False, description="Of the antenna, in metres above the ground")
]
Power = Annotated[Number, Field(allow_inf_nan=False, description="EIRP, in dBm")]
PathHeight = Annotated[Height, Field(ge=0, le=1000)]
Coordinated = Annotated[
    bool, Field(description="Its installer has notified broadcasters, if it is that high")
]


class ExplainQuery(DeviceAndTime, Point):
    height: Height | None = None
    eirp: Power | None = None
    coordinated: Coordinated = False


class SignalQuery(Point):
    height: PathHeight = USUAL_RECEIVER_M


class MicrophoneQuery(Point):
    at: str | None = Field(None, max_length=100, description="ISO 8601; now by default", examples=[""])
    format: Literal["json", "fxl", "csv"] = Field(
        "json", description="Or exclusions, for Shure or Sennheiser"
    )
    exclude_booked: bool = False
    licensed: bool = False
    tunes: str | None = Field(None, max_length=200, description="In MHz", examples=["470-608,614-663"])
    count: int | None = Field(None, description="Of microphones, to learn whether they fit")
    indoors: bool = False
    dates: str | None = Field(
        None, max_length=100, description="For bookings; by default 48 hours", examples=[""]
    )


class PlanRequest(BaseModel):
    """The heights and `eirp` are for the sites that give none. Their defaults are those of `tvws plan`."""

    model_config = ConfigDict(extra="forbid")

    content: str = Field(
        description=f"In base64: up to {MAX_SITES} sites as CSV, XLSX, KML, KMZ or GeoJSON",
        examples=[b64encode(b"name,lat,lon,height_m\nTower,44.8,-68.8,25\n").decode()],
    )
    name: str = Field("the file", max_length=200, description="What errors call it")
    columns: dict[Annotated[str, Field(max_length=200)], Annotated[str, Field(max_length=50)]] = Field(
        {}, max_length=100, description="What some columns mean, by heading, such as height_ft or other"
    )
    height: Height | None = None
    customer_height: Height | None = None
    eirp: Power | None = None
    radio: RadioProfile = RadioProfile()
    coordinated: Coordinated = False
    channels: str | None = Field(None, max_length=200, description="That the radios tune", examples=["14-35"])
    at: str | None = Field(None, max_length=100, description="ISO 8601; now by default", examples=[""])
    format: Literal["json", "csv", "xlsx", "geojson", "kml", "html"] = "json"


class PathQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    tower_lat: Number = Field(examples=[44.8])
    tower_lon: Number = Field(examples=[-68.8])
    tower_height: PathHeight
    customer_lat: Number = Field(examples=[44.85])
    customer_lon: Number = Field(examples=[-68.8])
    customer_height: PathHeight
    channel: int = Field(USUAL_CHANNEL, ge=2, le=51, description="Which sets the size of the Fresnel zone")


class PlanWithZones(NetworkPlan):
    zones: dict[str, Any] = Field(description="GeoJSON: the zones that limit the sites")


class ExplanationWithZones(Explanation):
    device_channels: list[int] = Field(description="All that the class may ever use")
    zones: dict[str, Any] = Field(description="GeoJSON: the zones that hold the point in the next 48 hours")


class GridInfo(BaseModel):
    generation: str
    revision: str = Field(
        description="It changes with the generation, and with all that is accepted after it"
    )
    zarr_url: str = Field(description="The generation as it was built, for `xarray.open_zarr`")
    rules: str
    records: RecordsSummary | None
    records_in_words: str
    radios: Fitness = Field(description="Whether the grid is fit for them")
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
    class_names: dict[str, str] = Field(description="Each device class in words")
    operator_name: str | None
    operator_contact: str | None = Field(description="Where to ask for a token")
    venues_may_book: bool = Field(description="Whether the rules let the FCC approve unlicensed microphones")
    map_tiles: str | None = Field(description="The address of a street map's tiles")
    map_credit: str | None


class PlaceFound(BaseModel):
    lat: float
    lon: float
    name: str | None = Field(description="What it is only the middle of; null for a point that was given")
    search_text: str | None = Field(description="That finds it again, and no other")
    time_zone: str | None


class PlacesFound(BaseModel):
    places: list[PlaceFound] = Field(description="One, or the choices that a name leaves, the largest first")


class MapLabel(BaseModel):
    name: str
    lat: float
    lon: float
    is_zip_code: bool = False


class MapView(BaseModel):
    labels: list[MapLabel] = Field(description="The most important first")
    fewest: int | None = Field(
        description="Channels in any cell of a sample of the view; null if none is served"
    )
    most: int | None
    colours: list[str] = Field(description="For each number from `fewest` to `most`")


class ScheduleQuery(Point):
    schedule: Phrases
    timezone: Text = ""


class SchedulePreview(BaseModel):
    next_events: list[str]
    passed_over: list[str] = Field([], description="Events of a calendar that would not be booked, and why")
