"""How much TV is predicted on each channel at a place."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from tvws.geo.geodesy import Floats
from tvws.geo.places import Box, Position
from tvws.planning.models import (
    NOISE_FLOOR_DBM,
    PREDICTION,
    REACH_KM,
    ChannelSignal,
    Grade,
    Signals,
    StationSignal,
)
from tvws.propagation.field_strength import Receivers, great_circle_km, predict_fields, unit_vectors
from tvws.protection.gather import Transmitter
from tvws.records.facilities import Station
from tvws.terrain.surface import Terrain

TIME_SHARE = 0.1  # as the FCC takes for an interfering signal
LEAST_DBM = -130.0

_GRADES_UNDER_DB = {Grade.CLEAN: 3, Grade.FAIR: 10, Grade.NOISY: 20, Grade.POOR: math.inf}
_STATIONS_NAMED = 3
_LACKS_TERRAIN = f"Some land within {REACH_KM} km has no terrain, so distant stations may seem too strong."


def grade_of(signal_dbm: float) -> Grade:
    rise_db = 10 * math.log10(1 + 10 ** ((signal_dbm - NOISE_FLOOR_DBM) / 10))
    return next(grade for grade, under_db in _GRADES_UNDER_DB.items() if rise_db < under_db)


class SignalPredictor:
    def __init__(self, transmitters: Sequence[Transmitter]) -> None:
        self._transmitters = transmitters
        places = np.array(
            [(station.position.lat, station.position.lon) for station, _ in transmitters]
        ).reshape(-1, 2)
        self._places = unit_vectors(*places.T)

    def nearest_stations(self, position: Position) -> dict[int, tuple[Station, float]]:
        """Returns each channel's nearest station, with its distance in kilometres."""
        distances_km = self._distances_km(position)
        farthest_first = np.argsort(-distances_km).tolist()
        with_distances = (
            (self._transmitters[index][0], float(distances_km[index])) for index in farthest_first
        )
        return {station.channel: (station, km) for station, km in with_distances}

    def _distances_km(self, position: Position) -> Floats:
        return great_circle_km(self._places, unit_vectors(np.array([position.lat]), np.array([position.lon])))

    def at(
        self, position: Position, height_m: float, channels: Iterable[int], terrain: Terrain | None
    ) -> Signals:
        by_channel: dict[int, list[StationSignal]] = {channel: [] for channel in channels}
        here = np.array([position.lat]), np.array([position.lon])
        within = np.flatnonzero(self._distances_km(position) <= REACH_KM).tolist()
        near = [
            transmitter
            for transmitter in map(self._transmitters.__getitem__, within)
            if transmitter[0].channel in by_channel
        ]
        warnings = [PREDICTION]
        if near:
            ground_m = float(terrain.patch(Box.at(position)).at(*here)[0]) if terrain else None
            lat, lon = (coordinate.repeat(len(near)) for coordinate in here)
            predicted = predict_fields(near, Receivers(lat, lon, height_m, ground_m), terrain, TIME_SHARE)
            warnings += [_LACKS_TERRAIN] * predicted.lacks_terrain
            for station, dbm, km in _one_for_each_site(
                [station for station, _ in near], predicted.dbm, predicted.distance_km
            ):
                signal = StationSignal(
                    call_sign=station.call_sign, distance_km=round(km, 1), signal_dbm=round(dbm, 1)
                )
                by_channel[station.channel].append(signal)
        return Signals(
            lat=position.lat,
            lon=position.lon,
            height_m=height_m,
            channels=[_summed(channel, signals) for channel, signals in by_channel.items()],
            warnings=warnings,
        )


def _one_for_each_site(
    stations: Sequence[Station], dbm: Iterable[float], km: Iterable[float]
) -> list[tuple[Station, float, float]]:
    """Keeps the strongest reading of each station's site.

    A station in doubt has a record for each reading, but is on the air only once.
    """
    readings = defaultdict(list)
    for reading in zip(stations, dbm, km, strict=True):
        station = reading[0]
        # Foreign allotments share call signs such as NEW.
        where = station.site_number if station.country == "US" else station.position
        readings[station.call_sign, station.channel, where].append(reading)
    return [max(site_readings, key=lambda reading: reading[1]) for site_readings in readings.values()]


def _summed(channel: int, stations: Sequence[StationSignal]) -> ChannelSignal:
    milliwatts = max(sum(10 ** (station.signal_dbm / 10) for station in stations), 10 ** (LEAST_DBM / 10))
    dbm = round(10 * math.log10(milliwatts), 1)
    heard = sorted(
        (station for station in stations if station.signal_dbm > LEAST_DBM),
        key=lambda station: -station.signal_dbm,
    )
    return ChannelSignal(
        channel=channel, tv_signal_dbm=dbm, grade=grade_of(dbm), stations=heard[:_STATIONS_NAMED]
    )
