"""Registrations as lines for people."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from tvws.progress import MOST_LINES_LISTED, abridged
from tvws.rules.channels import as_ranges
from tvws.times import iso, now

if TYPE_CHECKING:
    from tvws.jobs.registry.registration_list import ListedRegistration, RegistrationDetails
    from tvws.records.registrations import Registration
    from tvws.registry.history import PlannedChange, RegistrationVersion

BUILD_NEXT = "The grid changes with the next `tvws refresh`, `build` or `run`."
PROTECTED_NOW = f"What it closes is closed from now on. {BUILD_NEXT}"


def done(steps: Sequence[PlannedChange], unchanged: Sequence[RegistrationVersion]) -> Iterator[str]:
    from tvws.registering.upcoming import next_events
    from tvws.registry.history import Changes

    for step in steps[:MOST_LINES_LISTED]:
        registration = step.registration
        yield f"{step.action.title()} {registration.id}: {', '.join(filter(None, _summary(registration)))}"
        yield from (f"  Booked: {each}" for each in abridged(list(_bookings(registration))))
        yield from (f"  Next: {each}" for each in next_events(registration, now()))
        yield from (f"  Flagged: {flag}" for flag in step.flags or ())
    if len(steps) > MOST_LINES_LISTED:
        yield f"and {len(steps) - MOST_LINES_LISTED:,} more"
    if len(steps) + len(unchanged) > 1:
        flagged = sum(bool(step.flags) for step in steps)
        advice = f" {flagged:,} flagged: see `tvws registrations list --flagged`." * bool(flagged)
        yield f"Registrations: {Changes.of(steps, len(steps) + len(unchanged))}.{advice}"
    elif unchanged:
        yield f"Unchanged {unchanged[0].id}: it is registered so already."
        yield from (f"  Next: {each}" for each in next_events(unchanged[0].registration, now()))


def table(found: Sequence[ListedRegistration], *, with_flags: bool) -> Iterator[str]:
    rows = [("Id", "From", "State", "Expires", "Flags", "Kind", "Who", "Where", "Channels")]
    for each in found:
        kind, who, where, channels = _summary(each.registration)
        expires = f"{each.expires:%Y-%m-%d}" if each.expires else ""
        flags = str(len(each.flags) or "")
        rows.append(
            (
                each.id,
                each.registrar,
                each.state,
                expires,
                flags,
                kind,
                who[:24],
                where,
                channels.partition(" ")[2],
            )
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row, listed in zip(rows if found else [], [None, *found], strict=False):
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
        yield from (f"    {flag}" for flag in (listed.flags if listed and with_flags else ()))
    yield f"{len(found):,} registration{'s' * (len(found) != 1)}"


def whole(found: RegistrationDetails) -> Iterator[str]:
    from tvws.registering.form_conversion import as_forms

    origin = {"own": "ours", "peer": "from that peer", "file": "loaded from a file"}[found.origin]
    yield f"{found.id}: {found.kind} of {found.registrar} ({origin}), {found.state}"
    for form in as_forms(found.registration):
        for name, value in form.items():
            items = (
                [as_ranges(value)] if name == "channels" else value if isinstance(value, list) else [value]
            )
            for number, item in enumerate(() if name in ("id", "kind") else items):
                text = (
                    ", ".join(f"{n} on {key}" for key, n in item.items())
                    if isinstance(item, dict)
                    else str(item)
                )
                yield f"  {'' if number else name:23}{', '.join(text.splitlines())}"
    yield from (f"  {'booked':23}{each}" for each in _bookings(found.registration))
    yield from (f"  {'next':23}{each}" for each in found.next_events)
    yield from (f"Flagged: {flag}" for flag in found.flags)
    yield "History"
    for past in found.history:
        yield f"  {past.version:3}  {iso(past.time)}  {past.action} by {past.by}" + f": {past.reason}" * bool(
            past.reason
        )


def _summary(registration: Registration) -> tuple[str, str, str, str]:
    places, channels = registration.positions, registration.channels
    who = registration.call_sign or registration.venue or registration.registrant.organisation
    where = "".join(map(str, places[:1])) + f" +{len(places) - 1}" * (len(places) > 1)
    return (
        registration.kind,
        who,
        where,
        f"channel{'s' * (len(channels) > 1)} {as_ranges(channels)}" * bool(channels),
    )


def _bookings(registration: Registration) -> Iterator[str]:
    """So that a registrant sees how the words were understood."""
    for each in registration.schedules:
        if each is None:
            yield "at all times"
            continue
        end = each.start + each.length
        until = f"{end:%H:%M}" if end.date() == each.start.date() else f"{end:%a %Y-%m-%d %H:%M}"
        first = f"{each.start:%a %Y-%m-%d %H:%M} to {until} {each.timezone}"
        if not each.rrule:
            yield first
        elif each.end:
            yield f"{first}; {len(each.occurrences()):,} times, the last ending {iso(each.end)}"
        else:
            yield f"{first}; repeating without end"
