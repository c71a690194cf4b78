"""A TV station's predicted field at a place: Longley-Rice, set up as the FCC's TVStudy is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tvws.geo.geodesy import Floats
from tvws.propagation import defaults
from tvws.propagation.contour import relative_fields
from tvws.propagation.longley_rice import Conditions, Profiles, Quantiles, path_loss_db
from tvws.propagation.radius import MIN_HAAT_M
from tvws.records.facilities import Pattern, Station
from tvws.rules.channels import Band, band_of, centre_mhz
from tvws.terrain.long_paths import heights_at
from tvws.terrain.surface import Terrain

EARTH_RADIUS_KM = float(np.degrees(111.15))

_STEP_KM, _FEWEST_STEPS = 1.0, 4
_SHORTEST_KM = 1.0  # The model holds from here on. A nearer station is taken to be this far off.
_LOWEST_TRANSMITTER_M, _HIGHEST_ANTENNA_M, _LOWEST_RECEIVER_M = 10, 3000, 0.5
_WEAKEST_FIELD = 0.01  # No real antenna's null is deeper than 40 dB in the open.

# The FCC's generic vertical patterns: relative field by degrees below the horizontal.
_USUAL_TILT_DEG = 0.75
_DEPRESSIONS_DEG = (_USUAL_TILT_DEG, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9, 10)
_VERTICAL_FIELDS = {
    Band.LOW_VHF: (1, 1, 0.99, 0.98, 0.97, 0.95, 0.93, 0.88, 0.82, 0.74, 0.637, 0.57, 0.48),
    Band.HIGH_VHF: (1, 0.97, 0.94, 0.89, 0.82, 0.73, 0.65, 0.47, 0.33, 0.28, 0.28, 0.28, 0.25),
    Band.UHF: (1, 0.88, 0.69, 0.46, 0.26, 0.235, 0.21, 0.2, 0.15, 0.15, 0.15, 0.15, 0.15),
}


@dataclass(frozen=True, slots=True)
class Receivers:
    """One for each path."""

    lat: Floats
    lon: Floats
    height_m: float  # above the ground
    ground_m: float | None = None  # if it is known more finely than along the paths


@dataclass(frozen=True, slots=True)
class PredictedFields:
    dbu: Floats
    dbm: Floats  # in an antenna of 0 dBi
    distance_km: Floats
    lacks_terrain: bool  # Part of some path is over US land that no file covers, and is bridged.


def predict_fields(
    transmitters: Sequence[tuple[Station, Pattern | None]],
    receivers: Receivers,
    terrain: Terrain | None,
    time_share: float,
) -> PredictedFields:
    """From each transmitter to its receiver: the field that is exceeded for that share of the time."""
    stations = [station for station, _ in transmitters]
    lat, lon = np.array([(each.position.lat, each.position.lon) for each in stations]).T
    starts, ends = unit_vectors(lat, lon), unit_vectors(receivers.lat, receivers.lon)
    distance_km = great_circle_km(starts, ends)
    length_km = np.maximum(distance_km, _SHORTEST_KM)
    last = np.maximum(np.rint(length_km / _STEP_KM), _FEWEST_STEPS).astype(np.intp)
    ground_m, lacks_terrain = _ground_m(starts, ends, last, terrain, receivers.ground_m)
    profiles = Profiles(ground_m, last, length_km * 1000 / last)

    masts_m = [_mast_m(each, base_m, terrain) for each, base_m in zip(stations, ground_m[:, 0], strict=True)]
    antennas_m = np.array([masts_m, np.full(len(masts_m), max(receivers.height_m, _LOWEST_RECEIVER_M))])
    mhz = np.array([centre_mhz(station.channel) for station in stations])
    loss_db = path_loss_db(profiles, antennas_m, mhz, Conditions(Quantiles(time=time_share)))

    tops_m = profiles.ends_m + antennas_m
    # Radio rays bend as if the earth were a third larger.
    curving = length_km / (2 * 4 / 3 * EARTH_RADIUS_KM)
    depressions_deg = np.degrees(np.arctan2(tops_m[0] - tops_m[1], length_km * 1000) + curving)
    bearings_deg = _bearings_deg(lat, lon, receivers.lat, receivers.lon)
    erp_kw = [
        defaults.erp_kw(station) * _relative_field(station, pattern, bearing, depression) ** 2
        for (station, pattern), bearing, depression in zip(
            transmitters, bearings_deg, depressions_deg, strict=True
        )
    ]
    dbu = 10 * np.log10(erp_kw) + 139.37 + 20 * np.log10(mhz) - loss_db
    return PredictedFields(dbu, dbu - 77.2 - 20 * np.log10(mhz), distance_km, lacks_terrain)


def unit_vectors(lat: Floats, lon: Floats) -> Floats:
    """From the earth's centre: by axis, then by point."""
    north, east = np.radians(lat), np.radians(lon)
    return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def great_circle_km(starts: Floats, ends: Floats) -> Floats:
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.linalg.norm(starts - ends, axis=0) / 2))


def _ground_m(
    starts: Floats, ends: Floats, last: NDArray[np.intp], terrain: Terrain | None, end_m: float | None
) -> tuple[Floats, bool]:
    shares = np.arange(last.max() + 1) / last[:, None]
    found = np.zeros(shares.shape)
    if terrain is None:
        return found, False
    path, _ = on_path = np.nonzero(shares <= 1)
    # Equal steps along the chord are equal along the ground to 3 parts in 10,000.
    x, y, z = starts[:, path] + (ends - starts)[:, path] * shares[on_path]
    found[on_path] = heights_at(
        terrain, np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
    )
    if end_m is not None:
        found[np.arange(len(last)), last] = end_m
    broken = np.flatnonzero(np.isnan(found).any(axis=1))
    for number in broken:
        row = found[number, : last[number] + 1]
        known = np.flatnonzero(~np.isnan(row))
        row[:] = np.interp(np.arange(len(row)), known, row[known]) if known.size else 0
    return found, bool(broken.size)


def _mast_m(station: Station, ground_m: float, terrain: Terrain | None) -> float:
    if terrain is None:
        found = station.haat_m or station.height_agl_m or MIN_HAAT_M
    elif station.height_amsl_m is None:
        found = station.height_agl_m or station.haat_m or MIN_HAAT_M
    else:
        found = station.height_amsl_m - ground_m
    return min(max(found, _LOWEST_TRANSMITTER_M), _HIGHEST_ANTENNA_M)


def _bearings_deg(lat: Floats, lon: Floats, to_lat: Floats, to_lon: Floats) -> Floats:
    first, second, east = np.radians([lat, to_lat, to_lon - lon])
    north = np.cos(first) * np.sin(second) - np.sin(first) * np.cos(second) * np.cos(east)
    return np.asarray(np.degrees(np.arctan2(np.sin(east) * np.cos(second), north)))


def _relative_field(
    station: Station, pattern: Pattern | None, bearing_deg: float, depression_deg: float
) -> float:
    across = relative_fields(pattern, station.rotation_deg, np.array([bearing_deg]))[0]
    below_peak_deg = depression_deg + _USUAL_TILT_DEG - (station.electrical_tilt_deg or _USUAL_TILT_DEG)
    down = np.interp(below_peak_deg, _DEPRESSIONS_DEG, _VERTICAL_FIELDS[band_of(station.channel)])
    return float(max(across, _WEAKEST_FIELD) * (down if station.full_power else min(2 * down, 1)))
