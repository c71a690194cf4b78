"""The steps of a run that bring the grid up to date. Each tells the operator how it went."""

from contextlib import suppress
from datetime import datetime
from time import monotonic

from tvws.errors import DamagedGridError, NoGridError
from tvws.grid.answer import operator_warnings
from tvws.grid.generations import Generations
from tvws.jobs.build.clock import clock_warning, trusted_time
from tvws.jobs.build.grid import build
from tvws.jobs.build.request import BuildRequest
from tvws.jobs.registry.registrations import RegistrationService
from tvws.lookup.fitness import fitness_of
from tvws.progress import Output
from tvws.report import Report
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.times import Hours, iso, now


def expire(settings: Settings, output: Output, start: datetime | None = None) -> None:
    generations = Generations(Home.of(settings))
    service = RegistrationService(settings, "run", now())
    if warning := clock_warning(generations, service.time):
        output.say(f"Warning: {warning}")
    if revived := service.revive():
        output.say(f"Registrations: {len(revived):,} that a fast clock had ended are in force again.")
    # A run for an earlier time leaves in force what was booked then.
    first_hour = Hours.starting_at(start or service.time, 1).start
    if expired := service.expire(min(first_hour, trusted_time(generations, service.time))):
        output.say(f"Registrations: {len(expired):,} expired.")


def note_all_damage(settings: Settings) -> None:
    with suppress(NoGridError, DamagedGridError):
        Generations(Home.of(settings)).current().damaged()


def run_build(request: BuildRequest, report: Report, output: Output, full: bool = False) -> str:
    """Build the grid, and return the name of the generation in service."""
    began = monotonic()
    prune_by = trusted_time(Generations(Home.of(request.settings)), now())
    with output.progress_display() as progress:
        built = build(
            request, report, now, full=full, progress=progress, announce=output.announce, prune_by=prune_by
        )
    description = built.grid.description
    outcome = f"published after {monotonic() - began:.0f} s" if built.new else "is up to date"
    span = f"{iso(description.hours.start)} to {iso(description.hours.end)}"
    output.say(f"Grid {description.generation} {outcome}: {', '.join(description.regions)}; {span}.")
    if built.filled < built.squares:
        output.say(
            f"Squares: {built.filled:,} of {built.squares:,} filled; the rest are shared with the last grid."
        )
    output.say(
        *operator_warnings(description), *fitness_of(description, Home.of(request.settings), now()).lines()
    )
    return description.generation
