"""§15.712, paragraph by paragraph: what each kind of record protects."""

from collections.abc import Iterator
from functools import cache

from tvws.geo.geodesy import bearing_deg, distance_km
from tvws.geo.outline import us_land
from tvws.geo.places import Position
from tvws.propagation.contour import Contour
from tvws.protection.footprint import Footprint
from tvws.protection.model import Limit, Protection, Reason, limits_for
from tvws.records.facilities import BasLink, LandMobileSite, ReceiveSite
from tvws.records.registrations import MicrophoneUse
from tvws.records.schedule import Schedule, schedule_doubt
from tvws.rules.channels import ChannelSet, adjacent_to
from tvws.rules.model import Keyhole, RuleSet

_COUNTRIES = {"CA": "Canadian TV station", "MX": "Mexican TV station"}
MICROPHONES = "wireless microphones"
LAND_MOBILE_BASE = "land mobile base"

_SITE_KINDS = {"translator": "translator receive site", "mvpd": "MVPD receive site"}


def station(contour: Contour, rules: RuleSet) -> Protection | None:
    """Protects a TV station, by §15.712(a) and (g).

    A foreign contour counts only outside the US. Returns None if nothing of it is left.
    """
    record = contour.station
    doubt = contour.doubt
    abroad = record.country != "US"
    if abroad and us_land().holds([record.position])[0]:
        misplaced = f"{record.call_sign} is filed as foreign, but stands in the US; all of it is protected"
        abroad = False
        doubt = "; ".join(filter(None, [doubt, misplaced]))
    whole = Footprint.contour(contour)
    footprint = whole.outside(us_land()) if abroad else whole
    if footprint is None:
        return None
    rule = rules.foreign_tv if abroad else rules.tv
    kind = _COUNTRIES.get(record.country, "TV station")
    reason = Reason(record.call_sign, kind, rule.paragraph, doubt, record.correction)
    return Protection(reason, footprint, limits_for((record.channel,), rule))


def whole_contour(contour: Contour, rules: RuleSet) -> Protection:
    """Protects all of a foreign station's contour. Only white space devices may use its part in the US."""
    record = contour.station
    reason = Reason(record.call_sign, _COUNTRIES[record.country], rules.tv.paragraph, contour.doubt)
    return Protection(reason, Footprint.contour(contour), limits_for((record.channel,), rules.tv))


def receive_site(site: ReceiveSite, to_contour_km: float | None, rules: RuleSet) -> Iterator[Protection]:
    """Protects a receive site, by §15.712(b). The wedge ends at the station's contour, if that is known."""
    return _keyhole(site, _SITE_KINDS[site.kind], rules.receive_site, to_contour_km, None)


def bas_link(link: BasLink, rules: RuleSet) -> Iterator[Protection]:
    """Protects a broadcast auxiliary service (BAS) link, by §15.712(c)."""
    kind = "temporary BAS link" if link.schedule else "BAS link"
    return _keyhole(link, kind, rules.bas_link, None, link.schedule)


def land_mobile(site: LandMobileSite, rules: RuleSet) -> Iterator[Protection]:
    """Protects a land mobile site, by §15.712(d). A city that the rules list is not protected twice."""
    cities = rules.land_mobile_cities
    if site.city and any(
        site.channel in city.channels and distance_km(site.position, city.corners[0]) < 0.001
        for city in cities.sites
    ):
        return
    kind, rule = (cities.kind, cities.rule) if site.city else (LAND_MOBILE_BASE, rules.land_mobile_base)
    limits = limits_for((site.channel,), rule)
    reason = Reason(site.name, kind, rule.paragraph, site.doubt, site.correction)
    area = Footprint.wedge(site.position, 0, 180, site.radius_km) if site.radius_km else None
    yield Protection(reason, area or Footprint.point(site.position), limits)


def microphones(use: MicrophoneUse, rules: RuleSet) -> Iterator[Protection]:
    """Protects wireless microphones, by §15.712(f)(1)."""
    doubt = use.with_doubt(schedule_doubt(use.schedule)).doubt
    reason = Reason(use.name, MICROPHONES, rules.microphone.paragraph, doubt)
    limits = limits_for(tuple(use.channels), rules.microphone)
    return (Protection(reason, Footprint.area(place), limits, use.schedule) for place in use.places)


def listed_sites(rules: RuleSet) -> Iterator[Protection]:
    """Protects the places that the regulation itself names, by §15.712(d), (e) and (h)."""
    for listing in (rules.land_mobile_cities, *rules.other_listings):
        for site in listing.sites:
            reason = Reason(site.name, listing.kind, listing.rule.paragraph)
            limits = limits_for(site.channels, listing.rule)
            yield Protection(reason, _listed_area(site.corners), limits)


@cache
def _listed_area(corners: tuple[Position, ...]) -> Footprint:
    """Every exact answer needs these, and the offshore zones are slow to draw."""
    return Footprint.area(corners)


def _keyhole(
    site: ReceiveSite | BasLink, kind: str, rule: Keyhole, cut_km: float | None, schedule: Schedule | None
) -> Iterator[Protection]:
    doubt = site.with_doubt(schedule_doubt(schedule)).doubt
    reason = Reason(site.name, kind, rule.circle.paragraph, doubt, site.correction)
    circles = limits_for((site.channel,), rule.circle)
    yield Protection(reason, Footprint.point(site.position), circles, schedule)
    bearing = bearing_deg(site.position, site.station_position) if site.station_position else site.bearing_deg
    half_angle = 180 if bearing is None else rule.half_angle_deg
    cases = frozenset(rule.circle.separations)
    for length_km, channels, co_channel in (
        (rule.wedge.co_channel_km, [site.channel], True),
        (rule.wedge.adjacent_km or 0, adjacent_to(site.channel), False),
    ):
        if cut_km is not None:
            length_km = min(length_km, cut_km)
        if length_km > 0:
            wedge = Footprint.wedge(site.position, bearing or 0, half_angle, length_km)
            yield Protection(reason, wedge, (Limit(0, ChannelSet.of(channels), cases, co_channel),), schedule)
