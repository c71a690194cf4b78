"""The fields that an operator gives in a correction. What is unclear is refused."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from tvws.errors import InputError
from tvws.geo.coordinates import read_degrees
from tvws.geo.places import Position
from tvws.propagation import defaults
from tvws.records.edits import heights_replaced_by
from tvws.records.facilities import BasLink, LandMobileSite, Placed, ReceiveSite, Station, stations_called
from tvws.sources import fields, stations
from tvws.user_files.delimited import RowError, parse_number

_PLACE = ("channel", "latitude", "longitude")
_TRANSMITTER = ("station_latitude", "station_longitude")
# The figures, each with the least and the most that it may be.
_RANGES = {
    "erp_kw": (0, 5500),
    "height_amsl_m": (-100, 4500),
    "height_agl_m": (0, 650),
    "haat_m": (-3000, 3000),
    "rotation_deg": (0, 360),
}
_KINDS: dict[str, tuple[type[Placed], tuple[str, ...]]] = {
    "stations": (Station, (*_PLACE, *_RANGES, "service", "country", "antenna_id", "facility_id")),
    "receive_sites": (ReceiveSite, (*_PLACE, "station_call_sign", *_TRANSMITTER)),
    "bas_links": (BasLink, (*_PLACE, *_TRANSMITTER)),
    "land_mobile": (LandMobileSite, _PLACE),
}


def with_fields(
    table: str,
    name: str,
    old: Placed | None,
    given: Mapping[str, str],
    known: Sequence[Station],
    reference: str,
) -> Placed:
    """The old record, or a new one, with those fields. An empty value clears its field."""
    model, allowed = _KINDS[table]
    if unknown := [each for each in given if each not in allowed]:
        raise InputError(f"{table} have no field {unknown[0]!r}; choose from {', '.join(allowed)}")
    if not name or not given or (old is None and not all(map(given.get, _PLACE))):
        needed = "a name and at least one field" if old else "a name, channel, latitude and longitude"
        raise InputError(f"give {needed}, such as KAAA channel=25")
    values: dict[str, Any] = dict(old) if old else {"call_sign" if model is Station else "name": name}
    values |= heights_replaced_by(given)
    try:
        values |= _positions(given, values) | {
            n: _value(n, text) for n, text in given.items() if "itude" not in n
        }
        if "service" in given:
            values |= stations.of_service(values["service"])
        if model is ReceiveSite:
            values |= {"kind": values.get("kind", "translator"), "presumed": False} | _received(
                given, values, known
            )
        stated = {each: value for each, value in values.items() if value is not None}
        record = model.model_validate(stated | {"correction": reference})
    except RowError as error:
        raise InputError(f"{name}: {error}") from None
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{name}: {fault['loc'][0]}: {fault['msg'].lower()}") from None
    if isinstance(record, Station) and given.get("erp_kw") and (doubt := defaults.power_doubt(record)):
        raise InputError(f"{name} {doubt.partition(';')[0]}; check the unit, and the service")
    return record


def described(record: Placed) -> str:
    words = f"channel {record.channel} at {record.position}"
    if isinstance(record, Station):
        figures = (f"{name}={value:g}" for name in _RANGES if (value := getattr(record, name)))
        return " ".join([words, record.service, *figures])
    toward = None if isinstance(record, LandMobileSite) else record.station_position
    return f"{words}, toward {toward}" if toward else words


def _value(name: str, text: str) -> object:
    if not text:
        return None
    if name == "channel" or name in _RANGES:
        if "," in text:
            raise RowError(f"{name} {text!r} is ambiguous; write it with a point, and no comma")
        low, high = _RANGES.get(name, (2, 69))
        if not low <= (number := parse_number(text, name)) <= high:
            raise RowError(f"{name} {text} is not from {low} to {high}")
        return number
    if name == "service" and text.upper() not in stations.KNOWN:
        raise RowError(f"service {text!r} is not one of {', '.join(sorted(stations.KNOWN))}")
    return text if name == "antenna_id" else text.upper()


def _positions(given: Mapping[str, str], values: Mapping[str, Any]) -> dict[str, Position]:
    found = {}
    for prefix in ("", "station_"):
        old, names = values.get(f"{prefix}position"), (f"{prefix}latitude", f"{prefix}longitude")
        if any(each in given for each in names):
            if not old and not all(map(given.get, names)):
                raise RowError(f"give both {' and '.join(names)}")
            lat = read_degrees(given[names[0]], "latitude") if names[0] in given or not old else old.lat
            lon = read_degrees(given[names[1]], "longitude") if names[1] in given or not old else old.lon
            found[f"{prefix}position"] = fields.checked_position(lat, lon)
    return found


def _received(
    given: Mapping[str, str], values: Mapping[str, Any], known: Sequence[Station]
) -> dict[str, object]:
    """A station that is named gives its own position."""
    if not given.get("station_call_sign") or any(each in given for each in _TRANSMITTER):
        return {}
    named = [
        e for e in stations_called(given["station_call_sign"], known) if e.channel == values.get("channel")
    ]
    if len({each.position for each in named}) != 1:
        fault = "has several sites" if named else "is not known on that channel"
        raise RowError(f"{given['station_call_sign']} {fault}; give station_latitude and station_longitude")
    return {"station_call_sign": named[0].call_sign, "station_position": named[0].position}
