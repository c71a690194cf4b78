"""Answers as lines for people."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from tvws.records.summary import records_line
from tvws.rules.channels import as_ranges
from tvws.times import iso

if TYPE_CHECKING:
    from pydantic import BaseModel

    from tvws.grid.answer import Answer
    from tvws.jobs.status import Status
    from tvws.protection.causes import Cause, Explanation

_GENERATIONS_SHOWN = 5


def as_json(model: BaseModel) -> list[str]:
    return [json.dumps(model.model_dump(mode="json"))]


def answer(found: Answer) -> Iterator[str]:
    yield from found.warnings
    yield heading(found)
    available = [each for each in found.spectrum if each.channel in found.channels]
    if available:
        yield ""
        yield "  Channels  MHz       Max EIRP"
    # Channels that touch in frequency share a line.
    for _, group in groupby(
        enumerate(available), lambda pair: (pair[1].channel - pair[0], pair[1].low_mhz - 6 * pair[0])
    ):
        run = [each for _, each in group]
        band = f"{run[0].low_mhz}-{run[-1].high_mhz}"
        yield f"  {as_ranges([each.channel for each in run]):10}{band:10}{run[0].max_eirp_dbm} dBm"
    yield ""
    yield "  From (UTC)        To                Channels"
    for period in found.schedule:
        yield f"  {period.start:%Y-%m-%d %H:%M}  {period.end:%Y-%m-%d %H:%M}  {as_ranges(period.channels)}"
    yield ""
    yield records_line(found.records)
    yield f"Grid {found.generation}, rules {found.rules}"


def explanation(found: Explanation) -> Iterator[str]:
    yield from found.warnings
    yield heading(found)
    if found.ground_haat_m is not None:
        yield f"The ground is {found.ground_haat_m:+.1f} m from the average terrain."
    if found.less_congested is not None:
        bands = ", ".join(each[:-3].replace("_", " ") + each[-3:].upper() for each in found.less_congested)
        yield f"Separations: {found.case or 'none apply'}. Less congested: {bands or 'no band'}."
    if found.max_eirp_dbm:
        yield from ("", "  Greatest EIRP  Channels")
        for dbm in sorted(set(found.max_eirp_dbm.values()), reverse=True):
            own = (channel for channel, most in found.max_eirp_dbm.items() if most == dbm)
            yield f"  {f'{dbm} dBm':15}{as_ranges(own)}"
    if found.stations_to_notify is not None:
        yield from ("", notice_needed(found.stations_to_notify))
    yield ""
    # What closes every channel is said once.
    common = (
        []
        if found.channels
        else [cause for cause in found.closed[0].causes if all(cause in each.causes for each in found.closed)]
    )
    yield from (f"  all  {_cause(cause)}" for cause in common)
    for closed in found.closed:
        for number, cause in enumerate(each for each in closed.causes if each not in common):
            yield f"  {'' if number else closed.channel:>3}  {_cause(cause)}"
    yield from ("", records_line(found.records), f"Rules {found.rules}", *found.credits)


def notice_needed(stations: Sequence[str]) -> str:
    who = f"Notify {', '.join(stations)}" if stations else "No station is near enough to be notified"
    return f"An antenna this high needs coordination with broadcasters (--coordinated). {who}."


def status(found: Status, every: bool) -> Iterator[str]:
    from tvws.jobs.unprotected import unprotected_lines

    yield f"Home           {found.home}"
    if found.store:
        yield f"Store          {found.store}"
    if snapshot := found.snapshot:
        yield f"Snapshot       {snapshot.id}, made {iso(snapshot.created)}"
        yield from (f"  {rows:11,}  {name}" for name, rows in snapshot.rows.items())
    else:
        yield "Snapshot       none"
    for number, each in enumerate(found.sources):
        dated = f", data of {each.dated}" if each.dated else ""
        yield f"{'' if number else 'Sources':15}{each.name:19}{each.age_days:5.1f} days old{dated}"
    yield f"Registrations  {found.registrations:,}" + f", of which {found.expired:,} expired" * bool(
        found.expired
    )
    for number, peer in enumerate(found.peers):
        known = f"{peer.records:,} as of {iso(peer.as_of)}" if peer.as_of else "nothing yet"
        yield f"{'' if number else 'Peers':15}{peer.code:7}{known}"
    if grid := found.grid:
        box = f", within {','.join(f'{edge:g}' for edge in grid.inputs.bbox)}" if grid.inputs.bbox else ""
        yield f"Grid           {grid.generation}, every file checked"
        yield f"  hours        {iso(grid.hours.start)} to {iso(grid.hours.end)}"
        yield f"  regions      {', '.join(grid.regions)}{box}"
        yield f"  rules        {grid.rules}"
        yield f"  terrain      {', '.join(grid.inputs.terrain)}"
        yield f"  radios       {'fit' if found.radios and found.radios.fit else 'not fit; see below'}"
        yield from _generations(found, every)
    if found.records:
        yield records_line(found.records)
    yield from unprotected_lines(found.unprotected, every=every)
    yield from found.warnings


def _generations(found: Status, every: bool) -> Iterator[str]:
    lines = [
        f"{each.generation}  in service {iso(each.since)} to {iso(each.until) if each.until else 'now'}"
        + f", put back by {each.rollback_by}" * bool(each.rollback_by)
        for each in reversed(found.service)
    ]
    served = {each.generation for each in found.service}
    lines += (f"{name}  never in service" for name in found.generations if name not in served)
    shown = lines if every else lines[:_GENERATIONS_SHOWN]
    yield f"Generations    {len(found.generations):,} kept" + "; --all lists the rest" * (shown != lines)
    yield from (f"  {line}" for line in shown)


def heading(found: Answer | Explanation) -> str:
    count = len(found.channels)
    channels = f"{count} channel{'s' * (count != 1)}: {as_ranges(found.channels)}" if count else "no channels"
    return f"{found.device} at {found.lat}, {found.lon}, {iso(found.at)}, {channels}"


def _cause(cause: Cause) -> str:
    depth = "" if cause.inside_km is None else f", {cause.relation}, by {cause.inside_km:.2f} km"
    notes = (
        f" [{word}: {text}]"
        for word, text in (("doubt", cause.doubt), ("corrected", cause.correction))
        if text
    )
    return f"{cause.who}: {cause.kind}, §{cause.paragraph}{depth}{''.join(notes)}"
