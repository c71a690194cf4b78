"""The median attenuation, in dB beyond the loss of free space, as a curve against distance.

    attenuation |                     ____......-----  scatter: a straight line
                |               __.--
                |         __.--    diffraction: a straight line
                |____..--
                | line of sight: a + b d + c ln d
                +--------+------------+---------------- distance
                  smooth-earth      where the two
                    horizons         lines cross

Each piece is fitted through the physical model's values at two or three distances. The path's own length
is only put in at the end.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tvws.geo.geodesy import Floats
from tvws.propagation.longley_rice.geometry import PathGeometry

MHZ_A_WAVE_NUMBER = 47.7  # radians a metre

_STANDARD_RADIUS_M = 4 / 3 * 6370e3
# The frequency gain of scatter is 10 log(1 + a / r^4 + b / r^2), with these for efficiencies of 1 to 5.
_EFFICIENCIES = np.arange(1.0, 6.0)
_GAIN_A, _GAIN_B = np.array([[25, 80, 177, 395, 705], [24, 45, 68, 80, 105]])
_GREATEST_GAIN_DB = 15
# Scatter's attenuation function is a + b x + c log x, with these for x to 10 km, to 70 km and beyond.
_SCATTER_TERMS = np.array([[133.4, 104.6, 71.8], [0.332e-3, 0.212e-3, 0.157e-3], [-10, -2.5, 5]])


@dataclass(frozen=True)
class ReferenceAttenuation:
    path: PathGeometry
    frequency_mhz: Floats
    refractivity: Floats  # at the surface, in N-units
    impedance: NDArray[np.complex128]  # the ground's

    def at_receiver_db(self) -> Floats:
        length_m = self.path.length_m
        beyond_db = np.where(
            length_m > self._scatter[0], self._scatter[1], self._diffraction_line_db(length_m)
        )
        return np.maximum(np.where(length_m < self._smooth_horizons_m, self._in_sight_db(), beyond_db), 0)

    @cached_property
    def _wave_number(self) -> Floats:
        return self.frequency_mhz / MHZ_A_WAVE_NUMBER

    @cached_property
    def _horizons_m(self) -> Floats:
        return np.asarray(self.path.horizons_m.sum(axis=0))

    @cached_property
    def _smooth_horizons_m(self) -> Floats:
        return np.asarray(np.sqrt(2 * self.path.effective_heights_m * self.path.earth_radius_m).sum(axis=0))

    @cached_property
    def _diffraction_scale_m(self) -> Floats:
        return np.cbrt(self.path.earth_radius_m**2 / self.frequency_mhz)

    @cached_property
    def _horizon_angles(self) -> Floats:
        least = -self._horizons_m / self.path.earth_radius_m
        return np.asarray(np.maximum(self.path.horizon_angles.sum(axis=0), least))

    def _bend(self, distance_m: Floats) -> Floats:
        """The angle between the two horizon rays, if the antennas were that far apart."""
        return self._horizon_angles + distance_m / self.path.earth_radius_m

    def _deviation_m(self, distance_m: Floats) -> Floats:
        """The root mean square of the ground about a smooth curve, within the first Fresnel zone."""
        roughness_m = self.path.roughness_over(distance_m)
        return 0.78 * roughness_m * np.exp(-0.5 * roughness_m**0.25)

    # Diffraction

    @cached_property
    def _diffraction_line(self) -> tuple[Floats, Floats]:
        """Its value at no distance, and its slope in dB a metre."""
        near_m = np.maximum(self._smooth_horizons_m, self._horizons_m + 5 * self._diffraction_scale_m)
        far_m = near_m + 10 * self._diffraction_scale_m
        near_db = self._diffraction_db(near_m)
        slope = (self._diffraction_db(far_m) - near_db) / (far_m - near_m)
        return near_db - slope * near_m, slope

    def _diffraction_line_db(self, distance_m: Floats) -> Floats:
        return self._diffraction_line[0] + self._diffraction_line[1] * distance_m

    def _diffraction_db(self, distance_m: Floats) -> Floats:
        """The rougher the ground, the more it is two knife edges and the less a rounded earth."""
        path, masts = self.path, self.path.antennas_m.prod(axis=0)
        heights = np.sqrt(1 + (path.effective_heights_m.prod(axis=0) - masts) / (masts + 10))
        horizons = (self._horizon_angles * path.earth_radius_m + self._horizons_m) / distance_m
        roughness = np.minimum(path.roughness_over(distance_m) * self._wave_number, 6283.2)
        rounded = 25.1 / (25.1 + np.sqrt((heights + horizons) * roughness))
        clutter = 1 + 1e-5 * masts * self.frequency_mhz * self._deviation_m(self._smooth_horizons_m)
        return np.asarray(
            rounded * self._rounded_earth_db(distance_m)
            + (1 - rounded) * self._knife_edges_db(distance_m)
            + np.minimum(5 * np.log10(clutter), 15)
        )

    def _knife_edges_db(self, distance_m: Floats) -> Floats:
        horizons_m, gap_m = self.path.horizons_m, distance_m - self._horizons_m
        # The square of each edge's Fresnel parameter.
        squared = self._wave_number / (4 * np.pi) * self._bend(distance_m) ** 2 * horizons_m * gap_m
        squared /= horizons_m + gap_m
        grazing_db, deep_db = 6.02 + 9.11 * np.sqrt(squared) - 1.27 * squared, 12.953 + 10 * np.log10(squared)
        return np.asarray(np.where(squared < 5.76, grazing_db, deep_db).sum(axis=0))

    def _rounded_earth_db(self, distance_m: Floats) -> Floats:
        """Vogler's three arcs: from each antenna to its horizon, and between the horizons."""
        horizons_m, gap_m = self.path.horizons_m, distance_m - self._horizons_m
        radii_m = np.vstack(
            [horizons_m**2 / (2 * self.path.effective_heights_m), gap_m / self._bend(distance_m)]
        )
        curving, root_mhz = np.cbrt(_STANDARD_RADIUS_M / radii_m), np.cbrt(self.frequency_mhz)
        ground = 0.017778 * curving / (root_mhz * np.abs(self.impedance))
        arcs = (1.607 - ground) * curving**2 * root_mhz * np.vstack([horizons_m, gap_m]) / 1000
        whole = arcs.sum(axis=0)
        gains_db = _height_gain_db(arcs[:2], ground[:2]).sum(axis=0)
        return np.asarray(0.05751 * whole - 10 * np.log10(whole) - gains_db - 20)

    # Line of sight

    def _in_sight_db(self) -> Floats:
        """It meets the diffraction line at the smooth-earth horizons, and never falls with distance."""
        (intercept_db, slope), horizons_m = self._diffraction_line, self._horizons_m
        near_m = 0.04 * self.frequency_mhz * self.path.effective_heights_m.prod(axis=0)
        near_m = np.where(intercept_db >= 0, np.minimum(near_m, horizons_m / 2), near_m)
        middle_m = np.where(
            intercept_db >= 0,
            near_m + (horizons_m - near_m) / 4,
            np.maximum(-intercept_db / slope, horizons_m / 4),
        )
        far_m = self._smooth_horizons_m
        near_db, middle_db, far_db = (
            *map(self._two_rays_db, (near_m, middle_m)),
            self._diffraction_line_db(far_m),
        )

        log_span = np.log(far_m / near_m)
        logarithmic = np.maximum(
            ((far_m - near_m) * (middle_db - near_db) - (middle_m - near_m) * (far_db - near_db))
            / ((far_m - near_m) * np.log(middle_m / near_m) - (middle_m - near_m) * log_span),
            0,
        )
        through_three = (near_m < middle_m) & ((intercept_db > 0) | (logarithmic > 0))
        linear = (far_db - near_db - logarithmic * log_span) / (far_m - near_m)
        logarithmic = np.where(linear < 0, np.maximum(far_db - near_db, 0) / log_span, logarithmic)
        linear = np.where(linear < 0, slope * (logarithmic == 0), linear)

        straight = np.where(far_db > middle_db, (far_db - middle_db) / (far_m - middle_m), slope)
        linear, logarithmic = (
            np.where(through_three, linear, straight),
            np.where(through_three, logarithmic, 0),
        )
        length_m = self.path.length_m
        return np.asarray(far_db + linear * (length_m - far_m) + logarithmic * np.log(length_m / far_m))

    def _two_rays_db(self, distance_m: Floats) -> Floats:
        """The direct ray and the one off the ground. On rough ground it leans to the diffraction line."""
        heights_m, wave_number = self.path.effective_heights_m, self._wave_number
        grazing = heights_m.sum(axis=0) / np.hypot(distance_m, heights_m.sum(axis=0))  # as a sine
        scattered = np.exp(-np.minimum(wave_number * self._deviation_m(distance_m) * grazing, 10))
        reflected = (grazing - self.impedance) / (grazing + self.impedance) * scattered
        power = np.abs(reflected) ** 2
        reflected *= np.where(power < np.maximum(grazing, 0.25), np.sqrt(grazing / power), 1)
        phase = 2 * wave_number * heights_m.prod(axis=0) / distance_m
        phase = np.where(phase > np.pi / 2, np.pi - (np.pi / 2) ** 2 / phase, phase)
        rays_db = -20 * np.log10(np.abs(np.exp(-1j * phase) + reflected))
        smooth = 1 / (
            1 + self.frequency_mhz * self.path.roughness_m / np.maximum(self._smooth_horizons_m, 10e3)
        )
        return np.asarray(smooth * rays_db + (1 - smooth) * self._diffraction_line_db(distance_m))

    # Scatter

    @cached_property
    def _scatter(self) -> tuple[Floats, Floats]:
        """The distance from which scatter is the stronger, and its line's value at the receiver."""
        near_m, far_m = self._horizons_m + 200e3, self._horizons_m + 400e3
        near_gain_db, far_gain_db = map(self._frequency_gain_db, (near_m, far_m))
        # A great gain at either distance is not trusted to change, and the far one's serves for both.
        great = (far_gain_db > _GREATEST_GAIN_DB) | (near_gain_db > _GREATEST_GAIN_DB)
        near_db = self._scatter_db(near_m) + np.where(great, far_gain_db, near_gain_db)
        slope = (self._scatter_db(far_m) + far_gain_db - near_db) / (far_m - near_m)
        intercept_db, diffraction_slope = self._diffraction_line
        least_m = self._horizons_m + 1.088 * self._diffraction_scale_m * np.log(self.frequency_mhz)
        crossing_m = (near_db - intercept_db - slope * near_m) / (diffraction_slope - slope)
        begins_m = np.max([self._smooth_horizons_m, least_m, crossing_m], axis=0)
        value_db = self._diffraction_line_db(begins_m) + slope * (self.path.length_m - begins_m)
        return np.where(np.isnan(near_db), np.inf, begins_m), value_db

    def _scatter_db(self, distance_m: Floats) -> Floats:
        bend = self._bend(distance_m)
        reach_m = bend * distance_m
        constant, linear, logarithmic = _SCATTER_TERMS[:, np.searchsorted([10e3, 70e3], reach_m)]
        return np.asarray(
            constant
            + linear * reach_m
            + logarithmic * np.log10(reach_m)
            + 10 * np.log10(self.frequency_mhz * bend**4)
            - 0.1 * (self.refractivity - 301) * np.exp(-reach_m / 40e3)
        )

    def _frequency_gain_db(self, distance_m: Floats) -> Floats:
        """What low antennas lose. NaN where both are so low that scatter does not count."""
        path, heights_m = self.path, self.path.effective_heights_m
        bend = path.horizon_angles.sum(axis=0) + distance_m / path.earth_radius_m
        sizes = 2 * self._wave_number * bend * heights_m
        offset_m = path.horizons_m[0] - path.horizons_m[1]
        height_ratio = np.where(offset_m < 0, heights_m[0] / heights_m[1], heights_m[1] / heights_m[0])
        symmetry = (distance_m - np.abs(offset_m)) / (distance_m + np.abs(offset_m))
        crossing_m = (
            (distance_m**2 - offset_m**2) * bend / (4 * distance_m)
        )  # the height at which the rays meet
        air = 0.031 - 2.32e-3 * self.refractivity + 5.67e-6 * self.refractivity**2
        efficiency = crossing_m / 1755.6 * (1 + air * np.exp(-(np.minimum(crossing_m / 8000, 1.7) ** 6)))

        curves_db = 10 * np.log10(1 + _GAIN_A / sizes[..., None] ** 4 + _GAIN_B / sizes[..., None] ** 2)
        shares = np.maximum(1 - np.abs(np.clip(efficiency, 1, 5)[:, None] - _EFFICIENCIES), 0)
        even_db = (curves_db * shares).sum(axis=2).mean(axis=0)
        skew = np.log10(np.maximum(symmetry, 0.1)) * np.log10(np.clip(height_ratio / symmetry, 0.1, 10))
        skew_db = np.minimum(6 * (0.6 - np.log10(np.maximum(efficiency, 1))) * skew, even_db)
        gain_db, total = np.maximum(even_db + skew_db, 0), sizes.sum(axis=0)
        least_db = 10 * np.log10((1 + 2**0.5 / sizes).prod(axis=0) ** 2 * total / (total + 2**1.5))
        gain_db = np.where(efficiency < 1, efficiency * gain_db + (1 - efficiency) * least_db, gain_db)
        return np.where((sizes < 0.2).all(axis=0), np.nan, gain_db)


def _height_gain_db(arc: Floats, ground: Floats) -> Floats:
    """Of an antenna whose arc to its horizon has that normalised length."""
    log_arc, depth = np.log(arc), -np.log(ground)
    short_db = np.where(
        (ground < 1e-5) | (arc * depth**3 > 5495),
        17.372 * np.maximum(log_arc, 0) - 117,
        2.5e-5 * arc**2 / ground - 8.686 * depth - 15,
    )
    share = np.where(arc < 2000, 0.0134 * arc * np.exp(-0.005 * arc), 0)
    long_db = (1 - share) * (0.05751 * arc - 4.343 * log_arc) + share * (17.372 * log_arc - 117)
    return np.where(arc < 200, short_db, long_db)
