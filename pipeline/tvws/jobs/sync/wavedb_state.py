"""How WaveDB's registrations last came, and whether it is time to download them again."""

from datetime import datetime, timedelta
from typing import Self

from pydantic import BaseModel

from tvws.records.registrations import WAVEDB
from tvws.registry.registry import Registry, RegistrySession
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.times import CLOCK_ERROR

# A little under a day, so that an hourly job keeps to the same hour.
PULL_EVERY = timedelta(hours=23, minutes=30)

_BOOKMARK = "wavedb"


class WaveDbState(BaseModel):
    ids: dict[str, list[str]] = {}  # by the name of their file, since a file may be handed over alone
    downloaded: bool = False  # The last files came from WaveDB's host, or were meant to.

    @classmethod
    def of(cls, session: RegistrySession) -> Self:
        return cls.model_validate(session.bookmarks.get(_BOOKMARK) or {})

    def save(self, session: RegistrySession) -> None:
        session.bookmarks.put(_BOOKMARK, self.model_dump())


def is_downloaded(settings: Settings) -> bool:
    home = Home.of(settings)
    return "wavedb" in settings.downloads and not settings.sync_from and not home.made_up and home.synced


def is_due(settings: Settings, time: datetime) -> bool:
    """For an hourly job. A home that is fed by hand never starts to download by itself."""
    if not is_downloaded(settings):
        return False
    with Registry.of(settings).read_session() as session:
        if not WaveDbState.of(session).downloaded:
            return False
        from tvws.exchange.incoming import PeerState

        as_of = PeerState.of(session, WAVEDB).as_of
    return as_of is None or not -CLOCK_ERROR <= time - as_of < PULL_EVERY
