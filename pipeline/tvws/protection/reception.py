"""Which station a receive site receives, and how far its wedge reaches toward it (§15.712(b))."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from tvws.geo.geodesy import distance_km, polar
from tvws.geo.places import Position
from tvws.propagation.contour import Contour
from tvws.propagation.radius import BEARINGS_DEG
from tvws.protection import kinds
from tvws.protection.distance import gap_km
from tvws.protection.footprint import Footprint
from tvws.protection.model import Protection
from tvws.records.facilities import OUT_OF_REACH_KM, SAME_SITE_KM, ReceiveSite, Station, call_sign_stem
from tvws.report import Note, Outcome
from tvws.rules.model import RuleSet

# An allowance for trees alone moves a contour by less, and is not worth a doubt of its own.
_NOTABLE_KM = 5.0


def stations_received(sites: Sequence[ReceiveSite], stations: Iterable[Station]) -> list[list[Station]]:
    """Returns, for each site, the records that can be its station.

    They are matched by channel and position, or else by channel and call sign.
    """
    on_channel = defaultdict(list)
    for station in stations:
        on_channel[station.channel].append(station)
    return [
        [station for station in on_channel[site.channel] if _is_received(site, station)] for site in sites
    ]


def following_their_stations(sites: Sequence[ReceiveSite], stations: Sequence[Station]) -> list[ReceiveSite]:
    """Returns the sites, with a copy of any whose station is no longer as filed.

    The copy has the station's present channel and position.
    """
    by_call_sign = defaultdict(list)
    followers = []
    for station in stations:
        by_call_sign[call_sign_stem(station.call_sign)].append(station)
    for site, received in zip(sites, stations_received(sites, stations), strict=True):
        if received or not site.station_call_sign:
            continue
        for station in by_call_sign[call_sign_stem(site.station_call_sign)]:
            if 0 < distance_km(site.position, station.position) < OUT_OF_REACH_KM:
                current = {"channel": station.channel, "station_position": station.position}
                doubt = f"{station.call_sign} is not on the channel, or at the place, that was filed"
                followers.append(site.model_copy(update=current).with_doubt(doubt))
    return list(dict.fromkeys([*sites, *followers]))


def beyond_contour_km(position: Position, contour: Contour) -> tuple[float, float]:
    """Returns the least and the greatest distance beyond the contour, which are negative inside it.

    The two differ where the contour is in doubt.
    """
    nearest_km = gap_km(Footprint.contour(contour), position)
    if contour.least_radii_km is contour.radii_km:
        return nearest_km, nearest_km
    if not contour.least_radii_km.any():
        return nearest_km, distance_km(position, contour.station.position)
    least = Footprint.of(contour.station.position, polar(BEARINGS_DEG, contour.least_radii_km * 1000))
    return nearest_km, gap_km(least, position)


def site_protections(
    site: ReceiveSite, contours: Sequence[Contour], rules: RuleSet, notes: list[Note]
) -> Iterator[Protection]:
    """Yields a receive site's protections. `contours` are those of the records that can be its station."""
    if not contours:
        reason = f"the station that {site.name} receives on channel {site.channel} is unknown"
        notes.append(Note(Outcome.ADJUSTED, doubt := f"{reason}; its wedge is protected at full length"))
        yield from kinds.receive_site(site.with_doubt(doubt), None, rules)
        return
    gaps_km, greatest_gaps_km = zip(
        *(beyond_contour_km(site.position, contour) for contour in contours), strict=True
    )
    farthest_km = max(greatest_gaps_km)  # Where several records fit, the farthest gives the longest wedge.
    if site.presumed and (farthest_km <= 0 or min(gaps_km) > rules.receive_site_within_km):
        where = "inside" if farthest_km <= 0 else f"{min(gaps_km):.0f} km from"
        reason = f"{site.name} is {where} the contour of {site.station_call_sign}"
        notes.append(Note(Outcome.NOTICE, f"{reason}, so by §15.713(c) it has no receive site"))
        return
    gained_km = min(farthest_km, rules.receive_site.wedge.co_channel_km) - max(*gaps_km, 0)
    if gained_km > (0 if any(contour.doubt for contour in contours) else _NOTABLE_KM):
        name = contours[0].station.call_sign
        site = site.with_doubt(f"the contour of {name} rests on a stand-in, so the wedge is not cut at it")
    yield from kinds.receive_site(site, farthest_km, rules)


def _is_received(site: ReceiveSite, station: Station) -> bool:
    if site.station_position is None:
        return station.call_sign == site.station_call_sign
    return (
        abs(station.position.lat - site.station_position.lat) < 0.1
        and distance_km(station.position, site.station_position) < SAME_SITE_KM
    )
