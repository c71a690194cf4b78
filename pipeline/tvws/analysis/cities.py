"""The larger cities, to find one's way on a map. Each is at its centre, to about a kilometre."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import Stroke
from matplotlib.transforms import Bbox
from shapely import Point

from tvws.analysis.panels import Panel
from tvws.analysis.pictures import INK
from tvws.geo.outline import census

# Name, latitude and longitude. Where labels would crowd each other, the earlier city is shown.
# fmt: off
CITIES = (
    ("New York", 40.71, -74.01), ("Los Angeles", 34.05, -118.24), ("Chicago", 41.88, -87.63),
    ("Houston", 29.76, -95.37), ("Phoenix", 33.45, -112.07), ("Dallas", 32.78, -96.80),
    ("Miami", 25.77, -80.19), ("Atlanta", 33.75, -84.39), ("Washington", 38.90, -77.04),
    ("Boston", 42.36, -71.06), ("San Francisco", 37.77, -122.42), ("Seattle", 47.61, -122.33),
    ("Denver", 39.74, -104.99), ("Detroit", 42.33, -83.05), ("Minneapolis", 44.98, -93.27),
    ("Philadelphia", 39.95, -75.17), ("St. Louis", 38.63, -90.20), ("Portland", 45.52, -122.68),
    ("Las Vegas", 36.17, -115.14), ("Kansas City", 39.10, -94.58), ("Salt Lake City", 40.76, -111.89),
    ("Charlotte", 35.23, -80.84), ("Nashville", 36.16, -86.78), ("New Orleans", 29.95, -90.07),
    ("San Antonio", 29.42, -98.49), ("San Diego", 32.72, -117.16), ("Tampa", 27.95, -82.46),
    ("Oklahoma City", 35.47, -97.52), ("Albuquerque", 35.08, -106.65), ("El Paso", 31.76, -106.49),
    ("Boise", 43.62, -116.20), ("Omaha", 41.26, -95.94), ("Memphis", 35.15, -90.05),
    ("Indianapolis", 39.77, -86.16), ("Jacksonville", 30.33, -81.66), ("Pittsburgh", 40.44, -80.00),
    ("Billings", 45.78, -108.50), ("Fargo", 46.88, -96.79), ("San Jose", 37.34, -121.89),
    ("Austin", 30.27, -97.74), ("Columbus", 39.96, -83.00), ("Baltimore", 39.29, -76.61),
    ("Milwaukee", 43.04, -87.91), ("Louisville", 38.25, -85.76), ("Sacramento", 38.58, -121.49),
    ("Cleveland", 41.50, -81.69), ("Cincinnati", 39.10, -84.51), ("Orlando", 28.54, -81.38),
    ("Tucson", 32.22, -110.97), ("Fresno", 36.74, -119.79), ("Raleigh", 35.78, -78.64),
    ("Colorado Springs", 38.83, -104.82), ("Virginia Beach", 36.85, -75.98), ("Tulsa", 36.15, -95.99),
    ("Wichita", 37.69, -97.34), ("Bakersfield", 35.37, -119.02), ("Honolulu", 21.31, -157.86),
    ("Anchorage", 61.22, -149.90), ("San Juan", 18.47, -66.11), ("Buffalo", 42.89, -78.88),
    ("Richmond", 37.54, -77.44), ("Birmingham", 33.52, -86.81), ("Spokane", 47.66, -117.43),
    ("Des Moines", 41.59, -93.62), ("Little Rock", 34.75, -92.29), ("Reno", 39.53, -119.81),
    ("Madison", 43.07, -89.40), ("Lexington", 38.04, -84.50), ("Lincoln", 40.81, -96.70),
    ("Newark", 40.74, -74.17), ("Providence", 41.82, -71.41), ("Hartford", 41.76, -72.67),
    ("Rochester", 43.16, -77.61), ("Albany", 42.65, -73.76), ("Syracuse", 43.05, -76.15),
    ("Grand Rapids", 42.96, -85.67), ("Toledo", 41.65, -83.54), ("Fort Wayne", 41.08, -85.14),
    ("Greensboro", 36.07, -79.79), ("Corpus Christi", 27.80, -97.40), ("Lubbock", 33.58, -101.86),
    ("Amarillo", 35.22, -101.83), ("Laredo", 27.51, -99.51), ("Baton Rouge", 30.45, -91.19),
    ("Shreveport", 32.53, -93.75), ("Knoxville", 35.96, -83.92), ("Chattanooga", 35.05, -85.31),
    ("Huntsville", 34.73, -86.59), ("Montgomery", 32.38, -86.30), ("Mobile", 30.69, -88.04),
    ("Tallahassee", 30.44, -84.28), ("Augusta", 33.47, -81.97), ("Savannah", 32.08, -81.09),
    ("Columbia", 34.00, -81.03), ("Charleston", 32.78, -79.93), ("Jackson", 32.30, -90.18),
    ("Gulfport", 30.37, -89.09), ("Sioux Falls", 43.55, -96.73), ("Rapid City", 44.08, -103.23),
    ("Bismarck", 46.81, -100.78), ("Springfield", 37.21, -93.29), ("Springfield", 39.80, -89.64),
    ("Springfield", 42.10, -72.59), ("Worcester", 42.26, -71.80), ("Bridgeport", 41.19, -73.20),
    ("Trenton", 40.22, -74.76), ("Allentown", 40.60, -75.47), ("Harrisburg", 40.27, -76.88),
    ("Erie", 42.13, -80.09), ("Wilmington", 39.74, -75.55), ("Dover", 39.16, -75.52),
    ("Charleston", 38.35, -81.63), ("Roanoke", 37.27, -79.94), ("Manchester", 42.99, -71.46),
    ("Burlington", 44.48, -73.21), ("Portland", 43.66, -70.26), ("Bangor", 44.80, -68.77),
    ("Lansing", 42.73, -84.56), ("Green Bay", 44.51, -88.02), ("Duluth", 46.79, -92.10),
    ("Cedar Rapids", 41.98, -91.67), ("Evansville", 37.97, -87.57), ("Topeka", 39.05, -95.68),
    ("Fayetteville", 36.06, -94.16), ("Fort Collins", 40.59, -105.08), ("Pueblo", 38.27, -104.61),
    ("Grand Junction", 39.06, -108.55), ("Cheyenne", 41.14, -104.82), ("Casper", 42.85, -106.33),
    ("Missoula", 46.87, -113.99), ("Great Falls", 47.51, -111.30), ("Idaho Falls", 43.49, -112.03),
    ("Provo", 40.23, -111.66), ("St. George", 37.11, -113.58), ("Flagstaff", 35.20, -111.65),
    ("Santa Fe", 35.69, -105.94), ("Las Cruces", 32.31, -106.78), ("Eugene", 44.05, -123.09),
    ("Bend", 44.06, -121.31), ("Medford", 42.33, -122.87), ("Yakima", 46.60, -120.51),
    ("Redding", 40.59, -122.39), ("Fairbanks", 64.84, -147.72), ("Juneau", 58.30, -134.42),
    ("Hilo", 19.72, -155.09), ("Ponce", 18.01, -66.61),
)
# fmt: on

_MOST_SHOWN = 38
_TEXT_POINTS = 7.5
_ON_THE_SHORE_DEGREES = 0.01


def label_cities(axes: Axes, panel: Panel) -> None:
    """A map of one state has only that state's."""
    _, lat, lon = zip(*CITIES, strict=True)
    state = next((each.area for each in census("state") if each.name == panel.where.name), None)
    places = np.column_stack(panel.projection(lon, lat))
    axes.apply_aspect()
    # In typographic points, so that the same cities are shown at any resolution.
    on_page = axes.transData.transform(np.nan_to_num(places, posinf=1e9)) * 72 / axes.figure.dpi
    frame, taken = Bbox(axes.bbox.get_points() * 72 / axes.figure.dpi), list[Bbox]()
    halo = [Stroke(linewidth=2.2, foreground="white")]
    for (name, north, east), place, (x, y) in zip(CITIES, places, on_page, strict=True):
        if state and not state.dwithin(Point(east, north), _ON_THE_SHORE_DEGREES):
            continue
        width = 0.6 * _TEXT_POINTS * len(name) + 4
        to_the_left = x + width > frame.x1
        room = Bbox.from_bounds(x - width * to_the_left, y - _TEXT_POINTS / 2, width, _TEXT_POINTS).padded(3)
        if len(taken) == _MOST_SHOWN or not frame.padded(-5).contains(x, y) or room.count_overlaps(taken):
            continue
        taken.append(room)
        axes.plot(
            *place, "o", markersize=3, color=INK, markeredgecolor="white", markeredgewidth=0.6, zorder=4.5
        )
        # Text with a halo is saved as outlines, so the name is written again to stay searchable.
        for effects in (halo, []):
            axes.annotate(
                name,
                place,
                (-4 if to_the_left else 4, 0),
                textcoords="offset points",
                ha="right" if to_the_left else "left",
                va="center",
                size=_TEXT_POINTS,
                color=INK,
                path_effects=effects,
                zorder=4.5,
            )
