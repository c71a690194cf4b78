"""The form of the public status. It is quick to import, so a service can describe it at once."""

from datetime import datetime

from pydantic import BaseModel, Field


class UnprotectedParty(BaseModel):
    who: str
    why: str


class Freshness(BaseModel):
    name: str
    title: str = Field(description="Its name in words")
    as_of: datetime | None
    records: int
    failing: bool
    overdue: bool


class PipelineStatus(BaseModel):
    read_at: datetime
    needs_attention: list[str] = Field(description="What makes `tvws status --check` fail, in public words")
    registrations: int
    behind: bool = Field(description="Records have changed since the grid in service was built")
    sources: list[Freshness]
    peers: list[Freshness]
    unprotected: list[UnprotectedParty] = Field(description="Who could not be placed, or only in part")
    warnings: list[str] = Field(description="All that is amiss, whether it needs attention or not")
