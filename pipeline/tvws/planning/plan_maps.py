"""A network's plan as GeoJSON or KML: its sites, its links, and the zones that limit it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any

from lxml import etree

from tvws.planning.link_models import CustomerLink
from tvws.planning.models import NetworkPlan, PlannedSite
from tvws.planning.plan_words import common_in_words, duty_to_notify, link_in_words
from tvws.records.summary import records_line
from tvws.rules.channels import as_ranges
from tvws.spreadsheets import NOT_IN_XML
from tvws.times import iso
from tvws.user_files.roles import SiteRole

Feature = dict[str, Any]

_KML = "http://www.opengis.net/kml/2.2"
_COLOURS = {"zone": "2222cc", "reached": "44cc22", "not-reached": "00aaff"}  # KML has blue first.
_FOLDERS = {SiteRole.TOWER: "Towers", SiteRole.CUSTOMER: "Customers", None: "Sites"}


def as_geojson(plan: NetworkPlan, zones: Sequence[Feature]) -> bytes:
    sites = [
        {
            "type": "Feature",
            "geometry": None if site.lat is None else {"type": "Point", "coordinates": [site.lon, site.lat]},
            "properties": site.model_dump(mode="json", exclude={"lat", "lon", "columns"}) | site.columns,
        }
        for site in plan.sites
    ]
    links = [
        {
            "type": "Feature",
            "geometry": {
                "type": "LineString",
                "coordinates": [[end.lon, end.lat] for end in _ends(plan, link)],
            },
            "properties": link.model_dump(mode="json"),
        }
        for link in plan.links
    ]
    about = plan.model_dump(mode="json", exclude={"sites", "links"})
    return json.dumps({"type": "FeatureCollection", **about, "features": [*sites, *links, *zones]}).encode()


def as_kml(plan: NetworkPlan, zones: Sequence[Feature]) -> bytes:
    root = etree.Element(f"{{{_KML}}}kml", nsmap={None: _KML})
    faults = (f"{site.name}: {site.error}" for site in plan.sites if site.error)
    about = [plan.reach if plan.links else common_in_words(plan), *faults, *plan.notices]
    about += [records_line(plan.records), *plan.warnings, *plan.credits]
    document = _named(root, "Document", "TV white space plan", about)
    for name, colour in _COLOURS.items():
        style = _add(document, "Style")
        style.set("id", name)
        line = _add(style, "LineStyle")
        _add(line, "color", f"ff{colour}")
        _add(line, "width", "1" if name == "zone" else "3")
        _add(_add(style, "PolyStyle"), "color", f"18{colour}")
    _add_sites(document, plan)
    if plan.links:
        _add_links(_named(document, "Folder", "Links"), plan)
    _add_zones(_named(document, "Folder", "Zones that limit them"), zones)
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _ends(plan: NetworkPlan, link: CustomerLink) -> tuple[PlannedSite, PlannedSite]:
    return plan.sites[link.tower_site], plan.sites[link.customer_site]


def _add_sites(document: Any, plan: NetworkPlan) -> None:
    """The folders and the pins' fields let the file be planned again."""
    for role, name in _FOLDERS.items():
        if sites := [site for site in plan.sites if site.role is role and site.lat is not None]:
            folder = _named(document, "Folder", name)
        for site in sites:
            mark = _named(folder, "Placemark", site.name, list(_described(site)))
            _data(mark, {"antenna_height_m": site.height_m, "eirp_dbm": site.eirp_dbm} | site.columns)
            point = _add(mark, "Point")
            _add(point, "extrude", "1")
            _add(point, "altitudeMode", "relativeToGround")
            _add(point, "coordinates", f"{site.lon},{site.lat},{site.height_m or 0}")


def _add_links(folder: Any, plan: NetworkPlan) -> None:
    for link in plan.links:
        mark = _named(folder, "Placemark", f"{link.tower} to {link.customer}", [link_in_words(link)])
        _add(mark, "styleUrl", "#reached" if link.reached else "#not-reached")
        line = _add(mark, "LineString")
        # On the ground, since a line between the antennas would be hidden wherever it ran through a hill.
        _add(line, "tessellate", "1")
        _add(line, "coordinates", " ".join(f"{end.lon},{end.lat}" for end in _ends(plan, link)))


def _add_zones(folder: Any, zones: Sequence[Feature]) -> None:
    for zone in zones:
        about, shape = zone["properties"], zone["geometry"]
        lines = [
            f"{about['kind']}, §{about['paragraph']}: {about['relation']}, by {about['separation_km']:g} km",
            f"Limits {', '.join(about['sites'])}",
        ]
        mark = _named(folder, "Placemark", f"{about['who']}: channel {as_ranges(about['channels'])}", lines)
        _add(mark, "styleUrl", "#zone")
        parts = _add(mark, "MultiGeometry")
        for rings in shape["coordinates"] if shape["type"] == "MultiPolygon" else [shape["coordinates"]]:
            polygon = _add(parts, "Polygon")
            for number, ring in enumerate(rings):
                edge = _add(_add(polygon, "innerBoundaryIs" if number else "outerBoundaryIs"), "LinearRing")
                _add(edge, "coordinates", " ".join(f"{lon},{lat}" for lon, lat in ring))


def _described(site: PlannedSite) -> Iterator[str]:
    yield from filter(None, (site.error, site.note, duty_to_notify(site)))
    for planned in site.channels:
        yield f"Channel {planned.channel}: up to {planned.max_eirp_dbm} dBm, predicted {planned.grade}"
    for closure in site.closures:
        yield f"Closed {iso(closure.start)} to {iso(closure.end)}: {as_ranges(closure.channels)}"


def _add(parent: Any, tag: str, text: str | None = None) -> Any:
    element = etree.SubElement(parent, f"{{{_KML}}}{tag}")
    element.text = text and NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)
    return element


def _named(parent: Any, tag: str, name: str, lines: Sequence[str] = ()) -> Any:
    element = _add(parent, tag)
    _add(element, "name", name)
    if lines:
        # A viewer shows a description as HTML.
        _add(element, "description", "<br>".join(map(escape, lines)))
    return element


def _data(mark: Any, fields: Mapping[str, float | str | None]) -> None:
    extended = _add(mark, "ExtendedData")
    for name, value in fields.items():
        if value is not None:
            _add(data := _add(extended, "Data"), "value", value if isinstance(value, str) else f"{value:g}")
            data.set("name", NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", name))
