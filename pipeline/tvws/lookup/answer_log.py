"""A line of JSON for each answer, in a file for each UTC day."""

import logging
import os
import re
import sys
from datetime import date, datetime, timedelta
from pathlib import Path

from tvws.lookup.json_output import to_json
from tvws.storage.home import Home

log = logging.getLogger("tvws.lookup")

FORMAT_VERSION = 1

_NAME = re.compile(r"answers-(\d{4}-\d\d-\d\d)\.jsonl")
_REOPEN_AFTER = timedelta(seconds=60)


def log_folder(home: Home) -> Path | None:
    """None if the settings keep no files."""
    place = home.settings.answer_log
    return None if place in ("off", "-") else Path(place).expanduser() if place else home.logs


def days_logged(folder: Path) -> dict[Path, str]:
    """Each file of the log, with its day as YYYY-MM-DD."""
    return {path: found[1] for path in folder.glob("answers-*") if (found := _NAME.fullmatch(path.name))}


class AnswerLog:
    """Each line is one write to a file opened for appending, so workers can share it."""

    def __init__(self, home: Home) -> None:
        self._home, self._place = home, home.settings.answer_log
        self._file: int | None = None
        self._day: date | None = None
        self._until: datetime | None = None

    def write(self, time: datetime, entry: dict[str, object]) -> bool:
        """False if the line was lost. A full disk must not silence the radios."""
        if self._place == "off":
            return True
        line = to_json({"v": FORMAT_VERSION, "time": time, **entry}) + b"\n"
        try:
            if self._until is None or time >= self._until or time.date() != self._day:
                self._open(time)
            return self._file is not None and os.write(self._file, line) == len(line)
        except OSError as error:
            log.error("answers are not being logged: %s", error)
            self.close()
            return False

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)
        self._file = None

    def _open(self, time: datetime) -> None:
        self.close()
        self._day, self._until = time.date(), time + _REOPEN_AFTER
        if self._place == "-":
            self._file = os.dup(sys.stdout.fileno())
            return
        folder = log_folder(self._home)
        assert folder
        # A mistyped home is not to be created.
        folder.mkdir(parents=bool(self._place), exist_ok=True)
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT
        self._file = os.open(folder / f"answers-{self._day}.jsonl", flags, 0o640)
