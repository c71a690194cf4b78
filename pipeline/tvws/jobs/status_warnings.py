"""What is amiss in a home. `tvws status` and the portal's Status page both take it from here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from tvws.grid.answer import SCHEDULE_LENGTH, operator_warnings
from tvws.grid.format import Description
from tvws.jobs.exchange.peers import PeerStatus, peer_warnings
from tvws.jobs.unprotected import OpenProblems
from tvws.lookup.fitness import Fitness
from tvws.sources.fallbacks import NO_DEVICES
from tvws.sources.source_states import SourceStates
from tvws.sources.titles import TITLES
from tvws.times import CLOCK_ERROR, HOUR, iso

# §15.715(b)
SYNC_WITHIN = timedelta(days=7)
# Until then, the hourly refresh can be trusted to take changed records in.
BUILD_WITHIN = timedelta(hours=3)


class StatusWarning(NamedTuple):
    for_operator: str
    for_anyone: str  # It names no path, address or command.
    needs_person: bool = True


@dataclass(frozen=True, slots=True)
class HomeState:
    """All that the warnings rest on."""

    grid: Description | None
    fitness: Fitness | None
    grid_is_behind: bool
    sources: SourceStates
    lacks_devices: bool
    peers: Sequence[PeerStatus]
    problems: OpenProblems


def status_warnings(state: HomeState, time: datetime) -> Iterator[StatusWarning]:
    if state.grid and state.fitness:
        yield from (StatusWarning(line, line, needs_person=False) for line in operator_warnings(state.grid))
        yield from _time_warnings(state.grid, time)
        if state.grid_is_behind:
            yield StatusWarning(
                "Records have changed since the grid was built; run `tvws build`.",
                "Some changes wait for the next refresh of the grid.",
                needs_person=time - state.grid.created > BUILD_WITHIN,
            )
        yield from _fitness_warnings(state.fitness)
    else:
        yield StatusWarning(
            "There is no grid; make one with `tvws run`, or try `tvws demo`.", "There is no grid in service."
        )
    yield from _source_warnings(state.sources, time)
    if state.lacks_devices:
        yield StatusWarning(NO_DEVICES, "There is no list of certified devices, so every radio is refused.")
    for peer in state.peers:
        public = f"The records of the database {peer.code} are not up to date."
        yield from (StatusWarning(line, public) for line in peer_warnings([peer], time))
    yield from _record_warnings(state.problems)


def _time_warnings(about: Description, time: datetime) -> Iterator[StatusWarning]:
    hours = about.hours
    if about.created > time + CLOCK_ERROR:
        yield StatusWarning(
            f"The grid is dated {iso(about.created)}, still to come; check the clock, and refresh it.",
            "The grid is dated in the future, so a clock is wrong.",
        )
    if time >= hours.end:
        yield StatusWarning(
            f"The grid ended at {iso(hours.end)}: it answers only about earlier times.",
            "The grid has run out, so radios get no answer.",
        )
    elif time < hours.start:
        yield StatusWarning(
            f"The grid begins at {iso(hours.start)}: it has no answer for now.",
            "The grid has not yet begun, so radios get no answer.",
        )
    elif hours.end - time < SCHEDULE_LENGTH:
        yield StatusWarning(
            "Fewer than 48 hours of the grid remain; run `tvws refresh`.",
            "Fewer than 48 hours of the grid remain, so schedules stop short.",
        )
    elif (age := time - about.created) > BUILD_WITHIN:
        stale = f"The grid has not been refreshed for {age // HOUR} hours"
        yield StatusWarning(f"{stale}; run `tvws refresh` every hour.", f"{stale}.")


def _fitness_warnings(fitness: Fitness) -> Iterator[StatusWarning]:
    if fitness.refuses_radios:
        for line, reason in zip(fitness.lines(), fitness.reasons, strict=True):
            yield StatusWarning(line, f"Not fit for radios: {reason}.")
    else:
        yield from (StatusWarning(line, line, needs_person=False) for line in fitness.lines())


def _source_warnings(source_states: SourceStates, time: datetime) -> Iterator[StatusWarning]:
    for name, state in source_states.sources.items():
        if state.synced > time + CLOCK_ERROR:
            yield StatusWarning(
                f"Source {name} is dated {iso(state.synced)}, still to come; check the clock, and sync.",
                f"{TITLES[name]}: dated in the future, so a clock is wrong.",
            )
        elif time - state.synced > SYNC_WITHIN:
            days = (time - state.synced) / timedelta(days=1)
            age = f"{days:.1f} days old; the rules ask for a sync every seven days."
            yield StatusWarning(f"Source {name} is {age}", f"{TITLES[name]}: {age}")
    for name, why in source_states.problems.items():
        yield StatusWarning(
            f"Source {name} {why}.", f"{TITLES[name]}: the last sync failed, or is held back."
        )


def _record_warnings(problems: OpenProblems) -> Iterator[StatusWarning]:
    for line, correction in zip(problems.correction_warnings, problems.outdated_corrections, strict=True):
        public = (
            f"The FCC's record of {correction.name} has changed since it was corrected; both are protected."
        )
        yield StatusWarning(line, public)
    if unprotected := problems.unprotected:
        more = f" (and {len(unprotected) - 1:,} more)" * (len(unprotected) > 1)
        line = f"Not wholly protected: {unprotected[0].who}, as {unprotected[0].why}{more}."
        yield StatusWarning(line, line)
