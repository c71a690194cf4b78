"""What each token was used for, from the log of answers. Fees are worked out from this (§15.714)."""

from collections import defaultdict
from datetime import date
from pathlib import Path

from pydantic import BaseModel, Field

from tvws.errors import InputError
from tvws.lookup.answer_log import log_folder
from tvws.lookup.usage_counts import TokenCounts, counts_in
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
    first_day: date | None = Field(description="Of those asked for that were logged, in UTC")
    last_day: date | None
    unreadable_lines: int
    tokens: list[TokenUsage]


def usage(settings: Settings, first: date, last: date, folders: list[Path]) -> Usage:
    """Count each token's use.

    `folders` are the folders of the logs, if not this home's own; each machine of the lookup keeps one.
    """
    home_folder = log_folder(Home.of(settings))
    if absent := [folder for folder in folders if not folder.is_dir()]:
        raise InputError(f"there is no folder {absent[0]}")
    if not (folders := folders or ([home_folder] if home_folder else [])):
        raise InputError("the setting answer_log keeps no files to count from; give --logs FOLDER")
    totals: dict[str, TokenCounts] = defaultdict(TokenCounts)
    days = set()
    unreadable = 0
    for folder in {folder.resolve() for folder in folders}:
        for counted in counts_in(folder, first, last):
            days.add(counted.day)
            unreadable += counted.unreadable_lines
            for token, counts in counted.tokens.items():
                total = totals[token]
                total.requests += counts.requests
                total.channel_lists += counts.channel_lists
                total.device_registrations += counts.device_registrations
                total.devices |= counts.devices
    with Registry.of(settings).read_session() as session:
        tokens = [token for token in session.tokens.issued() if token.id in totals or not token.revoked_at]
    return Usage(
        first_day=min(days, default=None),
        last_day=max(days, default=None),
        unreadable_lines=unreadable,
        tokens=[
            TokenUsage(
                token=token.id,
                holder=token.holder,
                role=token.role,
                devices=len(totals[token.id].devices),
                **totals[token.id].model_dump(exclude={"devices"}),
            )
            for token in tokens
        ],
    )
