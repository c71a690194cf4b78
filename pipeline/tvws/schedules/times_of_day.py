"""The hours of an event, from times that may leave out am and pm."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Self

from tvws.errors import InputError
from tvws.schedules.words import Word, time_of_day

DAY = timedelta(days=1)
_HALF_A_DAY = timedelta(hours=12)

StartAndEnd = tuple[timedelta, timedelta]  # from the midnight that begins the event's day


@dataclass(frozen=True, slots=True)
class Notation:
    """How a phrase writes its times, which decides whether its 7:30 can be the evening."""

    has_am_or_pm: bool
    has_24_hours: bool

    @classmethod
    def of(cls, said: Sequence[Word]) -> Self:
        times = [word.text for word in said if word.letter == "T"]
        in_utc = any(word.letter == "Z" and word.text in ("utc", "gmt", "z") for word in said)
        return cls(
            any(each.endswith("m") for each in times),
            in_utc or any(not (_is_open(each) or _names_its_half(each)) for each in times),
        )

    def hours(self, first: str, last: str) -> StartAndEnd:
        """A time with no am or pm beside one that has it is the nearest to it."""
        start, end = time_of_day(first), time_of_day(last)
        if first == "24:00" or (first == "midnight" and end % DAY):
            raise InputError(f"{first} may begin the day or end it; write 00:00, with the day that it begins")
        if _is_open(first) and _names_its_half(last) and last != "midnight":
            start = (end - ((end - start) % _HALF_A_DAY or _HALF_A_DAY)) % DAY
        elif _is_open(last) and _names_its_half(first):
            end = start + ((end - start) % _HALF_A_DAY or _HALF_A_DAY)
        elif _is_open(first) and (_is_open(last) or last == "midnight"):
            self._refuse_if_open(first, last)
        return start, end if end > start else end + DAY

    def alone(self, text: str) -> timedelta:
        """For an end of an event that lasts from one date to another."""
        if text == "midnight":
            raise InputError("midnight may begin the day or end it; write 00:00 or 24:00")
        self._refuse_if_open(text)
        return time_of_day(text)

    def _refuse_if_open(self, *times: str) -> None:
        """Two digits, as in 10:00, are taken for the 24-hour clock unless the phrase uses am and pm."""
        for each in filter(_is_open, times):
            if self.has_am_or_pm or (each[1] == ":" and not self.has_24_hours):
                raise InputError(f"{each} may be am or pm; say which, or use 24 hours, as in 07:30 or 19:30")


def _is_open(text: str) -> bool:
    return bool(re.fullmatch(r"([1-9]|1[0-2]):[\d:]+", text))


def _names_its_half(text: str) -> bool:
    return text.endswith("m") or text in ("noon", "midnight")
