"""What each token did, counted from a day of the log. The counts are kept when the log is pruned."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from tvws.errors import InputError
from tvws.lookup.answer_log import days_logged
from tvws.records.facilities import plain_fcc_id
from tvws.registry.directives import plain_serial
from tvws.storage import durable, hashing

FORMAT_VERSION = 1


class TokenCounts(BaseModel):
    requests: int = 0
    channel_lists: int = 0
    device_registrations: int = 0
    devices: set[str] = set()  # digests, so that a device counts once over many days


class DayCounts(BaseModel):
    format_version: int = FORMAT_VERSION
    day: date
    unreadable_lines: int = 0
    tokens: dict[str, TokenCounts] = {}  # by their ids


def counts_in(folder: Path, first: date, last: date) -> Iterator[DayCounts]:
    """The counts of the days from `first` to `last`, whether their logs are still there or not."""
    counted = set()
    for log, day in days_logged(folder).items():
        if first <= date.fromisoformat(day) <= last:
            with suppress(FileNotFoundError):  # It has just been pruned.
                counts = _count(log, day)
                name = _counts_path(log, day)
                counted.add(name)
                yield counts
    for path in set(folder.glob("usage-*.json")) - counted:
        if first <= (counts := _read(path)).day <= last:
            yield counts


def prune_logs(folder: Path, log_days: int, time: datetime) -> None:
    """Replace each old log with its counts. Of several workers, one does it."""
    first = (time.date() - timedelta(days=log_days)).isoformat()
    if old := {log: day for log, day in days_logged(folder).items() if day < first}:
        with suppress(Timeout), FileLock(folder / ".lock", timeout=0):
            for log, day in old.items():
                counts = _count(log, day)
                with durable.atomic_file(_counts_path(log, day), durable.OWNER_AND_GROUP) as file:
                    file.write(counts.model_dump_json().encode())
                log.unlink()


def _counts_path(log: Path, day: str) -> Path:
    """Where a log's counts are kept.

    The name depends on the log's first line too, since under a wrong clock a day can be logged twice.
    """
    with log.open("rb") as lines:
        return log.with_name(f"usage-{day}-{hashing.checksum_of(lines.readline())[:8]}.json")


def _read(path: Path) -> DayCounts:
    with suppress(ValidationError):
        if (counts := DayCounts.model_validate_json(path.read_bytes())).format_version <= FORMAT_VERSION:
            return counts
    raise InputError(f"{path} is damaged, or from a later release; restore it or upgrade tvws")


def _count(log: Path, day: str) -> DayCounts:
    counts = DayCounts(day=date.fromisoformat(day))
    with log.open("rb") as lines:
        for line in (line for line in lines if b'"token":' in line):
            try:
                entry = json.loads(line)
            except ValueError:  # A full disk has cut it.
                entry = None
            if not (isinstance(entry, dict) and isinstance(entry.get("token"), str)):
                counts.unreadable_lines += 1
                continue
            if entry["token"] not in counts.tokens:
                counts.tokens[entry["token"]] = TokenCounts()
            token_counts = counts.tokens[entry["token"]]
            channel_lists = sum(channels is not None for channels in entry.get("channels", ()))
            token_counts.requests += 1
            token_counts.channel_lists += channel_lists
            token_counts.device_registrations += "registered" in entry
            if channel_lists and (device := entry.get("deviceDesc")):
                names = plain_fcc_id(device.get("fccId", "")), plain_serial(device.get("serialNumber", ""))
                token_counts.devices.add(hashing.digest(names)[:16])
    return counts
