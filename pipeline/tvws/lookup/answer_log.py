"""A line of JSON for each answer, in a file for each UTC day."""

import logging
import os
import re
import sys
from datetime import date, datetime, timedelta
from pathlib import Path

from tvws.storage.home import Home
from tvws.web.json_output import to_json

log = logging.getLogger("tvws.lookup")

FORMAT_VERSION = 1

MAX_LINE_BYTES = 4096

_NAME = re.compile(r"answers-(\d{4}-\d\d-\d\d)\.jsonl")
_REOPEN_AFTER = timedelta(seconds=60)


def log_folder(home: Home) -> Path | None:
    """The folder of the answer log, or None if the settings keep no files."""
    setting = home.settings.answer_log
    return None if setting in ("off", "-") else Path(setting).expanduser() if setting else home.logs


def days_logged(folder: Path) -> dict[Path, str]:
    """Each file of the log, with its day as YYYY-MM-DD."""
    return {path: match[1] for path in folder.glob("answers-*") if (match := _NAME.fullmatch(path.name))}


class AnswerLog:
    """Each line is one write to a file opened for appending, so workers can share it."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._destination = home.settings.answer_log
        self._file: int | None = None
        self._day: date | None = None
        self._reopen_at: datetime | None = None

    def write(self, time: datetime, entry: dict[str, object]) -> bool:
        """Append a line, and return False if it was lost.

        A full disk must not silence the radios, and visitors must not be able to fill the disk.
        """
        if self._destination == "off":
            return True
        line = _line({"v": FORMAT_VERSION, "time": time, **entry})
        try:
            if self._reopen_at is None or time >= self._reopen_at or time.date() != self._day:
                self._open(time)
            if self._file is None:
                return False
            # Half of a day's room is kept for the holders of tokens, whose lines are counted for fees.
            room = self._home.settings.log_mb * 1e6 / (1 if "token" in entry else 2)
            is_full = self._destination != "-" and os.fstat(self._file).st_size + len(line) > room
            return not is_full and os.write(self._file, line) == len(line)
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
        self._day = time.date()
        self._reopen_at = time + _REOPEN_AFTER
        if self._destination == "-":
            self._file = os.dup(sys.stdout.fileno())
            return
        folder = log_folder(self._home)
        assert folder
        # A mistyped home is not to be created.
        folder.mkdir(parents=bool(self._destination), exist_ok=True)
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT
        self._file = os.open(folder / f"answers-{self._day}.jsonl", flags, 0o640)


def _line(entry: dict[str, object]) -> bytes:
    """Encode an entry. One that is too long loses its longest members, and names them in `omitted`."""
    omitted: list[str] = []
    while len(line := to_json(entry) + b"\n") > MAX_LINE_BYTES:
        omitted.append(longest := max(entry, key=lambda name: len(to_json(entry[name]))))
        value = entry.pop(longest)
        entry["omitted"] = omitted
        # Whether each location got a list, and which device asked, are counted for fees.
        if longest == "channels" and isinstance(value, list) and any(value):
            entry[longest] = [None if channels is None else {} for channels in value]
        elif longest == "deviceDesc" and isinstance(value, dict) and omitted.count(longest) == 1:
            entry[longest] = {name: str(value.get(name, ""))[:64] for name in ("fccId", "serialNumber")}
    return line
