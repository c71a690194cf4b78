"""Average terrain along radials, by §73.684(d)."""

from dataclasses import dataclass

import numpy as np

from tvws.geo.geodesy import Floats, travel
from tvws.geo.places import Box, Position
from tvws.terrain.surface import Terrain

RADIAL_END_KM = 16.1
SAMPLES_M = np.linspace(3200, RADIAL_END_KM * 1000, 51)
EIGHT_BEARINGS_DEG = np.arange(0.0, 360.0, 45.0)

# Over 13 km a geodesic is a parabola in degrees to within a centimetre, so three points fix all 51.
_ANCHORS_M = SAMPLES_M[[0, len(SAMPLES_M) // 2, -1]]
_PARABOLA = np.linalg.solve(np.vander(_ANCHORS_M / 1000).T, np.vander(SAMPLES_M / 1000, 3).T)


# Around a site those degrees are so smooth that the eight radials' harmonics give the rest to a centimetre.
_TURNS = np.radians(np.arange(360.0)[:, None] - EIGHT_BEARINGS_DEG)
_FROM_EIGHT = (1 + np.cos(4 * _TURNS) + sum(2 * np.cos(n * _TURNS) for n in (1, 2, 3))).astype(np.float32) / 8


def sample_offsets(
    lat: float | Floats,
) -> tuple[Floats, Floats]:
    """Degrees north and east from a site to its samples, by (latitude,) standard bearing and distance."""
    start = np.asarray(lat)[..., None, None]
    north, east = travel(start, 0.0, EIGHT_BEARINGS_DEG[:, None], _ANCHORS_M)
    return (north - start) @ _PARABOLA, east @ _PARABOLA


@dataclass(frozen=True, slots=True)
class Surroundings:
    ground_m: float
    radial_means_m: Floats
    # Sea level stands in for what no file has. That makes a filed height seem greater, which protects;
    # a height derived from the terrain must leave those samples out. None: no file has any.
    known_mean_m: float | None
    site_known: bool
    canopy_m: float  # how far all these heights may lie above the ground

    @property
    def ground_haat_m(self) -> float:
        """At its greatest: the site may be a clearing, and the radials wooded."""
        return self.ground_m - float(self.radial_means_m.mean()) + self.canopy_m


def survey(terrain: Terrain, site: Position, *, every_degree: bool = False) -> Surroundings:
    """The terrain around a site, on the standard eight radials or on 360."""
    patch = terrain.patch(Box.at(site).padded(RADIAL_END_KM))
    north, east = sample_offsets(site.lat)
    lat, lon = np.append(site.lat + north, site.lat), np.append(site.lon + east, site.lon)
    heights, known = patch.at(lat, lon), patch.known(lat, lon)
    radials = heights[:-1].reshape(north.shape)
    if every_degree:
        # Single precision places the samples to a centimetre, and is twice as fast.
        places = (each.astype(np.float32) for each in patch.places(site.lat + north, site.lon + east))
        radials = patch.between(*(_FROM_EIGHT @ each for each in places))
    return Surroundings(
        ground_m=float(heights[-1]),
        radial_means_m=radials.mean(axis=1, dtype=np.float64),
        known_mean_m=float(heights[:-1][known[:-1]].mean()) if known[:-1].any() else None,
        site_known=bool(known[-1]),
        canopy_m=patch.canopy_m,
    )
