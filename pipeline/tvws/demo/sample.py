"""A seeded, made-up set of every kind of protected entity, written as the FCC's and operators' own files."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import shapely

from tvws.demo.fcc_files import write_lms, write_uls
from tvws.demo.landscape import VENUE, Hills, state, write_outline
from tvws.geo.geodesy import travel
from tvws.geo.places import Position
from tvws.records.facilities import AuxiliaryLicence, BasLink, LandMobileSite, Pattern, Station
from tvws.storage.home import MADE_UP_PREFIX, MADE_UP_REGISTRAR

SEED = 15712
PORTABLE_ID = "DEMO-PORTABLE"
LICENCE = "DEMO-MICROPHONES"

Row = dict[str, object]

_CHANNELS = [*range(2, 37), *range(38, 52)]
_TOWNS = (VENUE, Position(43.8, -70.3), Position(44.4, -69.9), Position(46.6, -68.1))
_CANADA = (Position(45.5, -71.4), Position(46.2, -67.3), Position(47.5, -68.4), Position(45.3, -66.6))


@dataclass(frozen=True, slots=True)
class Sample:
    records: Path
    terrain: Path
    outline: Path
    people: Path


def write_sample(folder: Path, time: datetime) -> Sample:
    """The same places every time; the schedules lie around `time`."""
    sample = Sample(
        folder / "records",
        folder / "made-up-terrain.tif",
        folder / "outline.geojson",
        folder / "made-up-people.csv",
    )
    sample.records.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(SEED)
    hills = Hills(random)
    hills.write(sample.terrain)
    write_outline(sample.outline)
    stations = list(_stations(random, hills))
    translators = [
        _translator(len(stations) + 1, stations[0], hills, bearing_deg=340, km=130),
        _translator(len(stations) + 2, stations[3], hills, bearing_deg=250, km=130),
    ]
    primaries = {translators[0].call_sign: stations[0], translators[1].call_sign: stations[3]}
    write_lms(sample.records / "lms.zip", stations + translators, list(_patterns()), primaries, time)
    for name, licence in _licences(stations).items():
        write_uls(sample.records / name, licence, time)
    devices = {"DEMO-FIXED": "WGF", PORTABLE_ID: "WG2", "DEMO-CLIENT": "WG1"}
    _write(
        sample.records / "devices.csv",
        [{"fcc_id": key, "equipment_class": kind} for key, kind in devices.items()],
    )
    registrations = _registrations(stations, time.replace(minute=0, second=0))
    _write(
        sample.records / "registrations.csv",
        [row | {"registrar": MADE_UP_REGISTRAR} for row in registrations],
    )
    _write(sample.people, list(_people(random)))
    return sample


def _people(random: np.random.Generator) -> Iterator[Row]:
    """Neighbourhoods around the towns, and hamlets all over the state."""
    for town in _TOWNS * 50:
        place = _moved(town, random.uniform(0, 360), random.uniform(0, 6))
        yield {
            "lat": round(place.lat, 4),
            "lon": round(place.lon, 4),
            "population": 2500,
            "rural_population": 0,
        }
    for _ in range(1000):
        place = _anywhere(random)
        people = int(random.integers(100, 1500))
        yield {
            "lat": round(place.lat, 4),
            "lon": round(place.lon, 4),
            "population": people,
            "rural_population": people,
        }


def _stations(random: np.random.Generator, hills: Hills) -> Iterator[Station]:
    full_power = [_moved(town, random.uniform(0, 360), random.uniform(8, 25)) for town in _TOWNS * 4]
    low_power = [_anywhere(random) for _ in range(36)]
    for number, site in enumerate([*full_power, *_CANADA, *low_power], 1):
        strong, channel = site not in low_power, int(random.choice(_CHANNELS))
        mast_m = round(random.uniform(120, 300) if strong else random.uniform(30, 90))
        erp_kw = (random.uniform(50, 600) if strong else random.uniform(1, 15)) / (1 if channel > 13 else 30)
        service = "DTV" if strong else str(random.choice(["LPD", "LPT", "LPA"]))
        aim = {"antenna_id": str(random.integers(4)), "rotation_deg": int(random.integers(36)) * 10}
        yield _station(number, service, channel, site, erp_kw, mast_m, hills).model_copy(update=aim)


def _station(
    number: int, service: str, channel: int, site: Position, erp_kw: float, mast_m: int, hills: Hills
) -> Station:
    return Station(
        call_sign=f"{MADE_UP_PREFIX}{number:02}",
        facility_id=str(number),
        channel=channel,
        position=site,
        country="CA" if site in _CANADA else "US",
        service=service,
        erp_kw=round(erp_kw, 3),
        height_amsl_m=round(hills.height_m(np.array([site.lat]), np.array([site.lon])).item()) + mast_m,
        height_agl_m=mast_m,
        haat_m=mast_m,
    )


def _translator(number: int, primary: Station, hills: Hills, bearing_deg: float, km: float) -> Station:
    return _station(number, "LPT", 19, _moved(primary.position, bearing_deg, km), 0.1, 30, hills)


def _licences(stations: Sequence[Station]) -> dict[str, BasLink | LandMobileSite | AuxiliaryLicence]:
    studio = stations[2].position
    return {
        "l_micro.zip": BasLink(
            name="DEMO-LINK", channel=44, position=_moved(studio, 350, 90), station_position=studio
        ),
        "l_LMpriv.zip": LandMobileSite(name="DEMO-LAND-MOBILE", channel=16, position=Position(44.1, -70.2)),
        "l_LMbcast.zip": AuxiliaryLicence(call_sign=LICENCE, service="LP", licensee="MADE-UP"),
    }


def _registrations(stations: Sequence[Station], hour: datetime) -> Iterator[Row]:
    def event(after_h: int, length_h: int, rule: str = "") -> Row:
        start = hour + timedelta(hours=after_h)
        return {"event_start": start.isoformat(), "event_duration_secs": length_h * 3600, "event_rrule": rule}

    def microphones(name: str, channels: str, kind: str, places: Sequence[Position]) -> Row:
        geometry = "; ".join(f"{place.lat:.6f} {place.lon:.6f}" for place in places)
        return {
            "entity_type": "LP_AUX",
            "uid": name,
            "channel": channels,
            "location_type": kind,
            "geometry": geometry,
        }

    stadium = [_moved(VENUE, bearing, 0.3) for bearing in (45, 135, 225, 315)]
    evenings = {
        "event_start": f"{hour - timedelta(days=7):%Y-%m-%d}T18:00",
        "event_timezone": "America/New_York",
    }
    yield (
        microphones("DEMO-STADIUM", "21;23;25;27;29;31;33", "MULTI_QUAD", stadium)
        | event(0, 5, "FREQ=DAILY")
        | evenings
    )
    route = [_moved(VENUE, 60, km) for km in (0, 1, 2, 3)]
    yield microphones("DEMO-PARADE", "20;24;34;41;43", "MULTI_POINT", route) | event(-1, 4)
    yield _receiver("MVPD", "DEMO-CABLE", stations[1], bearing_deg=10, km=160)
    yield _receiver("TEMP_BAS", "DEMO-NEWS-VAN", stations[7], 200, 60) | {"channel": 30} | event(-2, 30)


def _patterns() -> Iterator[Pattern]:
    bearings = np.arange(0.0, 360, 10)
    for antenna, (lobes, depth) in enumerate([(1, 0.4), (2, 0.35), (3, 0.25)], 1):
        fields = (1 - depth * (1 - np.cos(np.radians(lobes * bearings)))).round(3)
        yield Pattern(antenna_id=str(antenna), bearings_deg=tuple(bearings), relative_fields=tuple(fields))


def _receiver(kind: str, name: str, station: Station, bearing_deg: float, km: float) -> Row:
    site = _moved(station.position, bearing_deg, km)
    return {
        "entity_type": kind,
        "uid": name,
        "channel": station.channel,
        "latitude": round(site.lat, 6),
        "longitude": round(site.lon, 6),
        "parent_callsign": station.call_sign,
        "parent_latitude": station.position.lat,
        "parent_longitude": station.position.lon,
    }


def _moved(start: Position, bearing_deg: float, km: float) -> Position:
    lat, lon = travel(start.lat, start.lon, bearing_deg, km * 1000)
    return Position(float(lat), float(lon))


def _anywhere(random: np.random.Generator) -> Position:
    west, south, east, north = state().bounds
    while True:
        site = Position(random.uniform(south, north), random.uniform(west, east))
        if shapely.contains_xy(state(), site.lon, site.lat):
            return site


def _write(path: Path, rows: Sequence[Row]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(column for row in rows for column in row)))
        writer.writeheader()
        writer.writerows(rows)
