"""A network's plan as a table, as GeoJSON, or as KML."""

import json
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any

from lxml import etree

from tvws.planning.models import NetworkPlan, PlannedSite
from tvws.records.summary import records_line
from tvws.rules.channels import LOW_EDGE_MHZ, WIDTH_MHZ, as_ranges
from tvws.spreadsheets import NOT_IN_XML
from tvws.times import iso

COLUMNS = (
    *("site", "latitude", "longitude", "height_m", "eirp_dbm", "haat_m", "channel", "low_mhz", "high_mhz"),
    *("max_eirp_dbm", "usable", "common_rank", "grade", "predicted_tv_signal_dbm", "strongest_station"),
    *("closures", "note", "error", "warnings", "records"),
)

Feature = dict[str, Any]
Sheet = tuple[Sequence[str], Sequence[Sequence[object]]]

_KML = "http://www.opengis.net/kml/2.2"
_ZONE_COLOUR = "2222cc"  # KML has blue first.


def channel_rows(plan: NetworkPlan) -> list[list[object]]:
    """Returns a row for each site and channel, and one for a site that has no channel.

    The site's own columns come last.
    """
    rows = []
    ranks = {channel: rank for rank, channel in enumerate(plan.common, 1)}
    for site in plan.sites:
        cells: list[list[object]] = [
            [
                *(planned.channel, LOW_EDGE_MHZ[planned.channel], LOW_EDGE_MHZ[planned.channel] + WIDTH_MHZ),
                *(planned.max_eirp_dbm, "yes" if planned in site.channels else "at lower power"),
                *(ranks.get(planned.channel), planned.grade.value, planned.tv_signal_dbm),
                planned.stations[0].call_sign if planned.stations else None,
                "; ".join(
                    f"{iso(closure.start)}/{iso(closure.end)}"
                    for closure in site.closures
                    if planned.channel in closure.channels
                ),
            ]
            for planned in sorted([*site.channels, *site.at_lower_power], key=lambda planned: planned.channel)
        ]
        about = site.name, site.lat, site.lon, site.height_m, site.eirp_dbm, site.haat_m
        ends = site.note, site.error, " ".join([*plan.warnings, *plan.credits]), records_line(plan.records)
        rows += [[*about, *middle, *ends, *site.columns.values()] for middle in cells or [[None] * 10]]
    return rows


def summary_sheets(plan: NetworkPlan) -> dict[str, Sheet]:
    """Returns the sheets that a workbook has beside that of `channel_rows`."""
    limiting = plan.limiting_site
    parts: dict[str, list[dict[str, Any]]] = {
        "common": [channel.model_dump(mode="json") for channel in plan.common_channels],
        "blocks": [block.model_dump(mode="json") for block in plan.blocks],
        "remedies": [{"site": limiting.name} | remedy.model_dump() for remedy in limiting.remedies]
        if limiting
        else [],
        "closures": [
            {"site": site.name} | closure.model_dump(mode="json")
            for site in plan.sites
            for closure in site.closures
        ],
        "reading": [{"reading": line} for line in plan.reading],
    }
    return {
        name: (list(rows[0]), [list(map(_cell, row.values())) for row in rows])
        for name, rows in parts.items()
        if rows
    }


def _cell(value: object) -> object:
    return "; ".join(map(str, value)) if isinstance(value, list) else value


def as_geojson(plan: NetworkPlan, zones: Sequence[Feature]) -> bytes:
    sites = [
        {
            "type": "Feature",
            "geometry": None if site.lat is None else {"type": "Point", "coordinates": [site.lon, site.lat]},
            "properties": site.model_dump(mode="json", exclude={"lat", "lon", "columns"}) | site.columns,
        }
        for site in plan.sites
    ]
    about = plan.model_dump(mode="json", exclude={"sites"})
    return json.dumps({"type": "FeatureCollection", **about, "features": [*sites, *zones]}).encode()


def as_kml(plan: NetworkPlan, zones: Sequence[Feature]) -> bytes:
    root = etree.Element(f"{{{_KML}}}kml", nsmap={None: _KML})
    shared = f"Common to all sites, best first: {', '.join(map(str, plan.common)) or 'none'}"
    faults = (f"{site.name}: {site.error}" for site in plan.sites if site.error)
    document = _named(
        root,
        "Document",
        "TV white space plan",
        [shared, *faults, records_line(plan.records), *plan.warnings, *plan.credits],
    )
    style = _add(document, "Style")
    style.set("id", "zone")
    for part, opacity in (("LineStyle", "ff"), ("PolyStyle", "18")):
        _add(_add(style, part), "color", opacity + _ZONE_COLOUR)

    folder = _named(document, "Folder", "Sites")
    for site in (site for site in plan.sites if site.lat is not None):
        mark = _named(folder, "Placemark", site.name, list(_described(site)))
        # So that the file can be planned again.
        _data(mark, {"antenna_height_m": site.height_m, "eirp_dbm": site.eirp_dbm} | site.columns)
        point = _add(mark, "Point")
        _add(point, "extrude", "1")
        _add(point, "altitudeMode", "relativeToGround")
        _add(point, "coordinates", f"{site.lon},{site.lat},{site.height_m or 0}")

    folder = _named(document, "Folder", "Zones that limit them")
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
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _described(site: PlannedSite) -> Iterator[str]:
    yield from filter(None, (site.error, site.note))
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
