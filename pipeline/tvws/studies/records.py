"""Making a scenario's changes to the records. A station's receive sites go, or move, with it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import TypeVar

from tvws.errors import InputError
from tvws.protection.gather import Inputs
from tvws.protection.reception import stations_received
from tvws.records.facilities import (
    BasLink,
    LandMobileSite,
    ReceiveSite,
    Station,
    call_sign_stem,
    stations_called,
)
from tvws.records.registrations import MicrophoneUse
from tvws.rules.variants import ProtectedKind
from tvws.sources.corrected_fields import with_fields
from tvws.studies.scenario import RecordChanges, StationChange, StationFigures, StationName

T = TypeVar("T")

_HEIGHTS = ("height_agl_m", "height_amsl_m", "haat_m")
_REFERENCE = "a study"
_KINDS: dict[type, ProtectedKind] = {
    ReceiveSite: "receive_site",
    BasLink: "bas_link",
    LandMobileSite: "land_mobile",
    MicrophoneUse: "microphone",
}


def with_record_changes(
    inputs: Inputs, changes: RecordChanges, unprotected: Collection[ProtectedKind]
) -> Inputs:
    """Stations are removed and changed first. So one that is moved off a cleared channel stays on the air."""
    stations = inputs.facilities.stations
    outcomes: dict[Station, Station | None] = {}
    for entry in (*changes.remove, *changes.change):
        if outcomes.keys() & (found := _stations_named(entry, stations)):
            raise InputError(f"{entry.call_sign} is removed or changed twice")
        outcomes |= _changed(entry, found) if isinstance(entry, StationChange) else dict.fromkeys(found)
    for old in stations:
        new = outcomes.get(old, old)
        if new and new.country == "US" and new.channel in changes.clear_channels:
            outcomes[old] = None
    inputs = _with_stations_replaced(inputs, outcomes)
    stations = (*inputs.facilities.stations, *map(_added, changes.add))
    antennas = {each.antenna_id for each in inputs.facilities.patterns}
    for each in (*changes.change, *changes.add):
        if each.antenna_id and each.antenna_id not in antennas:
            raise InputError(f"{each.call_sign}: there is no pattern with the antenna_id {each.antenna_id!r}")
    if changes.omnidirectional:
        stations = tuple(each.model_copy(update={"antenna_id": None}) for each in stations)
    inputs = replace(inputs, facilities=replace(inputs.facilities, stations=stations))

    def is_kept(record: object) -> bool:
        cleared = isinstance(record, BasLink) and record.channel in changes.clear_channels
        return not cleared and _kind_of(record) not in unprotected

    return _mapped(inputs, lambda record: record if is_kept(record) else None)


def _stations_named(name: StationName, stations: Sequence[Station]) -> list[Station]:
    if not (found := stations_called(name.call_sign, stations)):
        near = get_close_matches(name.call_sign.upper(), {each.call_sign for each in stations}, 3)
        raise InputError(f"there is no station {name.call_sign!r}" + f"; try {', '.join(near)}" * bool(near))
    if len(signs := sorted({each.call_sign for each in found})) > 1:
        raise InputError(f"{name.call_sign} may be {' or '.join(signs)}; name one")
    if not (chosen := [each for each in found if name.on_channel in (None, each.channel)]):
        channels = " and ".join(map(str, sorted({each.channel for each in found})))
        raise InputError(f"{signs[0]} is on channel {channels}, not on {name.on_channel}")
    return chosen


def _changed(change: StationChange, found: Sequence[Station]) -> dict[Station, Station]:
    given, name = change.given, found[0].call_sign
    moves, new_height = bool(given.keys() & {"latitude", "longitude"}), bool(given.keys() & _HEIGHTS)
    if not given:
        raise InputError(f"the change of {name} gives no new figure, such as channel = 25")
    if moves and len({each.position for each in found}) > 1:
        raise InputError(
            f"{name} has several sites; choose with on_channel, or remove it and add the new ones"
        )

    def outdated(old: Station) -> Sequence[str]:
        """The old heights would contradict a new one. A move keeps the mast, or else the HAAT."""
        kept = "height_agl_m" if old.height_agl_m else "haat_m"
        return _HEIGHTS if new_height else [each for each in _HEIGHTS if moves and each != kept]

    return {old: _station(name, old, dict.fromkeys(outdated(old), "") | given) for old in found}


def _added(figures: StationFigures) -> Station:
    given = figures.given
    lacking = [each for each in ("channel", "latitude", "longitude", "erp_kw") if each not in given]
    if lacking := lacking + [f"one of {', '.join(_HEIGHTS)}"] * (not given.keys() & _HEIGHTS):
        raise InputError(f"the new station {figures.call_sign} needs {' and '.join(lacking)}")
    return _station(figures.call_sign.strip().upper(), None, given)


def _station(name: str, old: Station | None, given: Mapping[str, str]) -> Station:
    station = with_fields("stations", name, old, given, (), _REFERENCE)
    assert isinstance(station, Station)
    return station


def _with_stations_replaced(inputs: Inputs, outcomes: Mapping[Station, Station | None]) -> Inputs:
    """A site whose station had vanished would be protected farther than before, as one in doubt."""
    if not outcomes:
        return inputs
    stations = inputs.facilities.stations
    sites = [e for e in (*inputs.facilities.receive_sites, *inputs.uses) if isinstance(e, ReceiveSite)]
    on_air = {call_sign_stem(each.call_sign) for each in stations if outcomes.get(each, each)}
    dark = {call_sign_stem(each.call_sign) for each in outcomes} - on_air
    replaced: dict[object, object] = {**outcomes}  # type: ignore[dict-item]
    for site, received in zip(sites, stations_received(sites, outcomes), strict=True):
        if site.kind == "translator" and call_sign_stem(site.name) in dark:
            replaced[site] = None
        elif not received:
            replaced[site] = None if call_sign_stem(site.station_call_sign or "") in dark else site
        elif new := next(filter(None, map(outcomes.get, received)), None):
            moved = {"station_position": new.position} if new.position != received[0].position else {}
            replaced[site] = site.model_copy(update={"channel": new.channel, **moved})
        elif set(stations_received([site], stations)[0]) <= outcomes.keys():
            replaced[site] = None
    return _mapped(inputs, lambda e: replaced.get(e, e) if isinstance(e, Station | ReceiveSite) else e)


def _mapped(inputs: Inputs, outcome: Callable[[object], object]) -> Inputs:
    """Each record becomes its outcome. None removes it."""

    def each_of(records: Sequence[T]) -> tuple[T, ...]:
        return tuple(filter(None, map(outcome, records)))  # type: ignore[arg-type]

    held = inputs.facilities
    facilities = replace(
        held,
        stations=each_of(held.stations),
        receive_sites=each_of(held.receive_sites),
        bas_links=each_of(held.bas_links),
        land_mobile=each_of(held.land_mobile),
    )
    return replace(inputs, facilities=facilities, uses=each_of(inputs.uses))


def _kind_of(record: object) -> ProtectedKind | None:
    if isinstance(record, Station):
        return "tv" if record.country == "US" else "foreign_tv"
    return _KINDS.get(type(record))
