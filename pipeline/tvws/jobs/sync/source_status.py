"""Which sources need attention, and when it is time to sync them again."""

from datetime import datetime, timedelta

from tvws.records.tokens import Role
from tvws.registry.registry import Registry
from tvws.settings import Settings
from tvws.sources.batch import Source
from tvws.sources.snapshots import Snapshot, Snapshots
from tvws.sources.source_states import SourceStates
from tvws.storage.home import Home
from tvws.times import CLOCK_ERROR

# A little under the week of §15.715(b), so that a slow sync ends within it.
SYNC_EVERY = timedelta(days=6, hours=12)
RETRY_EVERY = timedelta(hours=12)


def sources_not_needed(settings: Settings) -> set[Source]:
    """The lists of certified devices matter only once some radio has a token."""
    with Registry.of(settings).read_session() as session:
        tokens = session.tokens.issued()
    has_radios = any(token.role is Role.DEVICE and not token.revoked_at for token in tokens)
    return set() if has_radios else {Source.EQUIPMENT, Source.CSV_DEVICES}


def states_of_needed_sources(settings: Settings) -> SourceStates:
    states = Snapshots.of(Home.of(settings)).source_states()
    for source in sources_not_needed(settings):
        states.sources.pop(source, None)
        states.problems.pop(source, None)
    return states


def refuses_every_radio(settings: Settings, snapshot: Snapshot) -> bool:
    return "devices" not in snapshot.manifest.tables and not sources_not_needed(settings)


def sync_is_due(settings: Settings, time: datetime) -> bool:
    """For an hourly job: once a week, and sooner after a failure."""
    if not settings.sync_from and (Home.of(settings).made_up or not settings.downloads):
        return False
    states = states_of_needed_sources(settings)
    last = states.tried or min((state.synced for state in states.sources.values()), default=None)
    wait = RETRY_EVERY if states.problems or not states.sources else SYNC_EVERY
    return last is None or not -CLOCK_ERROR <= time - last < wait
