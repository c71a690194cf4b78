"""What the API tells a registrant about a booking's hours. It is quick to import, for the service."""

from datetime import date

from pydantic import BaseModel, Field


class EventsToCome(BaseModel):
    """In words, on the place's own clock."""

    count: int
    first: str
    last: str


class PlainSchedule(BaseModel):
    """One event, or the same hours on some days of every week. Times are on the place's own clock."""

    start: str = Field(description="Of the first event", examples=["2027-07-10T12:00"])
    end: str = Field(description="Of the first event")
    weekdays: list[str] = Field(description="Empty for one event", examples=[["Saturday", "Sunday"]])
    last_day: date = Field(description="On which the last event starts")


class Clash(BaseModel):
    who: str
    channels: list[int] = Field(description="That both have")
    overlaps: EventsToCome | None = Field(description="When both have them; null for all of the hours")
