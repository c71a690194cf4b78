"""The run's report: every row that was not used as written, with its file, line and reason."""

import json
from dataclasses import asdict, dataclass, field
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from uuid import uuid4

from tvws.times import iso, stamp

FORMAT_VERSION = 1


class Outcome(StrEnum):
    UNUSABLE = "unusable"  # Somebody may be left unprotected, so the sync is held.
    DOUBTFUL = "doubtful"  # The FCC's own record is faulty or suspect; what was protected before stays so.
    ADJUSTED = "adjusted"  # Used, with a protective stand-in for what was missing or wrong.
    NOTICE = "notice"  # Used as written, or protects nobody; worth a look.


@dataclass(frozen=True, slots=True)
class Note:
    outcome: Outcome
    reason: str
    file: str | None = None
    line: int | None = None
    left_out: str | None = None  # who goes without some protection, where no snapshot's record can say so

    def __str__(self) -> str:
        place = f"{self.file} line {self.line}" if self.line else self.file
        return f"{place}: {self.reason}" if place else self.reason


@dataclass(frozen=True, slots=True)
class FileSummary:
    file: str
    sha256: str
    rows: int
    used: int


@dataclass(slots=True)
class Report:
    files: list[FileSummary] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def notes_with(self, outcome: Outcome) -> list[Note]:
        return [note for note in self.notes if note.outcome is outcome]

    def save(self, folder: Path, time: datetime) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{stamp(time)}-{uuid4().hex[:6]}.json"
        body = {"format_version": FORMAT_VERSION, "time": iso(time), **asdict(self)}
        path.write_text(json.dumps(body, indent=1) + "\n")
        return path
