"""When each fixed device last asked for channels (§15.715(o))."""

from dataclasses import dataclass
from datetime import datetime

from tvws.registry.bookmarks import Bookmarks

_SINCE = "check-ins"


@dataclass(frozen=True, slots=True)
class CheckIns:
    bookmarks: Bookmarks

    def note(self, registration_id: str, time: datetime) -> None:
        self.bookmarks.put(f"{_SINCE}/{registration_id}", time.isoformat())

    def last(self, registration_id: str) -> datetime | None:
        return self._time(f"{_SINCE}/{registration_id}")

    @property
    def since(self) -> datetime | None:
        """Silence counts from then at the earliest, since before it no one was listening."""
        return self._time(_SINCE)

    def keep(self, since: datetime | None) -> None:
        self.bookmarks.put(_SINCE, since and since.isoformat())

    def _time(self, name: str) -> datetime | None:
        return datetime.fromisoformat(text) if (text := self.bookmarks.get(name)) else None
