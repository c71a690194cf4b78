"""The answer to "which channels may this device use here?", read from the grid."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby

from pydantic import BaseModel, Field

from tvws.errors import OutsideCoverageError, OutsideHoursError
from tvws.geo.places import Position
from tvws.geo.squares import Cell, sign_hint
from tvws.grid.format import FLAT_WARNING, Coverage, Description
from tvws.grid.reader import Grid
from tvws.grid.store import GridStore
from tvws.home import MADE_UP_WARNING
from tvws.rules.channels import ChannelSet
from tvws.rules.model import device_name
from tvws.times import HOUR, Hours, iso

SCHEDULE_LENGTH = 48 * HOUR  # §15.711(b)(3)(iii)


class Period(BaseModel):
    """Channels that are available from `start` up to, but not including, `end`."""

    start: datetime
    end: datetime
    channels: list[int]


class Spectrum(BaseModel):
    channel: int
    low_mhz: int
    high_mhz: int
    max_eirp_dbm: int


class Answer(BaseModel):
    """The channels of the grid's cell that holds the point."""

    lat: float
    lon: float
    device: str
    at: datetime
    channels: list[int] = Field(description="Available at `at`")
    schedule: list[Period] = Field(description="48 hours from `at`, or to the grid's end if that is sooner")
    spectrum: list[Spectrum] = Field(description="Every channel that appears in `schedule`")
    generation: str
    rules: str
    made_up: bool = Field(description="True on the demo's sample")
    warnings: list[str]


def answer(grid: Grid, position: Position, device: str | None, at: datetime) -> Answer:
    about = grid.description
    name = device_name(device, about.device_classes, about.default_device)
    cell = grid.at(Cell.at(position))
    if cell.coverage is Coverage.NOT_SERVED:
        raise OutsideCoverageError(
            f"{position} is outside the area that the grid serves{sign_hint(position)}"
        )
    check_hours(about.hours, at)
    schedule = list(_periods(cell.available[about.device_classes.index(name)].tolist(), about.hours, at))
    return Answer(
        lat=position.lat,
        lon=position.lon,
        device=name,
        at=at,
        channels=schedule[0].channels,
        schedule=schedule,
        spectrum=[
            _spectrum(channel, name, about)
            for channel in ChannelSet.of(*(each.channels for each in schedule))
        ],
        generation=about.generation,
        rules=about.rules,
        made_up=about.made_up,
        warnings=[*grid_warnings(about), *_local_warnings(cell.coverage, schedule)],
    )


def past_answer(
    store: GridStore, position: Position, device: str | None, as_of: datetime, at: datetime | None
) -> Answer:
    """What a question at `as_of` was answered."""
    spell = store.in_service_at(as_of)
    found = answer(store.generation(spell.generation), position, device, at or as_of)
    warnings = [f"This is the answer of {iso(as_of)}: do not transmit on it."]
    if spell.estimated:
        warnings.append("When this generation entered service is not on record; its build's start is used.")
    return found.model_copy(update={"warnings": [*warnings, *found.warnings]})


def check_hours(hours: Hours, at: datetime) -> None:
    if not hours.holds(at):
        raise OutsideHoursError(
            f"{iso(at)} is outside the grid's hours, {iso(hours.start)} to {iso(hours.end)}; "
            "ask about a time within them, or build a grid that holds this one"
        )


def grid_warnings(about: Description) -> Iterator[str]:
    if about.made_up:
        yield MADE_UP_WARNING
    if about.inputs.flat:
        yield FLAT_WARNING


def _local_warnings(coverage: Coverage, schedule: Sequence[Period]) -> Iterator[str]:
    if coverage is Coverage.TOO_HIGH_FOR_FIXED:
        yield "The ground here is too high above the average terrain for fixed devices."
    if schedule[-1].end - schedule[0].start < SCHEDULE_LENGTH:
        yield f"The schedule stops short of 48 hours: the grid ends at {iso(schedule[-1].end)}."


def _periods(masks: Sequence[int], hours: Hours, at: datetime) -> Iterator[Period]:
    end = at + SCHEDULE_LENGTH
    for mask, run in groupby(hours.touched(at, end), key=masks.__getitem__):
        indices = list(run)
        yield Period(
            start=max(at, hours.start + indices[0] * HOUR),
            end=min(end, hours.start + (indices[-1] + 1) * HOUR),
            channels=list(ChannelSet(mask)),
        )


def _spectrum(channel: int, device: str, about: Description) -> Spectrum:
    low, high = about.channel_edges_mhz[channel]
    return Spectrum(channel=channel, low_mhz=low, high_mhz=high, max_eirp_dbm=about.max_eirp_dbm[device])
