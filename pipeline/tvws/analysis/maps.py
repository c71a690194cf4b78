"""A map for print: the nation, a state or a box."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from textwrap import wrap

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Curve
from matplotlib.patheffects import withStroke
from shapely.geometry.base import BaseGeometry

from tvws.analysis.cities import label_cities
from tvws.analysis.colours import MapTheme
from tvws.analysis.panels import Panel
from tvws.analysis.pictures import INK, WARNING_COLOUR, picture_file, picture_format
from tvws.analysis.selection import AreaOfInterest
from tvws.analysis.summary import NATION, part_of
from tvws.analysis.tally import AreaCounter
from tvws.errors import InputError
from tvws.geo.outline import NamedArea, census, state_named
from tvws.geo.places import Box
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import Description
from tvws.progress import Announce, no_progress

WIDTHS = range(600, 8001)
MAX_TITLE = 120

_INCHES, _MARGIN, _HEAD, _FOOT, _INSETS, _TALLEST = 10.0, 0.3, 0.85, 1.15, 1.55, 9.0
_UNSERVED_LAND = "#e4e4e4"
_OUTLINE_COLOUR = "#d55e00"
_MOST_OUTLINES_NAMED = 30
_LONGEST_NAME = 40
_TITLE_ROOM = 1150  # its letters times its size in points
_LEAST_DPI = 200
_COUNTIES_UNDER_DEGREES = 20
_LINE, _LINE_LETTERS = 0.13, 150  # of small print: a line's height in inches, and its length
# With each one's share of the strip below the contiguous states.
_OUTLYING = {
    "Alaska": ("AK", 2.6),
    "Hawaii": ("HI", 1.7),
    "Puerto Rico, Virgin Islands": ("-68,17.6,-64.5,18.6", 2.2),
    "Guam, S. Marianas": ("144.5,13.1,146,15.4", 1.3),
    "American Samoa": ("-170.9,-14.45,-169.35,-14.1", 1.6),
}


def draw_map(
    files: CheckedFiles,
    theme: MapTheme,
    where: AreaOfInterest | None,
    out: Path,
    width: int = 2400,
    *,
    title: str | None = None,
    cities: bool = True,
    outlined: Sequence[NamedArea] = (),
) -> None:
    """With no area, it shows the outlined polygons or else all that the grid serves."""
    picture_format(out)
    if width not in WIDTHS:
        raise InputError(f"--width {width} is not {WIDTHS[0]} to {WIDTHS[-1]} pixels")
    if title and len(title) > MAX_TITLE:
        raise InputError(f"the title has over {MAX_TITLE} characters")
    main, insets = _panels(files.description, where, outlined)
    if title is None:
        title = ": ".join(filter(None, [theme.title, _name_of(main.where, files, theme)]))
    dpi = width / _INCHES
    with picture_file(out, dpi) as save:
        save(_figure(files, theme, main, insets, dpi, " ".join(title.split()), outlined, cities=cities))


def draw_on_axes(
    axes: Axes,
    files: CheckedFiles,
    theme: MapTheme,
    where: AreaOfInterest | None,
    outlined: Sequence[NamedArea] = (),
    *,
    cities: bool,
) -> ScalarMappable:
    """Without insets, a title or a legend. Returns the colours, for a colour bar."""
    panel, _ = _panels(files.description, where, outlined)
    _paint(axes, files, theme, panel, max(axes.figure.dpi, _LEAST_DPI))
    _outline(axes, panel, outlined)
    axes.set_aspect("equal")
    if cities:
        label_cities(axes, panel)
    return _colour_scale(theme)


def outlines_in(file: Path | str | None, announce: Announce) -> list[NamedArea]:
    if file is None:
        return []
    from tvws.user_files.polygons import read_polygons  # which loads GDAL's vector drivers

    return read_polygons(Path(file).expanduser(), None, announce)


def _name_of(where: AreaOfInterest, files: CheckedFiles, theme: MapTheme) -> str:
    """It says so if the grid serves only a part of a state, or of the nation."""
    inputs = files.description.inputs
    if not where.name or not (inputs.bbox or inputs.outline):
        return where.name
    if where.name != NATION:
        [[tally]], _ = AreaCounter([state_named(where.name)], None).count(files, [theme.terms], no_progress)
        if tally.is_whole:
            return where.name
    return part_of(where.name)


def _panels(
    about: Description, where: AreaOfInterest | None, outlined: Sequence[NamedArea]
) -> tuple[Panel, list[tuple[Panel, float]]]:
    if where is None and outlined:
        around = AreaOfInterest.around([area.area for area in outlined])
        where = around if _fits_one_projection(around.box) else None
    if where is None:
        return _everything(about)
    where.regions(about)
    if not _fits_one_projection(where.box):
        raise InputError("--bbox is too large for one projection; leave it out for the nation")
    return Panel.of(where), []


def _fits_one_projection(box: Box) -> bool:
    return box.east - box.west <= 120 and box.north - box.south <= 65


def _everything(about: Description) -> tuple[Panel, list[tuple[Panel, float]]]:
    extent = about.regions.get("conus") or next(iter(about.regions.values()))
    frame = shapely.box(extent.west, extent.south, extent.east, extent.north)
    if about.inputs.bbox and len(about.regions) == 1:
        frame = shapely.box(*about.inputs.bbox)
    if extent.east - extent.west < 55 or "conus" not in about.regions:
        main = Panel.of(AreaOfInterest("", frame))
    else:
        held = [each.area for each in census("state") if frame.contains(each.area.representative_point())]
        main = Panel.of(AreaOfInterest(NATION, shapely.MultiPolygon(list(shapely.get_parts(held)))))
    insets = []
    for name, (text, share) in _OUTLYING.items():
        where = AreaOfInterest.of(None, text) if "," in text else AreaOfInterest.of(text, None)
        assert where
        if text == "HI":  # Without the atolls, which stretch for 2,000 km.
            where = AreaOfInterest(name, shapely.clip_by_rect(state_named(text).area, -161, 18, -154, 23))
        others = (
            shapely.box(e.west, e.south, e.east, e.north) for e in about.regions.values() if e != extent
        )
        if any(where.area.intersects(each) for each in others):
            insets.append((Panel.of(AreaOfInterest(name, where.area)), share))
    return main, insets


def _figure(
    files: CheckedFiles,
    theme: MapTheme,
    main: Panel,
    insets: Sequence[tuple[Panel, float]],
    dpi: float,
    title: str,
    outlined: Sequence[NamedArea],
    *,
    cities: bool,
) -> Figure:
    room = _INCHES - 2 * _MARGIN
    tall, strip = min(room * main.aspect, _TALLEST), _INSETS * bool(insets)
    small_print = [
        (line, WARNING_COLOUR) for each in theme.terms.warnings for line in wrap(each, _LINE_LETTERS)
    ]
    sources = " ".join([theme.terms.records, *files.description.credits])
    small_print += [(line, INK) for line in wrap(sources, _LINE_LETTERS)]
    foot = _FOOT + (below := len(small_print) * _LINE)
    figure = Figure(figsize=(_INCHES, _HEAD + tall + strip + foot))
    axes = _placed(figure, main, _MARGIN, foot + strip, room, tall)
    step, left = _paint(axes, files, theme, main, dpi), _MARGIN
    _outline(axes, main, outlined)
    _scale_bar(axes, main)
    if cities:
        label_cities(axes, main)
    for panel, share in insets:
        inset = _placed(figure, panel, left + 0.08, foot + 0.15, share - 0.16, _INSETS - 0.3)
        _paint(inset, files, theme, panel, dpi, inset=True)
        _outline(inset, panel, outlined)
        _write(figure, left + share / 2, foot + _INSETS - 0.1, panel.where.name, 8, "center")
        left += share
    terms, about, top = theme.terms, files.description, figure.get_figheight()
    _write(figure, _MARGIN, top - 0.42, title, min(16, _TITLE_ROOM / max(len(title), 1)))
    power = about.max_eirp_dbm[terms.device]
    chosen = f"{terms.choice.name}, " * (theme.channel is None)
    subtitle = f"Device class {terms.device} ({power} dBm), {chosen}{terms.when}"
    _write(figure, _MARGIN, top - 0.68, subtitle, min(10.5, _TITLE_ROOM / len(subtitle)))
    _legend(figure, theme, below)
    cells = f"cells sampled every {3 * step} arc-seconds" if step > 1 else "cells of 3 arc-seconds"
    notes = f"Rules {about.rules}; grid {about.generation}; {cells}. {main.projection_name}"
    notes += f"{'; insets have their own scales' * bool(insets)}.\nOutlines: US Census Bureau. "
    _write(figure, _MARGIN, 0.12 + below, notes + "Not FCC-approved: no radio may transmit on this map.", 7)
    for number, (line, colour) in enumerate(reversed(small_print)):
        _write(figure, _MARGIN, 0.12 + number * _LINE, line, 7, colour=colour)
    return figure


def _write(
    figure: Figure, x: float, y: float, text: str, size: float, align: str = "left", colour: str = INK
) -> None:
    figure.text(x, y, text, size=size, ha=align, color=colour, transform=figure.dpi_scale_trans)


def _axes(figure: Figure, left: float, bottom: float, wide: float, tall: float) -> Axes:
    """In inches."""
    width, height = figure.get_size_inches()
    return figure.add_axes((left / width, bottom / height, wide / width, tall / height))


def _placed(figure: Figure, panel: Panel, left: float, bottom: float, wide: float, tall: float) -> Axes:
    fitted = min(wide, tall / panel.aspect)
    high = fitted * panel.aspect
    return _axes(figure, left + (wide - fitted) / 2, bottom + (tall - high) / 2, fitted, high)


def _paint(
    axes: Axes, files: CheckedFiles, theme: MapTheme, panel: Panel, dpi: float, *, inset: bool = False
) -> int:
    """Gives the step of the level that it shows."""
    west, south, east, north = panel.bounds_m
    width = max(round(axes.bbox.width / axes.figure.dpi * dpi), 1)
    codes, step = panel.codes(files, theme, width)
    pixel_m, box = (east - west) / width, panel.box
    land = list(_near("state", panel, pixel_m))
    axes.add_patch(PathPatch(_curve(land), facecolor=_UNSERVED_LAND, linewidth=0, zorder=0))
    axes.imshow(theme.palette[codes], extent=(west, east, south, north), interpolation="none", aspect="auto")
    if box.east - box.west < _COUNTIES_UNDER_DEGREES and not inset:
        counties = _rings(list(_near("county", panel, pixel_m)))
        axes.add_collection(LineCollection(counties, colors=theme.county_lines, linewidths=0.3, alpha=0.55))
    if not inset:
        axes.add_collection(LineCollection(_rings(land), colors="white", linewidths=0.9, alpha=0.7))
    axes.add_collection(LineCollection(_rings(land), colors=INK, linewidths=0.15 if inset else 0.3))
    if panel.where.name in {each.name for each in census("state")} and not inset:
        # The neighbours are dimmed.
        own = panel.projected(panel.where.area).simplify(pixel_m / 2)
        around = shapely.box(*panel.bounds_m).difference(shapely.make_valid(own))
        axes.add_patch(PathPatch(_curve([around]), facecolor="white", alpha=0.72, linewidth=0, zorder=3))
        axes.add_collection(LineCollection(_rings([own]), colors=INK, linewidths=0.8, zorder=4))
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.set_axis_off()
    return step


def _outline(axes: Axes, panel: Panel, areas: Sequence[NamedArea]) -> None:
    """Draws a user's polygons, and names them if they are few."""
    boxes = [shapely.box(*box.bounds) for _, box in panel.box.split_at_antimeridian()]
    near = [area for area in areas if any(map(area.area.intersects, boxes))]
    shapes = [panel.projected(area.area.segmentize(0.1)) for area in near]
    halo = [withStroke(linewidth=2.4, foreground="white")]
    is_few = len(near) <= _MOST_OUTLINES_NAMED
    rings = LineCollection(
        _rings(shapes), colors=_OUTLINE_COLOUR, linewidths=1.2 if is_few else 0.5, zorder=4.2
    )
    rings.set(path_effects=halo if is_few else [])
    axes.add_collection(rings, autolim=False)
    for area, shape in zip(near, shapes, strict=True) if is_few else ():
        middle = shape.representative_point()
        label = axes.text(middle.x, middle.y, area.name[:_LONGEST_NAME], size=8, ha="center", va="center")
        label.set(
            clip_on=True,
            parse_math=False,
            zorder=4.3,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5},
        )


def _near(layer: str, panel: Panel, pixel_m: float) -> Iterator[BaseGeometry]:
    areas = [each.area for each in census("state" if layer == "state" else "county")]
    for _, box in Box(*panel.box.bounds).padded(20).split_at_antimeridian():
        for part in shapely.clip_by_rect(areas, *box.bounds):
            if not part.is_empty:
                yield panel.projected(part.segmentize(0.1)).simplify(pixel_m / 2, preserve_topology=False)


def _rings(areas: Sequence[BaseGeometry]) -> list[np.typing.NDArray[np.float64]]:
    parts = shapely.get_parts(shapely.get_parts(shapely.orient_polygons(areas)))
    return [shapely.get_coordinates(each) for each in shapely.get_rings(parts) if not each.is_empty]


def _curve(areas: Sequence[BaseGeometry]) -> Curve:
    return Curve.make_compound_path(*(Curve(each, closed=True) for each in _rings(areas)))


def _scale_bar(axes: Axes, panel: Panel) -> None:
    west, south, east, north = panel.bounds_m
    most_m = (east - west) / 7
    power = 10 ** math.floor(math.log10(most_m))
    length_m = max(each * power for each in (1, 2, 5) if each * power <= most_m)
    x, y = west + 0.03 * (east - west), south + 0.012 * max(north - south, east - west)
    halo = [withStroke(linewidth=3.5, foreground="white")]
    axes.plot([x, x + length_m], [y, y], color=INK, linewidth=1.5, path_effects=halo, zorder=5)
    label = f"{length_m / 1000:g} km"
    axes.annotate(label, (x, y), (0, 4), textcoords="offset points", size=8, path_effects=halo, zorder=5)


def _colour_scale(theme: MapTheme) -> ScalarMappable:
    legend = theme.legend
    low, high = (legend.low, legend.high) if legend.caption else (0, 1)
    steps = Normalize(low - 0.5, high + 0.5)
    return ScalarMappable(steps, ListedColormap(theme.palette[: high - low + 1] / 255))


def _legend(figure: Figure, theme: MapTheme, lift: float) -> None:
    legend = theme.legend
    keys = [Patch(facecolor=theme.palette[code] / 255, label=name) for name, code in legend.named.items()]
    if legend.caption:
        axes = _axes(figure, _MARGIN, 0.72 + lift, 5.2, 0.16)
        bar = figure.colorbar(_colour_scale(theme), axes, orientation="horizontal", extend=legend.beyond)
        every = 5 if legend.high - legend.low > 16 else 1
        bar.set_ticks([each for each in range(legend.low, legend.high + 1) if each % every == 0])
        bar.minorticks_off()
        _write(figure, _MARGIN, 0.94 + lift, legend.caption, 9)
    figure.legend(
        handles=[*keys, Patch(facecolor=_UNSERVED_LAND, label="not served")],
        loc="center left",
        ncols=3,
        frameon=False,
        bbox_to_anchor=(5.8 if legend.caption else _MARGIN - 0.1, 0.8 + lift),
        bbox_transform=figure.dpi_scale_trans,
    )
