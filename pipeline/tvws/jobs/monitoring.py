"""What the alerts watch. It is read from what is stored, so it holds even if Airflow is down.

Each part imports what it needs when it is first read, so that the service starts quickly.
"""

from typing import TYPE_CHECKING

from tvws.errors import RegistryError
from tvws.grid.format import Description
from tvws.grid.generations import Generations
from tvws.settings import Settings
from tvws.sources.snapshots import Snapshots
from tvws.sources.source_states import SourceStates
from tvws.storage.home import Home

if TYPE_CHECKING:
    from tvws.exchange.incoming import PeerState
    from tvws.jobs.unprotected import OpenProblems


class PipelineMonitor:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._home = Home.of(settings)
        self._generations = Generations(self._home)
        self._last_problems: tuple[object, OpenProblems] | None = None

    def grid(self) -> Description:
        return self._generations.current().description

    def sources(self) -> SourceStates:
        from tvws.jobs.sync.source_status import states_of_needed_sources

        try:
            return states_of_needed_sources(self._settings)
        except RegistryError:  # That has an alert of its own.
            return Snapshots.of(self._home).source_states()

    def peers(self) -> dict[str, "PeerState"]:
        from tvws.exchange.incoming import PeerState
        from tvws.records.registrations import WAVEDB
        from tvws.registry.registry import Registry

        with Registry.of(self._settings).read_session() as session:
            states = {code: PeerState.of(session, code) for code in self._settings.peers}
            if (wavedb := PeerState.of(session, WAVEDB)).as_of:
                states[WAVEDB] = wavedb
        return states

    def open_problems(self) -> "OpenProblems":
        """The open problems, which are cached until the records change."""
        from tvws.jobs.unprotected import open_problems, state_of

        state = state_of(self._settings)
        if self._last_problems is None or self._last_problems[0] != state:
            self._last_problems = state, open_problems(self._settings)
        return self._last_problems[1]
