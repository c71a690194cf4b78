"""Receive sites of the low power stations that LMS says rebroadcast another.

Whether §15.713(c) allows one depends on a contour, so that is decided when the grid is built.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from tvws.geo.geodesy import distance_km
from tvws.records.facilities import OUT_OF_REACH_KM, ReceiveSite, Station, Unprotected, call_sign_stem
from tvws.report import Outcome
from tvws.sources.batch import SourceBatch
from tvws.sources.lms.engineering import LmsTransmitter
from tvws.sources.lms.filings import code
from tvws.sources.rows import Row
from tvws.sources.stations import KNOWN


def receive_sites(
    found: Sequence[LmsTransmitter], facilities: Mapping[str, Row], batch: SourceBatch
) -> Iterator[ReceiveSite]:
    known: dict[str | None, list[Station]] = defaultdict(list)
    by_stem = defaultdict(list)
    for each in found:
        if each.station.service != "DRT":
            known[each.station.facility_id].append(each.station)
            known[each.station.call_sign].append(each.station)
            by_stem[call_sign_stem(each.station.call_sign)].append(each.station)
    listed = {
        *known,
        *by_stem,
        *facilities,
        *(call_sign_stem(code(row, "callsign")) for row in facilities.values()),
    }
    for each in found:
        station = each.station
        is_main = station.full_power and station.service in KNOWN
        if is_main or station.country != "US" or _by_satellite(each.antenna):
            continue
        primaries = _primaries(each, facilities)
        if primaries and not any(call_sign_stem(primary) in listed for primary in primaries):
            why = f"it rebroadcasts {primaries[0]}, which LMS does not list, so its receive site is unknown"
            lost = Unprotected(
                who=station.call_sign,
                why=why,
                table="receive_sites",
                holder=("receive site", station.call_sign),
            )
            batch.cannot_place(each.chosen.filing.party, lost)
            continue
        for primary in primaries:
            if not (received := known.get(primary) or by_stem.get(call_sign_stem(primary), [])):
                reason = f"{station.call_sign} rebroadcasts {primary}, which is not a protected station"
                each.chosen.filing.party.note(Outcome.NOTICE, f"{reason}; it gets no receive site for that")
            yield from (_site(station, sent) for sent in received if _in_reach(station, sent))


def _primaries(each: LmsTransmitter, facilities: Mapping[str, Row]) -> list[str]:
    """The facility id or call sign of the station that it rebroadcasts, and of one that relays that."""
    filing = each.chosen.filing
    facility = facilities.get(filing.facility_id)
    names = (
        filing.party.identifier("afac_primary_station_facility_id"),
        facility.identifier("primary_station") if facility else None,
        each.antenna.text("delivery_method_callsign").upper(),
    )
    return [name for name in dict.fromkeys(names) if name]


def _by_satellite(antenna: Row) -> bool:
    """The codes are undocumented, so any other is taken as off the air."""
    return code(antenna, "delivery_method_code") in ("S", "SAT", "SATELLITE")


def _in_reach(translator: Station, sent: Station) -> bool:
    return 0 < distance_km(translator.position, sent.position) < OUT_OF_REACH_KM


def _site(translator: Station, sent: Station) -> ReceiveSite:
    return ReceiveSite(
        kind="translator",
        name=translator.call_sign,
        channel=sent.channel,
        position=translator.position,
        station_call_sign=sent.call_sign,
        station_position=sent.position,
        presumed=True,
        doubt=None if sent.doubt is None else f"{sent.call_sign}, which it receives, is itself in doubt",
    )
