"""The answer to "which channels may this device use here?", read from the grid."""

from collections.abc import Callable, Iterator
from datetime import datetime
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import BaseModel, Field

from tvws.errors import OutsideCoverageError, OutsideHoursError
from tvws.geo.places import Box, Position
from tvws.geo.squares import Cell, region_of, sign_hint
from tvws.grid.format import COARSE_WARNING, FLAT_WARNING, Coverage, Description
from tvws.grid.generations import Generations
from tvws.grid.reader import CellValues, Grid
from tvws.records.summary import RecordsSummary
from tvws.rules import SUPERSEDED, is_superseded
from tvws.rules.model import device_name
from tvws.rules.profiles import DeviceProfile
from tvws.storage.home import MADE_UP_WARNING
from tvws.times import HOUR, Hours, iso

SCHEDULE_LENGTH = 48 * HOUR  # §15.711(b)(3)(iii)

_AROUND_A_PLACE_KM = 10
_CONDITIONS = {
    "coordinated": "This class is only for a device whose installer has notified the nearby stations.",
    "mobile": "A mobile device may use only the channels that are free all over its geo-fence.",
    "mode_1": "These are the channels of a Mode I device whose master stands here.",
}

# An `Answer`'s fields as a dict, since making the model takes longer than all the rest of a lookup.
# Answers share the nested values, so never change one in place.
Plain = dict[str, Any]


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


class AvailableChannels(BaseModel):
    """The channels that are available all over a place."""

    device: str
    at: datetime
    channels: list[int] = Field(description="Available at `at`")
    schedule: list[Period] = Field(description="48 hours from `at`, or to the grid's end if that is sooner")
    spectrum: list[Spectrum] = Field(description="Every channel that appears in `schedule`")
    generation: str
    rules: str
    records: RecordsSummary | None = Field(
        description="Null if an earlier release built the grid, and its snapshot is gone"
    )
    made_up: bool = Field(description="True on the demo's sample")
    warnings: list[str]


class Answer(AvailableChannels):
    """The channels of the grid's cell that holds the point."""

    lat: float
    lon: float


def answer(grid: Grid, position: Position, device: str | None, at: datetime) -> Answer:
    return Answer.model_validate(plain_answer(grid, position, device, at))


def plain_answer(grid: Grid, position: Position, device: str | None, at: datetime) -> Plain:
    description = grid.description
    name = device_name(device, description.device_classes, description.default_device)
    return {"lat": position.lat, "lon": position.lon, **offer(grid, served(grid, position), name, at)}


def past_answer(
    generations: Generations,
    position: Position,
    device: str | None,
    as_of: datetime,
    at: datetime | None,
    with_pending: Callable[[Grid], Grid] = lambda grid: grid,
) -> Answer:
    """The answer that the database gave to a question asked at `as_of`."""
    publication = generations.in_service_at(as_of)
    past = answer(with_pending(generations.named(publication.generation)), position, device, at or as_of)
    warnings = [f"This is the answer of {iso(as_of)}: do not transmit on it."]
    if publication.estimated:
        warnings.append("When this generation entered service is not on record; its build's start is used.")
    return past.model_copy(update={"warnings": [*warnings, *past.warnings]})


def served(grid: Grid, position: Position) -> CellValues:
    values = grid.at_point(position.lat, position.lon)
    if values.coverage is Coverage.NOT_SERVED:
        raise not_served_error(grid.description, position)
    return values


def not_served_error(about: Description, position: Position) -> OutsideCoverageError:
    way_out = sign_hint(position) or how_to_serve(about, Box.at(position))
    return OutsideCoverageError(f"{position} is outside the area that the grid serves{way_out}")


def how_to_serve(about: Description, wanted: Box) -> str:
    """A hint to end an error with, if only the grid's bounding box keeps a place or an area out."""
    if not about.inputs.bbox or about.inputs.outline or about.study:
        return ""
    served_box = Box(*about.inputs.bbox)
    middle = wanted.middle
    if served_box.joined(wanted) == served_box or region_of(Cell.at(middle).square) is None:
        return ""
    build = "tvws build" + f" --start {iso(about.start)}" * about.is_of_the_past
    if wanted.west == wanted.east:
        option = f"--near {middle.lat:.4f},{middle.lon:.4f}"
        wanted = wanted.padded(_AROUND_A_PLACE_KM)
    else:
        option = f"--bbox {wanted.rounded_out(2).text}"
    joined_box = served_box.joined(wanted).rounded_out(2).text
    return f"; `{build} {option} --replace` serves it instead, and `{build} --bbox {joined_box}` serves both"


def offer(grid: Grid, values: CellValues, device: str, at: datetime) -> Plain:
    description = grid.description
    end = schedule_end(grid, at)
    constants = _constants_of(grid).classes[device]
    schedule = []
    ever_available = 0
    for start, stop, masks in periods(grid, values, at, end, constants.plane):
        schedule.append({"start": start, "end": stop, "channels": channels_in(masks[0])})
        ever_available |= masks[0]
    return {
        "device": device,
        "at": at,
        "channels": schedule[0]["channels"],
        "schedule": schedule,
        "spectrum": constants.spectrum(ever_available),
        "generation": description.generation,
        "rules": description.rules,
        "records": records_of(grid),
        "made_up": description.made_up,
        "warnings": warnings_for(grid, values, at, end) + constants.conditions,
    }


def schedule_end(grid: Grid, at: datetime) -> datetime:
    check_hours(grid.hours, at)
    return min(at + SCHEDULE_LENGTH, grid.hours.end)


def periods(
    grid: Grid, values: CellValues, at: datetime, end: datetime, classes: slice = slice(None)
) -> list[tuple[datetime, datetime, tuple[int, ...]]]:
    """Consecutive spans of time, in each of which the masks of the given classes stay the same."""
    if values.taken is None:
        return [(at, end, values.static_masks[classes])]
    hours = grid.hours
    spans = []
    start = at
    touched = hours.touched(at, end)
    static_masks = np.array(values.static_masks[classes], np.uint64)[:, None]
    by_hour = (static_masks & ~values.taken[classes, touched.start : touched.stop]).T.tolist()
    end_hour = touched.start
    for masks, run in groupby(by_hour):
        end_hour += len(list(run))
        spans.append((start, start := min(end, hours.start + end_hour * HOUR), tuple(masks)))
    return spans


def check_hours(hours: Hours, at: datetime) -> None:
    if not hours.holds(at):
        raise OutsideHoursError(
            f"{iso(at)} is outside the grid's hours, {iso(hours.start)} to {iso(hours.end)}; "
            "ask about a time within them, or build a grid that holds this one"
        )


def grid_warnings(about: Description) -> Iterator[str]:
    flat = about.inputs.flat
    coarse = about.coarse_terrain
    if about.study:
        yield f"A what-if study, not the rules and records in force: {about.study.rstrip('.')}."
    yield from input_warnings(
        about.rules, about.hours.end - HOUR, made_up=about.made_up, flat=flat, coarse=coarse
    )
    if about.known_fault:
        yield f"This grid may offer protected channels until the next build: {about.known_fault}."
    yield from about.later_warnings


def operator_warnings(about: Description) -> list[str]:
    """Warnings for whoever builds or serves a grid. They name superseded rules whatever its hours."""
    superseded = SUPERSEDED.get(about.rules)
    return list(dict.fromkeys([*grid_warnings(about), *([superseded.warning] if superseded else [])]))


def input_warnings(rules: str, at: datetime, *, made_up: bool, flat: bool, coarse: bool) -> Iterator[str]:
    if made_up:
        yield MADE_UP_WARNING
    if flat:
        yield FLAT_WARNING
    if coarse:
        yield COARSE_WARNING
    if is_superseded(rules, at):
        yield SUPERSEDED[rules].warning


def records_of(grid: Grid) -> Plain | None:
    return _constants_of(grid).records


def warnings_for(grid: Grid, values: CellValues, at: datetime, end: datetime) -> list[str]:
    warnings = list(_constants_of(grid).warnings)
    if values.warning:
        warnings.append(values.warning)
    if values.partly_served:
        warnings.append("Part of the area is not served, so no channel is available all over it.")
    if values.coverage is Coverage.TOO_HIGH_FOR_FIXED:
        warnings.append("The ground here is too high above the average terrain for fixed devices.")
    if end - at < SCHEDULE_LENGTH:
        warnings.append(f"The schedule stops short of 48 hours: the grid ends at {iso(end)}.")
    return warnings


def _by_bit(item: Callable[[int], Any]) -> Callable[[int], list[Any]]:
    """Make a function that lists the items of a mask's set bits. It caches them a byte at a time.

    Whole masks are too many to cache: the lists that came and went would make garbage collection slow.
    """

    @cache
    def of_byte(byte_index: int, byte: int) -> list[Any]:
        return [item(8 * byte_index + bit) for bit in range(8) if byte >> bit & 1]

    def of_mask(mask: int) -> list[Any]:
        items: list[Any] = []
        for byte_index, byte in enumerate(mask.to_bytes(8, "little")):
            if byte:
                items += of_byte(byte_index, byte)
        return items

    return of_mask


channels_in: Callable[[int], list[int]] = _by_bit(int)


class _ClassConstants(NamedTuple):
    plane: slice
    spectrum: Callable[[int], list[Plain]]
    conditions: list[str]  # what its channels depend on that a point's answer cannot check


class _Constants(NamedTuple):
    """The values that are the same in every answer from one grid."""

    warnings: list[str]
    records: Plain | None
    classes: dict[str, _ClassConstants]


_CONSTANTS: WeakKeyDictionary[Grid, _Constants] = WeakKeyDictionary()


def _constants_of(grid: Grid) -> _Constants:
    try:
        return _CONSTANTS[grid]
    except KeyError:
        description = grid.description
        classes = {name: _class_constants(description, name) for name in description.device_classes}
        records = description.records.model_dump() if description.records else None
        return _CONSTANTS.setdefault(grid, _Constants(list(grid_warnings(description)), records, classes))


def _class_constants(about: Description, name: str) -> _ClassConstants:
    plane = about.device_classes.index(name)
    dbm = about.max_eirp_dbm[name]
    kind = next((profile.kind for profile in about.profiles if DeviceProfile.of(profile).label == name), None)
    spectrum = {
        channel: {"channel": channel, "low_mhz": low, "high_mhz": high, "max_eirp_dbm": dbm}
        for channel, (low, high) in about.channel_edges_mhz.items()
    }
    return _ClassConstants(
        slice(plane, plane + 1),
        _by_bit(spectrum.__getitem__),
        [_CONDITIONS[kind]] if kind in _CONDITIONS else [],
    )
