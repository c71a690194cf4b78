"""Protected-entity rows that registrants filed: microphones, MVPD receive sites, temporary BAS links."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

from pydantic import ValidationError

from tvws.geo.geodesy import distance_km
from tvws.geo.places import Position
from tvws.records.facilities import BasLink
from tvws.records.registrations import MAX_AREA_SPAN_KM, MicrophoneUse, Registrant, Registration, Use
from tvws.records.schedule import Schedule, zone_named
from tvws.report import Outcome
from tvws.sources import facility_rows, fields
from tvws.sources.rows import Row
from tvws.user_files.delimited import RowError, parse_number

_WEEK_S = 7 * 86400


def registration(row: Row, use: Use) -> Registration:
    if not row.text("uid"):
        raise RowError("uid is empty")
    details = (part.strip() for part in row.text("registrant").replace("\\n", "\n").split("|"))
    return Registration(
        id=row.text("uid").upper(),
        registrar=row.text("registrar").upper(),
        registrant=Registrant(**dict(zip(Registrant.model_fields, details, strict=False))),
        uses=(use,),
    )


def merged(rows: Sequence[Registration]) -> Registration:
    """The rows of one id as one registration, whatever their order."""
    ordered = sorted(set(rows), key=Registration.model_dump_json)
    return ordered[0].model_copy(update={"uses": tuple(dict.fromkeys(row.uses[0] for row in ordered))})


def microphones(row: Row) -> MicrophoneUse:
    return MicrophoneUse(
        name=row.text("callsign").upper() or row.text("uid").upper(),
        channels=_channels(row),
        places=_places(row),
        schedule=_schedule(row),
    ).with_doubt(*row.doubts)


def temporary_link(row: Row) -> BasLink:
    link = facility_rows.bas_link(row)
    return link.model_copy(
        update={"name": row.text("callsign").upper() or link.name, "schedule": _schedule(row)}
    ).with_doubt(*row.doubts)


def _channels(row: Row) -> tuple[int, ...]:
    channels = set()
    for text in filter(None, re.split(r"[;,\s]+", row.text("channel"))):
        try:
            channels.add(fields.channel(text, row))
        except RowError as error:
            row.note(Outcome.ADJUSTED, f"{error}; the row's other channels are protected", _uid(row))
    if not channels:
        raise RowError(f"channel {row.text('channel')!r} holds no TV channel")
    return tuple(sorted(channels))


def _places(row: Row) -> tuple[tuple[Position, ...], ...]:
    geometry = row.text("geometry")
    if not geometry:
        return ((fields.position(row),),)
    # An area holds its corners, so it is the protective reading of any word but "point".
    kind = row.text("location_type").upper()
    are_areas = bool(kind and "POINT" not in kind) or "|" in geometry
    places: list[tuple[Position, ...]] = []
    for group in geometry.split("|"):
        points = tuple(point for text in group.split(";") if text.strip() and (point := _point(text, row)))
        if are_areas and any(distance_km(points[0], point) > MAX_AREA_SPAN_KM for point in points):
            raise RowError(f"an area in geometry spans more than {MAX_AREA_SPAN_KM} km")
        places += [points] if are_areas and points else [(point,) for point in points]
    if not places:
        raise RowError("geometry holds no usable point")
    return tuple(places)


def _point(text: str, row: Row) -> Position | None:
    """The point, or None with a note: one bad point does not cost a registration its others."""
    numbers = re.split(r",?\s+", text.strip())
    if len(numbers) == 1:
        numbers = text.strip().split(",")
    try:
        if len(numbers) != 2:
            raise RowError("it is not a latitude and a longitude")
        lat, lon = (parse_number(number, "the coordinate", "," in number) for number in numbers)
        try:
            return fields.checked_position(lat, lon)
        except RowError as error:
            with suppress(RowError):
                likely = fields.checked_position(lat, -abs(lon))
                row.doubt(f"{error} {likely} is protected in its place")
                return likely
            raise
    except RowError as error:
        reason = f"the point {text.strip()!r} is left out and the rest protected: {error}"
        row.note(Outcome.ADJUSTED, reason, _uid(row))
        return None


def _uid(row: Row) -> str:
    return row.text("uid").upper()


def _schedule(row: Row) -> Schedule | None:
    try:
        schedule = _read_schedule(row)
    except ValueError as error:
        cause = error
        if isinstance(error, ValidationError):
            cause = error.errors()[0].get("ctx", {}).get("error") or RowError(
                "the event's length is not usable"
            )
        row.doubt(f"{cause}; protected at all times")
        return None
    if schedule.rrule and schedule.duration_s > _WEEK_S:
        days = schedule.duration_s // 86400
        row.note(Outcome.NOTICE, f"each occurrence lasts {days} days; all of every one is protected")
    return schedule


def _read_schedule(row: Row) -> Schedule:
    start = _time(row, "event_start")
    if start is None:
        raise RowError("event_start is empty")
    name = row.text("event_timezone") or (start.isoformat()[-6:] if start.utcoffset() else "UTC")
    zone = zone_named(name)
    start = start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)
    lengths = [_duration_s(row)]
    if end := _time(row, "event_end"):
        end = end if end.tzinfo else end.replace(tzinfo=zone)
        lengths.append((end.astimezone(UTC) - start.astimezone(UTC)).total_seconds())
    length = max((length for length in lengths if length is not None), default=0)
    if length <= 0:
        raise RowError("the event needs an event_end after its start, or an event_duration_secs")
    return Schedule(
        start=start.replace(tzinfo=None),
        duration_s=math.ceil(length),
        rrule=row.text("event_rrule").upper() or None,
        timezone=name,
    )


def _duration_s(row: Row) -> float | None:
    # These files need hold no other number that shows what their decimal mark is.
    text = row.text("event_duration_secs")
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        raise RowError(f"event_duration_secs {text!r} is ambiguous; write it without a point")
    return row.number("event_duration_secs")


def _time(row: Row, column: str) -> datetime | None:
    text = row.text(column)
    if not text:
        return None
    try:
        time = datetime.fromisoformat(
            re.sub(r"^(\d{4})[/.-](\d\d)[/.-](\d\d)[- T]?", r"\1-\2-\3T", text.upper())
        )
    except ValueError:
        raise RowError(f"{column} {text!r} is not a time such as 2014/07/10-18:00:00 or ISO 8601") from None
    if not 1 < time.year < 9999:
        raise RowError(f"{column} {text!r} is out of range")
    return time
