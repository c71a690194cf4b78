"""What the portal's pages read. Nothing here names a path, an address or a person."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from tvws.protection.causes import Explanation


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
