"""WaveDB's registrations of microphones, MVPD receive sites and temporary links, without their people."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime

from icalendar import Calendar, Event

from tvws.records.facilities import ReceiveSite
from tvws.records.registrations import STANDARD_ID, WAVEDB, MicrophoneUse, Registration, UnreadableUse, Use
from tvws.records.schedule import Schedule
from tvws.report import Outcome
from tvws.sources import fields
from tvws.sources.rows import Row
from tvws.sources.wavedb import files
from tvws.sources.wavedb.facilities import link
from tvws.sources.wavedb.files import FileLayout, position
from tvws.storage import hashing
from tvws.user_files.delimited import RowError

_DAY_S = 86400
# All that WaveDB is known to write. A rule with any other part is protected at all times.
_RULE_PARTS = {"FREQ", "UNTIL", "COUNT", "INTERVAL", "BYDAY", "WKST"}


def read_registrations(layout: FileLayout, rows: Sequence[Row]) -> list[Registration]:
    """A row that cannot be placed gives one too, which says why."""
    uses: dict[str, list[Use]] = defaultdict(list)
    for row in rows:
        key = _id_of(row)
        try:
            uses[key] += list(_READERS[layout](row))
        except RowError as error:
            row.note(Outcome.DOUBTFUL, f"{key} cannot be used: {error}")
            uses[key].append(
                UnreadableUse(reason=f"its row in WaveDB's {layout.name} cannot be used: {error}")
            )
    return [
        Registration(id=key, registrar=WAVEDB, uses=tuple(dict.fromkeys(each))) for key, each in uses.items()
    ]


def _id_of(row: Row) -> str:
    """Temporary links and the FCC's waivers have none, and are named by what they hold."""
    cells = {name: cell.upper() for name, cell in row.cells.items()}
    if STANDARD_ID.fullmatch(given := cells.get("registration_id", "")):
        return given
    sign = re.sub(r"[^A-Z\d]", "", cells.get("callsign", ""))[:10] or "ROW"
    return f"{sign}-{hashing.digest(cells)[:8].upper()}"


def _microphones(row: Row) -> Iterator[Use]:
    channels, faults = set(), []
    for text in filter(None, re.split(r"[;,\s]+", row.text("channel_numbers"))):
        try:
            channels.add(fields.channel(text, row))
        except RowError as error:
            faults.append(str(error))
    if not channels:
        raise RowError("channel_numbers holds no TV channel")
    name, places = row.text("callsign").upper() or _id_of(row), ((position(row),),)
    for schedule in _schedules(row):
        use = MicrophoneUse(name=name, channels=tuple(sorted(channels)), places=places, schedule=schedule)
        yield use.with_doubt(*row.doubts)
    if faults:
        row.note(Outcome.DOUBTFUL, reason := f"{faults[0]}; its other channels are protected")
        yield UnreadableUse(reason=reason)


def _mvpd_site(row: Row) -> Iterator[Use]:
    """The file names the station that is received, but does not say where that is."""
    yield ReceiveSite(
        kind="mvpd",
        name=_id_of(row),
        channel=fields.channel(row.text("channel_number"), row),
        position=position(row, "receiver_"),
        station_call_sign=row.text("callsign").upper() or None,
    ).with_doubt(*row.doubts)


def _temporary_links(row: Row) -> Iterator[Use]:
    schedules, found = _schedules(row), link(row)
    return (found.model_copy(update={"schedule": each}) for each in schedules)


def _schedules(row: Row) -> list[Schedule | None]:
    text = row.text("icalendar").upper().replace("\\N", "\r\n")
    try:
        events = Calendar.from_ical(text.encode()).walk("VEVENT")
        if not events or len(events) != text.count("DTSTART"):
            raise ValueError("an event is missing")
        return [_schedule(each, row) for each in events if isinstance(each, Event)]
    # The library raises the others for values of the wrong type.
    except (ValueError, TypeError, AttributeError, LookupError, OverflowError):
        row.doubt("its calendar cannot be read whole; protected at all times")
        return [None]


def _schedule(event: Event, row: Row) -> Schedule:
    start, end, rule = event.start, event.end, event.get("RRULE")
    if event.errors or "RDATE" in event or (rule is not None and not set(rule) <= _RULE_PARTS):
        raise ValueError("the event has parts that are not read")
    if not (isinstance(start, datetime) and start.tzinfo and isinstance(end, datetime) and end.tzinfo):
        raise ValueError("the event is on no known clock")
    if rule is not None and str(start.tzinfo) != "UTC":
        raise ValueError("the event repeats on another clock than UTC")
    if end == start:
        row.doubt("an event has no length; a whole day is protected")
    return Schedule(
        start=start.astimezone(UTC).replace(tzinfo=None),
        duration_s=int((end - start).total_seconds()) or _DAY_S,
        rrule=None if rule is None else rule.to_ical().decode(),
    )


_READERS: dict[FileLayout, Callable[[Row], Iterator[Use]]] = {
    files.MICROPHONES: _microphones,
    files.MVPD_SITES: _mvpd_site,
    files.TEMPORARY_LINKS: _temporary_links,
}
