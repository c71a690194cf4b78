"""What all records share."""

from operator import not_
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field

from tvws.rules.channels import ALL_CHANNELS

Channel = Annotated[int, Field(ge=ALL_CHANNELS[0], le=ALL_CHANNELS[-1])]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class ProtectedRecord(Record):
    """A record that closes channels. `explain` repeats its doubt and its correction."""

    # Both are written only when they are set, so that other records keep their digests.
    doubt: str | None = Field(None, exclude_if=not_, description="Why it may protect more than it need")
    correction: str | None = Field(None, exclude_if=not_, description="The reference of its correction")

    def with_doubt(self, *doubts: str | None) -> Self:
        """The record, with those doubts added to its own."""
        parts = (part for doubt in (self.doubt, *doubts) if doubt for part in doubt.split("; "))
        joined = "; ".join(dict.fromkeys(parts)) or None
        return self if joined == self.doubt else self.model_copy(update={"doubt": joined})

    def without_doubt(self) -> Self:
        return self.model_copy(update={"doubt": None}) if self.doubt else self
