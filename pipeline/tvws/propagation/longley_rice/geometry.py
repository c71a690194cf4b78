r"""From profiles of the terrain to the few figures that the rest of the model uses.

          antenna o - - _ _                  horizon angle: up from level, to the highest ray
                  |         ` - - /\         that touches the ground
                  |      ____    /  \___
             _____|_____/    \__/       \____     effective height: above a straight line that is
                  |<-- horizon distance ->|       fitted to the ground in front of the antenna

The roughness is the range between the 10th and 90th percentiles of the ground about such a line.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tvws.geo.geodesy import Floats

Indices = NDArray[np.intp]


@dataclass(frozen=True, slots=True)
class Profiles:
    """The ground at equal steps from each transmitter to its receiver."""

    heights_m: Floats  # by path and sample. A short path's row is filled up with any finite values.
    last: Indices  # the receiver's sample, which is also the number of steps
    step_m: Floats

    @property
    def length_m(self) -> Floats:
        return self.last * self.step_m

    @property
    def ends_m(self) -> Floats:
        return np.array([self.heights_m[:, 0], _at(self.heights_m, self.last)])

    @property
    def mean_height_m(self) -> Floats:
        """Without the tenth at each end."""
        spared, samples = (0.1 * self.last).astype(int)[:, None], np.arange(self.heights_m.shape[1])
        middle = (samples >= spared) & (samples <= self.last[:, None] - spared)
        return np.asarray(self.heights_m.mean(axis=1, where=middle))


@dataclass(frozen=True, slots=True)
class PathGeometry:
    length_m: Floats
    earth_radius_m: Floats  # the effective one, which allows for refraction
    antennas_m: Floats  # above the ground
    effective_heights_m: Floats
    horizons_m: Floats
    horizon_angles: Floats  # in radians
    roughness_m: Floats  # as it would be on a very long path

    def roughness_over(self, distance_m: Floats) -> Floats:
        return self.roughness_m * _share_of_roughness(distance_m)


def geometry_of(profiles: Profiles, antennas_m: Floats, earth_radius_m: Floats) -> PathGeometry:
    length_m = profiles.length_m
    horizons_m, angles = _horizons(profiles, antennas_m, earth_radius_m)
    # The ground at an antenna's foot is left out.
    near_m = np.minimum(15 * antennas_m, 0.1 * horizons_m)
    start_m, end_m = near_m[0], length_m - near_m[1]
    roughness_m = _roughness(profiles, start_m, end_m)

    def fitted(first_m: Floats, last_m: Floats) -> Floats:
        return _fitted_ends(
            profiles.heights_m, profiles.last, first_m / profiles.step_m, last_m / profiles.step_m
        )

    # Antennas that see each other share one line. Otherwise each has its own, up to near its horizon.
    in_sight = horizons_m.sum(axis=0) > 1.5 * length_m
    own = [fitted(start_m, 0.9 * horizons_m[0])[0], fitted(length_m - 0.9 * horizons_m[1], end_m)[1]]
    lines_m = np.where(in_sight, fitted(start_m, end_m), own)
    effective_m = antennas_m + np.maximum(profiles.ends_m - lines_m, 0)

    # In sight there are no real horizons, so those of ground that rough are used. They must overlap.
    def usual_horizons_m(heights_m: Floats) -> Floats:
        shortening = np.exp(-0.07 * np.sqrt(roughness_m / np.maximum(heights_m, 5)))
        return np.asarray(np.sqrt(2 * heights_m * earth_radius_m) * shortening)

    raised_m = effective_m * np.maximum(length_m / usual_horizons_m(effective_m).sum(axis=0), 1) ** 2
    usual_m, smooth_m = usual_horizons_m(raised_m), np.sqrt(2 * raised_m * earth_radius_m)
    usual_angles = (0.65 * roughness_m * (smooth_m / usual_m - 1) - 2 * raised_m) / smooth_m
    return PathGeometry(
        length_m,
        earth_radius_m,
        antennas_m,
        np.where(in_sight, raised_m, effective_m),
        np.where(in_sight, usual_m, horizons_m),
        np.where(in_sight, usual_angles, angles),
        roughness_m,
    )


def _horizons(profiles: Profiles, antennas_m: Floats, earth_radius_m: Floats) -> tuple[Floats, Floats]:
    """Their distances and angles. With nothing in the way, an antenna's horizon is the other antenna."""
    length_m, tops_m = profiles.length_m, profiles.ends_m + antennas_m
    ground_m = profiles.heights_m[:, 1:]
    between = np.arange(1, ground_m.shape[1] + 1) < profiles.last[:, None]
    # Step by step, as NTIA's program does. The fits truncate these, so their last digit can move the loss.
    steps_m = np.broadcast_to(profiles.step_m[:, None], ground_m.shape)
    outward_m = np.cumsum(steps_m, axis=1)
    backward_m = np.subtract.accumulate(np.column_stack([length_m, steps_m]), axis=1)[:, 1:]
    distances, angles = [], []
    for top_m, other_m, away_m in zip(tops_m, tops_m[::-1], (outward_m, backward_m), strict=True):
        direct = (other_m - top_m) / length_m - length_m / (2 * earth_radius_m)
        rays = (ground_m - top_m[:, None]) / away_m - away_m / (2 * earth_radius_m[:, None])
        rays[~between] = -np.inf
        highest = rays.argmax(axis=1)
        distances.append(np.where(_at(rays, highest) > direct, _at(away_m, highest), length_m))
        angles.append(np.maximum(_at(rays, highest), direct))
    return np.array(distances), np.array(angles)


def _fitted_ends(heights_m: Floats, last: Indices, start: Floats, end: Floats) -> Floats:
    """The heights at samples 0 and `last` of the least-squares line through those from `start` to `end`."""
    first, final = np.floor(np.maximum(start, 0)), last - np.floor(np.maximum(last - end, 0))
    too_few = final <= first
    first = np.where(too_few, np.maximum(first - 1, 0), first)
    final = np.where(too_few, np.minimum(final + 1, last), final)
    span, centre = final - first, (first + final) / 2
    offsets = np.arange(heights_m.shape[1]) - centre[:, None]
    # The trapezium rule: the two outer samples count half.
    weighted = heights_m * np.clip(span[:, None] / 2 + 0.5 - np.abs(offsets), 0, 1)
    mean_m = weighted.sum(axis=1) / span
    slope = (weighted * offsets).sum(axis=1) * 12 / ((span**2 + 2) * span)
    return np.array([mean_m - slope * centre, mean_m + slope * (last - centre)])


def _roughness(profiles: Profiles, start_m: Floats, end_m: Floats) -> Floats:
    start, end = start_m / profiles.step_m, end_m / profiles.step_m
    # The stretch is sampled afresh at 35 to 245 points, of which `tenth` lie at or beyond each percentile.
    tenth = np.clip((0.1 * (end - start + 8)).astype(int), 4, 25)
    last = 10 * tenth - 6
    shares = np.arange(last.max() + 1) / last[:, None]
    places = start[:, None] + (end - start)[:, None] * np.minimum(shares, 1)
    before = np.clip(places.astype(int), 0, profiles.last[:, None] - 1)
    behind_m, ahead_m = (np.take_along_axis(profiles.heights_m, before + n, axis=1) for n in (0, 1))
    heights_m = behind_m + (ahead_m - behind_m) * (places - before)
    first_m, last_m = _fitted_ends(heights_m, last, np.zeros(len(last)), last.astype(float))[:, :, None]
    ranked_m = np.sort(np.where(shares <= 1, heights_m - first_m - (last_m - first_m) * shares, np.inf))
    range_m = _at(ranked_m, last - tenth + 1) - _at(ranked_m, tenth - 1)
    return np.where(end - start < 2, 0, range_m / _share_of_roughness(end_m - start_m))


def _share_of_roughness(distance_m: Floats) -> Floats:
    """A short stretch shows only some of the land's relief."""
    return 1 - 0.8 * np.exp(-distance_m / 50e3)


def _at(rows: Floats, columns: Indices) -> Floats:
    return rows[np.arange(len(rows)), columns]
