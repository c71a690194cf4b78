"""A network's plan as one page of HTML to print, with a drawing of each link's path."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from lxml import html
from lxml.builder import ElementMaker

from tvws.planning.link_models import CustomerLink, PathProfile
from tvws.planning.models import NetworkPlan
from tvws.planning.plan_words import common_in_words, link_in_words, tower_table
from tvws.records.summary import records_line
from tvws.spreadsheets import NOT_IN_XML

_TITLE = "TV white space plan"
_STYLE = """
body { font: 10.5pt/1.4 system-ui, sans-serif; max-width: 52em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .2em .5em; border-bottom: 1px solid #bbb }
section, tr { break-inside: avoid }
h2 { break-after: avoid }
h3, section p { margin: .3em 0 }
section { margin-top: 1.4em }
svg { width: 100%; font-size: 11px }
"""
_WIDTH, _HEIGHT = 700, 170
_LEFT, _RIGHT, _TOP, _BOTTOM = 55, 690, 8, 150  # of the plot within the drawing

_tags: Any = ElementMaker()


def as_report(plan: NetworkPlan, profiles: Mapping[int, PathProfile]) -> bytes:
    """`profiles` are by the index of the customer's site."""
    faults = [f"{site.name} has no answer: {site.error}" for site in plan.sites if site.error]
    alerts = [alert.words for alert in plan.alerts]
    body = _tags.body(
        _text("h1", _TITLE),
        *_paragraphs([plan.reach, *alerts, *faults, *plan.notices]),
        *(_towers(plan) if plan.links else _channels(plan)),
        # Before the customers, who may fill a hundred pages.
        _text("h2", "What this rests on"),
        *_paragraphs([*plan.other_warnings, records_line(plan.records), *plan.reading, *plan.credits]),
        *(_customers(plan, profiles) if plan.links else ()),
    )
    head = _tags.head(
        _tags.meta(charset="utf-8"),
        _tags.meta(name="viewport", content="width=device-width"),
        _tags.title(_TITLE),
        _tags.style(_STYLE),
    )
    return html.tostring(_tags.html(head, body, lang="en"), doctype="<!doctype html>", encoding="utf-8")


def _channels(plan: NetworkPlan) -> Iterator[Any]:
    yield _text("h2", common_in_words(plan))
    if plan.common:
        yield _table(
            ["Channel", "MHz", "Greatest EIRP, dBm", "TV noise", "Next closed"],
            (
                [
                    shared.channel,
                    f"{shared.low_mhz}-{shared.high_mhz}",
                    shared.max_eirp_dbm,
                    shared.grade,
                    shared.next_closure,
                ]
                for shared in plan.common_channels
            ),
        )


def _towers(plan: NetworkPlan) -> Iterator[Any]:
    yield _text("h2", "Towers")
    yield _table(*tower_table(plan))
    yield from _paragraphs(f"{tower.name}: {tower.note}." for tower in plan.towers if tower.note)


def _customers(plan: NetworkPlan, profiles: Mapping[int, PathProfile]) -> Iterator[Any]:
    yield from _paragraphs(
        [
            "Powers are EIRP. Each drawing has the tower at the left. The band about the line of sight is "
            "the first Fresnel zone. The ground is raised by the earth's bulge. No trees are shown."
        ]
    )
    for heading, reached in (("Customers reached", True), ("Customers not reached", False)):
        if links := [link for link in plan.links if link.reached is reached]:
            yield _text("h2", heading)
            yield from (_customer(plan, link, profiles.get(link.customer_site)) for link in links)


def _customer(plan: NetworkPlan, link: CustomerLink, profile: PathProfile | None) -> Any:
    site = plan.sites[link.customer_site]
    tower = plan.sites[link.tower_site]
    facts = [
        f"At {site.lat:.6f}, {site.lon:.6f}",
        f"antenna {site.height_m:.1f} m high, the tower's {tower.height_m:.1f} m",
    ]
    if profile:
        facts.append(f"the line of sight is {profile.clearance}")
    own = "; ".join(f"{heading}: {cell}" for heading, cell in site.columns.items() if cell)
    lines = filter(None, [link_in_words(link), f"{'; '.join(facts)}.", own])
    return _tags.section(
        _text("h3", link.customer), *_paragraphs(lines), *([_drawing(profile)] if profile else [])
    )


def _drawing(profile: PathProfile) -> Any:
    ground_m = np.array(profile.ground_m)
    sight_m = np.array(profile.sight_m)
    above_m = sight_m + profile.fresnel_m
    below_m = sight_m - profile.fresnel_m
    lowest_m = min(ground_m.min(), below_m.min()) - 2
    highest_m = max(ground_m.max(), above_m.max()) + 2
    length_km = profile.distance_km[-1]
    across = np.interp(profile.distance_km, (0, length_km), (_LEFT, _RIGHT))

    def points(heights_m: Any) -> list[str]:
        down = np.interp(heights_m, (lowest_m, highest_m), (_BOTTOM, _TOP))
        return [f"{x:.1f},{y:.1f}" for x, y in zip(across, down, strict=True)]

    def label(text: str, x: float, y: float, anchor: str) -> Any:
        return _tags.text(text, {"x": str(x), "y": str(y), "text-anchor": anchor})

    ground = points(ground_m)
    sight = points(sight_m)
    land = [f"{_LEFT},{_BOTTOM}", *ground, f"{_RIGHT},{_BOTTOM}"]
    zone = [*points(above_m), *reversed(points(below_m))]
    return _tags.svg(
        {
            "viewBox": f"0 0 {_WIDTH} {_HEIGHT}",
            "role": "img",
            "aria-label": f"The path is {profile.clearance}",
        },
        _tags.polygon(points=" ".join(land), fill="#d9cdb4", stroke="#6b5a36"),
        _tags.polygon({"fill-opacity": "0.25"}, points=" ".join(zone), fill="#1f6fb2"),
        # One line runs up the tower, along the line of sight, and down the customer's mast.
        _tags.polyline(
            points=" ".join([ground[0], sight[0], sight[-1], ground[-1]]), fill="none", stroke="#000"
        ),
        label(f"{highest_m:.0f} m", _LEFT - 5, _TOP + 8, "end"),
        label(f"{lowest_m:.0f} m", _LEFT - 5, _BOTTOM, "end"),
        label("0", _LEFT, _HEIGHT - 5, "start"),
        label(f"{length_km:.1f} km", _RIGHT, _HEIGHT - 5, "end"),
    )


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Any:
    return _tags.table(
        _tags.thead(_tags.tr(*(_text("th", heading) for heading in headings))),
        *(_tags.tr(*(_text("td", "" if cell is None else str(cell)) for cell in row)) for row in rows),
    )


def _paragraphs(lines: Iterable[str]) -> list[Any]:
    return [_text("p", line) for line in lines]


def _text(tag: str, text: str) -> Any:
    return _tags(tag, NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text))
