"""The form of what a plan says about links. All of it is predicted, and none of it makes anything lawful."""

from enum import StrEnum

from pydantic import BaseModel, Field

LINK_PREDICTION = (
    "Links are predictions by the Longley-Rice model, and change nothing that is lawful. On open "
    "farmland it errs by about 6 dB; it was never checked in forest or mountains. Survey a site before "
    "you promise service."
)
USUAL_CHANNEL = 21  # for the Fresnel zone of a path that has no channel


class LinkDirection(BaseModel):
    eirp_dbm: float = Field(description="The sender's: the lesser of its radio's and the lawful power")
    level_dbm: float = Field(description="The median that is expected at the receiver's input")
    noise_dbm: float = Field(description="The receiver's floor, and the TV that is predicted there")
    margin_db: float = Field(
        description="Over what the slowest step needs, once the fade margin is taken off"
    )
    rate_mbps: float = Field(description="With the fade margin taken off, and the channel to itself")


class MastRemedy(BaseModel):
    height_m: float = Field(description="The lowest that was tried and is enough, above the ground")
    tower: str
    channel: int


class CustomerLink(BaseModel):
    """A customer and its best tower or, if none reaches it, the one that comes nearest to doing so."""

    customer: str
    tower: str
    customer_site: int = Field(description="Its index in `sites`, since names may repeat")
    tower_site: int
    reached: bool = Field(description="The margin is 0 or more in both directions")
    distance_km: float
    azimuth_deg: float = Field(description="From the customer to the tower, clockwise from true north")
    channel: int | None = Field(description="Null if the customer may not use the tower's")
    fallback: int | None = Field(description="The tower's, if the link works on that too")
    loss_db: float | None = Field(
        description="Either way, with clutter; null if the path cannot be predicted"
    )
    margin_db: float | None = Field(description="Of the weaker direction")
    rate_mbps: float = Field(description="Of the slower direction; 0 if it is not reached")
    down: LinkDirection | None = Field(description="From the tower")
    up: LinkDirection | None
    fallback_down: LinkDirection | None = Field(description="The fallback's lawful power may be less")
    fallback_up: LinkDirection | None
    needs_mast: MastRemedy | None = Field(
        None, description="If it is not reached, and a mast would mend that"
    )
    note: str | None = Field(None, description="Why it is not reached, or that its channel is booked")


class PlannedTower(BaseModel):
    name: str
    site: int = Field(description="Its index in `sites`")
    channel: int | None = Field(description="Null if it reaches nobody")
    eirp_dbm: float | None = Field(description="On `channel`")
    fallback: int | None
    fallback_eirp_dbm: float | None
    customers_reached: int = Field(
        description="On `channel`, whether or not another tower is better for them"
    )
    customers: list[str] = Field(description="Their names")
    reached_on_fallback: int = Field(description="Of those")
    reached_by_no_other: int = Field(description="Of those")
    median_rate_mbps: float | None = Field(description="Of those")
    note: str | None = Field(None, description="Why it reaches nobody, or what troubles its channel")


class Clearance(StrEnum):
    CLEAR = "clear"  # The ground stays out of the inner 60% of the first Fresnel zone.
    PARTLY_BLOCKED = "partly blocked"
    BLOCKED = "blocked"  # The ground crosses the line of sight.


class PathProfile(BaseModel):
    """A path from the side, from the tower to the customer. The four lists have one entry for each point."""

    channel: int
    clearance: Clearance = Field(description="By the ground alone: trees and buildings are not known")
    distance_km: list[float]
    ground_m: list[float] = Field(description="Above the sea, and raised by the earth's bulge")
    sight_m: list[float] = Field(description="The straight line between the antennas")
    fresnel_m: list[float] = Field(description="The radius of the first Fresnel zone about that line")
