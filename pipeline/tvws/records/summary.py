"""What an answer says of the records that it rests on."""

import datetime

from pydantic import BaseModel, Field


class RecordsSummary(BaseModel):
    date: datetime.date | None = Field(
        description="The latest date within the list of stations itself; null if the list has none"
    )
    stations: int = Field(description="TV transmitters, in any country")
    missing: list[str] = Field(description="The kinds of licensee that they lack, which are not protected")


def records_line(records: RecordsSummary | None) -> str:
    """The same, for people."""
    if records is None:
        return "Records: unknown, since their snapshot is not kept."
    stations = f"{records.stations:,} TV station{'s' * (records.stations != 1)}"
    dated = f"dated {records.date}" if records.date else "undated"
    missing = f"; missing: {', '.join(records.missing)}" if records.missing else ""
    return f"Records: {stations}, {dated}{missing}."
