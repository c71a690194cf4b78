"""The models of an exact answer.

They need no geometry, so a service can describe its answers before it loads any.
"""

from datetime import datetime

from pydantic import BaseModel, Field

from tvws.records.summary import RecordsSummary


class Cause(BaseModel):
    who: str
    kind: str
    paragraph: str = Field(description="Of 47 CFR")
    relation: str | None = Field(description="co-channel or adjacent")
    inside_km: float | None = Field(description="How far the point is inside the area that this closes")
    doubt: str | None = Field(None, description="What is uncertain in the record, if this rests on a doubt")
    correction: str | None = Field(None, description="The reference, if the operator corrected the record")


class ClosedChannel(BaseModel):
    channel: int
    causes: list[Cause]


class Explanation(BaseModel):
    """The exact answer at a point, for the UTC hour that contains `at`."""

    lat: float
    lon: float
    device: str
    at: datetime
    rules: str
    ground_haat_m: float | None = Field(description="Null on flat terrain")
    case: str | None = Field(None, description="The entry of the rules' tables that applies, if any does")
    less_congested: list[str] | None = Field(
        None, description="The bands that are; null if the rules have none"
    )
    channels: list[int]
    closed: list[ClosedChannel]
    height_m: float | None = Field(None, description="Of the antenna, if one was asked about and not a class")
    eirp_dbm: float | None = Field(None, description="That antenna's power, at which it has `channels`")
    max_eirp_dbm: dict[int, int] | None = Field(None, description="Its greatest power, by channel")
    stations_to_notify: list[str] | None = Field(
        None, description="If it is so high that its installer must first notify broadcasters: which ones"
    )
    records: RecordsSummary | None = None
    warnings: list[str] = []
    credits: list[str] = Field([], description="Of the terrain model")
