"""The path between two of a network's antennas: its ground, and the median loss over it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tvws.geo.geodesy import Floats, bearing_deg, distance_km, travel
from tvws.geo.places import Position
from tvws.propagation.clutter import LOWEST_ANTENNA_M
from tvws.propagation.diffraction import SideView
from tvws.propagation.longley_rice import Conditions, Profiles, free_space_db, path_loss_db
from tvws.terrain.fine_paths import FineGround

LONGEST_PATH_KM = 300  # as far as the terrain around a site is loaded

_STEP_M = 60  # under the spacing of the finest terrain's nodes
_FEWEST_STEPS = 10
_SHORTEST_M = 10
_PATHS_AT_ONCE = 200


class PathEnd(NamedTuple):
    position: Position
    height_m: float  # of the antenna, above the ground


@dataclass(frozen=True)
class RadioPath:
    start: PathEnd
    end: PathEnd

    @cached_property
    def length_km(self) -> float:
        return distance_km(self.start.position, self.end.position)


def ground_profiles(paths: Sequence[RadioPath], ground: FineGround) -> Profiles:
    """Samples the ground along each path's geodesic. It is NaN where the terrain is missing."""
    lengths_m = np.array([max(path.length_km * 1000, _SHORTEST_M) for path in paths])
    last = np.maximum(np.ceil(lengths_m / _STEP_M), _FEWEST_STEPS).astype(np.intp)
    steps_m = lengths_m / last
    starts = np.array([(path.start.position.lat, path.start.position.lon) for path in paths])
    bearings_deg = np.array([bearing_deg(path.start.position, path.end.position) for path in paths])
    rows, samples = np.nonzero(np.arange(last.max() + 1) <= last[:, None])
    lat, lon = travel(starts[rows, 0], starts[rows, 1], bearings_deg[rows], samples * steps_m[rows])
    heights_m = np.zeros((len(paths), last.max() + 1))
    heights_m[rows, samples] = ground.heights_m(lat, lon)
    return Profiles(heights_m, last, steps_m)


def terrain_loss_db(paths: Sequence[RadioPath], ground: FineGround, frequencies_mhz: Floats) -> Floats:
    """Returns the loss by path and frequency, without clutter.

    It is NaN for a path that is too long, or that lacks terrain: a gap could hide a mountain.
    """
    losses_db = np.full((len(paths), len(frequencies_mhz)), np.nan)
    in_range = [number for number, path in enumerate(paths) if path.length_km <= LONGEST_PATH_KM]
    # Paths that are worked out together are padded to the longest, so those of like length go together.
    in_range.sort(key=lambda number: paths[number].length_km)
    for first in range(0, len(in_range), _PATHS_AT_ONCE):
        numbers = in_range[first : first + _PATHS_AT_ONCE]
        # The model rounds its distances from the first end, which can move the loss by a decibel.
        # Beginning always at the southern end gives both directions the same loss.
        batch = [RadioPath(*sorted((paths[number].start, paths[number].end))) for number in numbers]
        losses_db[numbers] = _batch_loss_db(batch, ground, frequencies_mhz)
    return losses_db


def _batch_loss_db(paths: Sequence[RadioPath], ground: FineGround, frequencies_mhz: Floats) -> Floats:
    profiles = ground_profiles(paths, ground)
    lacks_terrain = np.isnan(profiles.heights_m).any(axis=1)
    profiles.heights_m[lacks_terrain] = 0
    antennas_m = np.maximum([(path.start.height_m, path.end.height_m) for path in paths], LOWEST_ANTENNA_M).T
    return np.where(lacks_terrain, np.nan, profile_loss_db(profiles, antennas_m, frequencies_mhz)).T


def profile_loss_db(profiles: Profiles, antennas_m: Floats, frequencies_mhz: Floats) -> Floats:
    """Returns Longley-Rice's median loss by frequency and path, but never less than the worst obstacle's."""
    by_path_mhz = np.repeat(frequencies_mhz[:, None], len(profiles.last), axis=1)
    # Longley-Rice judges a short path by its roughness as a whole, so it can miss a lone ridge on a plain.
    least_db = free_space_db(profiles.length_m, by_path_mhz)
    least_db += SideView.of(profiles, antennas_m).worst_edge_db(frequencies_mhz)
    return np.maximum(path_loss_db(profiles, antennas_m, by_path_mhz, Conditions()), least_db)
