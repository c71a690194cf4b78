"""A land mobile licence's bases, and its areas of operation.

The distance from a base already allows for the mobiles around it. So an area is protected by itself only if
it reaches beyond that, and beyond any listed city, on its channel.
"""

import re
from collections.abc import Iterator, Sequence

import shapely

from tvws.geo.geodesy import distance_km
from tvws.geo.outline import census
from tvws.geo.places import Position
from tvws.records.facilities import LandMobileSite
from tvws.rules.channels import LOW_EDGE_MHZ
from tvws.rules.sites import LAND_MOBILE_CITIES
from tvws.sources.rows import Row
from tvws.sources.uls.archive import LATITUDE, LONGITUDE
from tvws.sources.uls.licences import T_BAND_MHZ, Licence
from tvws.user_files.delimited import RowError

# §15.713(h)(4). Nearer to a city, a base's own 54 and 51 km lie within the city's 134 and 131 km.
_CITY_RADIUS_KM = 80
_MOBILES_WITHIN_KM = 54  # of a base
_WIDEST_RADIUS_KM = 500
_ABOUT_A_PLACE, _COUNTY = ("", "P", "X"), "C"  # codes of the area of operation
_KIND_OF_COUNTY = re.compile(r" (county|parish|borough|city)$")


def land_mobile_sites(licence: Licence) -> Iterator[LandMobileSite]:
    """One for each place and T-band channel, but for those that a base or a listed city covers."""
    sites: dict[LandMobileSite, None] = {}
    roaming: list[tuple[Row, int]] = []  # mobiles with neither a place nor an area
    for row in licence.frequencies:
        number = row.identifier("location")
        for channel in licence.channels(row):
            if not T_BAND_MHZ[0] <= LOW_EDGE_MHZ[channel] < T_BAND_MHZ[1]:
                continue
            try:
                own = [
                    site.with_doubt(*licence.doubts(row, number)) for site in _sites(licence, number, channel)
                ]
            except RowError as error:
                licence.fault(licence.location(number) or row, error)
                continue
            sites |= dict.fromkeys(own)
            roaming += [(row, channel)] * (not own)
    for row, channel in roaming:
        if not licence.faults and all(site.channel != channel for site in sites):
            licence.fault(row, f"its mobiles on channel {channel} have no position, area or base")
    bases = [site for site in sites if not site.radius_km]
    ordered = sorted(sites, key=lambda site: (site.position, site.channel, site.radius_km))
    return (site for site in ordered if not _in_a_city(site) and not _is_around_a_base(site, bases))


def _sites(licence: Licence, number: str | None, channel: int) -> Iterator[LandMobileSite]:
    """All that one location may mean."""

    def site(position: Position, radius_km: float = 0) -> LandMobileSite:
        return LandMobileSite(name=licence.call_sign, channel=channel, position=position, radius_km=radius_km)

    if (location := licence.location(number)) is None:
        raise RowError(f"its location {number} is not in LO.dat")
    code, base = location.text("area_code").upper(), location.identifier("fixed_location")
    # A fixed location (F) with no position is a fault, not a mobile.
    is_placed = (
        any(map(location.text, (*LATITUDE[:3], *LONGITUDE[:3]))) or location.text("type").upper() == "F"
    )
    has_centre = is_placed or bool(base)
    if has_centre:
        centre = site(licence.position(number if is_placed else base), _radius_km(licence, location))
        yield centre.with_doubt(*licence.doubts(location, None if is_placed else base))
    if code == _COUNTY or (code in _ABOUT_A_PLACE and location.text("county") and not has_centre):
        doubt = f"{licence.call_sign} may operate anywhere in a county; the circle around that is protected"
        yield from (site(*circle).with_doubt(doubt) for circle in _circles_around_county(licence, location))
    elif code not in _ABOUT_A_PLACE:
        licence.fault(
            location, f"its area of operation on channel {channel}, of kind {code}, cannot be drawn"
        )


def _radius_km(licence: Licence, location: Row) -> float:
    """If it cannot be read, the centre is still protected."""
    try:
        if not 0 <= (radius_km := location.number("radius_km") or 0) <= _WIDEST_RADIUS_KM:
            raise RowError(f"a radius of operation of {radius_km:g} km is not credible")
    except RowError as error:
        licence.fault(location, error)
        return 0
    return radius_km


def _circles_around_county(licence: Licence, location: Row) -> Iterator[tuple[Position, float]]:
    """A city and a county may share a name."""
    name, state = location.text("county"), location.text("state").upper()
    counties = [
        area for area in census("county") if area.state == state and _plain(area.name) == _plain(name)
    ]
    if not counties:
        licence.fault(location, f"its county, {name!r} in {state!r}, is not known")
    for county in counties:
        west, south, east, north = county.area.bounds
        centre = Position(round((south + north) / 2, 4), round((west + east) / 2, 4))
        corners = shapely.get_coordinates(county.area.convex_hull).tolist()
        # The outline is drawn to about 500 m.
        radius_km = round(max(distance_km(centre, Position(lat, lon)) for lon, lat in corners) + 0.5, 1)
        if radius_km > _WIDEST_RADIUS_KM:
            licence.fault(location, f"its county, {name!r} in {state!r}, is too large for one circle")
        else:
            yield centre, radius_km


def _plain(county: str) -> str:
    return re.sub(r"\W", "", _KIND_OF_COUNTY.sub("", county.lower()).replace("saint", "st"))


def _is_around_a_base(site: LandMobileSite, bases: Sequence[LandMobileSite]) -> bool:
    return site.radius_km > 0 and any(
        base.channel == site.channel
        and distance_km(base.position, site.position) + site.radius_km <= _MOBILES_WITHIN_KM
        for base in bases
    )


def _in_a_city(site: LandMobileSite) -> bool:
    beyond_km = max(site.radius_km - _MOBILES_WITHIN_KM, 0)
    return any(
        site.channel in city.channels
        and distance_km(site.position, city.corners[0]) + beyond_km <= _CITY_RADIUS_KM
        for city in LAND_MOBILE_CITIES
    )
