"""What each token was used for, from the log of answers. Fees are worked out from this (§15.714)."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from tvws.errors import InputError
from tvws.lookup.answer_log import days_logged
from tvws.records.facilities import plain_fcc_id
from tvws.registry.directives import plain_serial
from tvws.registry.registry import Registry
from tvws.settings import Settings
from tvws.storage.home import Home


class TokenUsage(BaseModel):
    token: str = Field(description="Its id")
    holder: str
    role: str
    requests: int = Field(description="To PAWS, and to change registrations, whether refused or not")
    channel_lists: int = Field(description="That PAWS gave; a batch counts each of its places")
    devices: int = Field(description="That were given one, by FCC ID and serial number")
    device_registrations: int = Field(description="Of fixed devices through PAWS, new or changed")


class Usage(BaseModel):
    first_day: date | None = Field(description="Of those asked for that have a log, in UTC")
    last_day: date | None
    unreadable_lines: int
    tokens: list[TokenUsage]


def usage(settings: Settings, first: date, last: date, folders: list[Path]) -> Usage:
    """`folders` are those of the logs, if not this home's own; each machine of the lookup keeps one."""
    if not folders and settings.answer_log in ("off", "-"):
        raise InputError("the setting answer_log keeps no files to count from; give --logs FOLDER")
    if absent := [each for each in folders if not each.is_dir()]:
        raise InputError(f"there is no folder {absent[0]}")
    own = Path(settings.answer_log).expanduser() if settings.answer_log else Home.of(settings).logs
    days = {
        path: day
        for folder in {each.resolve() for each in folders or [own]}
        for path, day in days_logged(folder).items()
        if first.isoformat() <= day <= last.isoformat()
    }
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    devices: dict[str, set[tuple[str, str]]] = defaultdict(set)
    unreadable = 0
    for entry in (each for path in days for each in _entries(path)):
        if entry is None:
            unreadable += 1
            continue
        lists = sum(each is not None for each in entry.get("channels", ()))
        counts[entry["token"]].update(requests=1, lists=lists, registrations=int("registered" in entry))
        if lists and (device := entry.get("deviceDesc")):
            names = plain_fcc_id(device.get("fccId", "")), plain_serial(device.get("serialNumber", ""))
            devices[entry["token"]].add(names)
    with Registry.of(settings).read_session() as session:
        tokens = [each for each in session.tokens.issued() if each.id in counts or not each.revoked_at]
    return Usage(
        first_day=date.fromisoformat(min(days.values())) if days else None,
        last_day=date.fromisoformat(max(days.values())) if days else None,
        unreadable_lines=unreadable,
        tokens=[
            TokenUsage(
                token=each.id,
                holder=each.holder,
                role=each.role,
                requests=counts[each.id]["requests"],
                channel_lists=counts[each.id]["lists"],
                devices=len(devices[each.id]),
                device_registrations=counts[each.id]["registrations"],
            )
            for each in tokens
        ],
    )


def _entries(path: Path) -> Iterator[dict[str, Any] | None]:
    """Those that name a token. None for a line that a full disk has cut."""
    with path.open("rb") as lines:
        for line in lines:
            if b'"token":' in line:
                try:
                    entry = json.loads(line)
                except ValueError:
                    entry = None
                yield entry if isinstance(entry, dict) and isinstance(entry.get("token"), str) else None
