"""An ensemble as values, and the names of its files."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import IntEnum, StrEnum
from typing import Self

from tvws.exchange.xml import VERSION
from tvws.records.registrations import Registration
from tvws.times import stamp

# Microsoft's code leaves out the zeros that pad a date.
FILE_NAME = re.compile(
    r"([A-Z][A-Z\d]{3,4})\.V[\d.]+\.(ALL|INC)\.(\d{6,8}T\d{3,6})Z\.(?:zip|xml)", re.IGNORECASE
)

# How the id begins that we give to a peer's record which has none.
NO_ID_PREFIX = "NO-ID-"


class Scope(StrEnum):
    ALL = "ALL"
    INC = "INC"


class Disposition(IntEnum):
    DELETE = 0
    ADD = 1
    MODIFY = 2


@dataclass(frozen=True, slots=True)
class EnsembleItem:
    disposition: Disposition
    registration: Registration
    time: datetime
    adjustments: str = ""  # how it was read, where that is not as it was written


@dataclass(frozen=True, slots=True)
class Ensemble:
    registrar: str
    scope: Scope
    since: datetime
    as_of: datetime
    next_transaction: str
    items: list[EnsembleItem]


@dataclass(frozen=True, slots=True)
class FileName:
    registrar: str
    scope: Scope
    time: datetime | None

    @classmethod
    def read(cls, name: str) -> Self | None:
        if not (found := FILE_NAME.fullmatch(name)):
            return None
        try:
            time = datetime.strptime(found[3].upper(), "%Y%m%dT%H%M%S").replace(tzinfo=UTC)
        except ValueError:
            time = None
        return cls(found[1].upper(), Scope(found[2].upper()), time if len(found[3]) == 15 else None)

    @property
    def stem(self) -> str:
        assert self.time
        return f"{self.registrar}.V{VERSION}.{self.scope}.{stamp(self.time)}"
