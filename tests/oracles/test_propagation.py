"""Against results that the FCC and Google produced. `pytest -s` prints the figures."""

import csv
import gzip
import json

import numpy as np
import pytest
import shapely

from tests.files import GRS80, terrain_at
from tvws.geo.places import Position
from tvws.geo.squares import REGIONS
from tvws.jobs.inputs import current_snapshot, load_inputs
from tvws.propagation.contour import contour
from tvws.propagation.curves import Curve, distance_km
from tvws.propagation.radius import BEARINGS_DEG
from tvws.protection.reception import beyond_contour_km, stations_received
from tvws.records.facilities import Pattern, ReceiveSite, Station
from tvws.rules import rule_set
from tvws.rules.channels import band_of
from tvws.settings import Settings
from tvws.terrain.haat import survey
from tvws.user_files.population import read_population


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def terrain(shared):
    return terrain_at(shared / "terrain")


def test_contour_distances_match_the_fccs_program_within_0_2_km(shared):
    errors = []
    for row in rows(shared / "oracles/contour_distances.csv"):
        inputs = np.array([float(row["erp_kw"])]), np.array([float(row["haat_m"])])
        ours = distance_km(
            Curve(row["curve"]), band_of(int(row["channel"])), float(row["field_dbu"]), *inputs
        )
        errors.append(
            abs(ours[0] - float(row["fortran_km" if row["flag"] == "free_space" else "distance_km"]))
        )
    print(f"{len(errors)} distances: at most {max(errors):.3f} km")
    assert len(errors) == 1500 and max(errors) <= 0.2


def test_haat_matches_the_licences(shared, terrain):
    errors = []
    for row in rows(shared / "oracles/licensed_haat.csv"):
        average_m = survey(
            terrain, Position(float(row["latitude"]), float(row["longitude"]))
        ).radial_means_m.mean()
        errors.append(abs(float(row["rcamsl_m"]) - average_m - float(row["licensed_haat_m"])))
    median, p90 = np.percentile(errors, [50, 90])
    print(f"{len(errors)} HAATs: median {median:.2f} m, 90th percentile {p90:.2f} m")
    assert len(errors) == 1760 and median <= 3 and p90 <= 12


@pytest.mark.parametrize("call_sign", ["WPRI-TV", "WSBE-TV"])
def test_contours_match_those_that_the_fcc_published_within_0_8_km(shared, terrain, call_sign):
    lines = (shared / "fcc/tvq/tvq_ri_2026.txt").read_text().splitlines()
    filed = next(
        [cell.strip() for cell in line.split("|")] for line in lines if line.startswith(f"|{call_sign}")
    )
    lat, lon = (sum(float(filed[first + i]) / 60**i for i in range(3)) for first in (20, 24))
    erp_kw, amsl_m = (float(filed[column].split()[0]) for column in (14, 31))
    record = Station(
        call_sign=call_sign,
        channel=int(filed[4]),
        position=Position(lat, -lon),
        erp_kw=erp_kw,
        height_amsl_m=amsl_m,
    )
    published = json.loads((shared / "oracles/fcc_contours_2026.json").read_text())["stations"]
    points = np.array(next(each for each in published if each["call"] == call_sign)["polys"][0])
    bearings, _, metres = GRS80.inv(
        np.full(len(points), -lon), np.full(len(points), lat), points[:, 1], points[:, 0]
    )
    ours = np.interp(
        bearings, BEARINGS_DEG, contour(record, None, terrain, rule_set("fcc-2011")).radii_km, period=360
    )
    print(f"{call_sign}, {len(points)} points: at most {np.abs(ours - metres / 1000).max():.2f} km")
    assert len(points) > 30 and np.abs(ours - metres / 1000).max() <= 0.8


def test_distances_to_contours_match_googles_keyholes(shared, terrain, national):
    inputs = load_inputs(
        Settings(home=national[0].root), current_snapshot(national[0]), terrain, rule_set("fcc-2011")
    )
    filed = [row for name in ("tvtranslator", "mvpd") for row in rows(shared / f"national-2014/{name}.csv")]
    filed = [row for row in filed if float(row["keyhole_radius_meters"]) < 80000]
    sites = [
        ReceiveSite(
            kind="mvpd",
            name=row["uid"],
            channel=int(row["channel"]),
            position=Position(float(row["latitude"]), float(row["longitude"])),
            station_position=Position(float(row["parent_latitude"]), float(row["parent_longitude"])),
        )
        for row in filed
    ]
    received = stations_received(sites, inputs.facilities.stations)
    transmitters = inputs.transmitters({each for found in received for each in found})
    contours = {record: contour(record, pattern, terrain, inputs.rules) for record, pattern in transmitters}
    errors = [
        abs(
            max(beyond_contour_km(site.position, contours[each])[0] for each in found)
            - float(row["keyhole_radius_meters"]) / 1000
        )
        for row, site, found in zip(filed, sites, received, strict=True)
        if found
    ]
    print(f"{len(errors)} keyholes: median {np.median(errors):.2f} km")
    assert len(errors) > 1250 and np.median(errors) <= 0.5


def tvstudy_contours(shared, terrain, within):
    """TVStudy draws other levels than §15.712, so each station's power is changed to make up for that."""
    with gzip.open(shared / "oracles/tvstudy/stations_2015.csv.gz", "rt") as file:
        found = [row for row in csv.DictReader(file) if row["service"] in ("DT", "DC")]
    for row in found:
        site, channel = Position(float(row["latitude"]), float(row["longitude"])), int(row["channel"])
        if not within.contains(site):
            continue
        gain_db = 20 * np.log10(615 / (389 + 6 * channel)) if channel >= 14 else 0
        gain_db -= (row["service"] == "DC") * (15 if channel < 7 else 12 if channel < 14 else 10)
        pairs = sorted(tuple(map(float, each.split(":"))) for each in row["pattern"].split())
        bearings, fields = zip(*pairs, strict=True) if pairs else ((), ())
        pattern = Pattern(antenna_id="1", bearings_deg=bearings, relative_fields=fields) if pairs else None
        record = Station(
            call_sign=row["call_sign"],
            channel=channel,
            position=site,
            full_power=row["service"] == "DT",
            erp_kw=float(row["erp_kw"]) * 10 ** (gain_db / 10),
            height_amsl_m=float(row["rcamsl_m"]),
            rotation_deg=float(row["rotation_deg"] or 0),
        )
        yield row, site, contour(record, pattern, terrain, rule_set("fcc-2011")).radii_km


def tvstudy_errors_km(shared, terrain, within):
    errors = []
    for row, _, radii_km in tvstudy_contours(shared, terrain, within):
        theirs_km = np.sqrt((float(row["contour_km2"]) + float(row["abroad_km2"] or 0)) / np.pi)
        errors.append(abs(np.sqrt(np.mean(radii_km**2)) - theirs_km))
    print(
        f"{len(errors)} stations: median, 90th percentile and worst, km:",
        np.percentile(errors, [50, 90, 100]),
    )
    return errors


def test_contours_match_tvstudys_on_30_arc_second_terrain(shared, terrain):
    errors = tvstudy_errors_km(shared, terrain, REGIONS["conus"])
    assert len(errors) > 2000 and np.median(errors) <= 0.3


def test_the_people_inside_contours_match_tvstudys(shared, terrain):
    population, errors = read_population(shared / "census/CenPop2010_Mean_BG.txt.gz"), []
    tree = shapely.STRtree(shapely.points(population.lon, population.lat))
    for row, site, radii_km in tvstudy_contours(shared, terrain, REGIONS["conus"]):
        lon, lat, _ = GRS80.fwd([site.lon] * 360, [site.lat] * 360, np.arange(360), radii_km * 1000)
        people = population.people[
            tree.query(shapely.Polygon(zip(lon, lat, strict=True)), "intersects")
        ].sum()
        errors.append(abs(people - float(row["contour_pop"])) / max(float(row["contour_pop"]), 1))
    print(f"{len(errors)} stations: median, 90th and 99th percentile:", np.percentile(errors, [50, 90, 99]))
    assert len(errors) > 2000 and np.median(errors) <= 0.01


def test_contours_match_tvstudys_on_3_arc_second_terrain(shared):
    fine = terrain_at(shared / "terrain-3s-california")
    errors = tvstudy_errors_km(shared, fine, fine.tiles[0].box.padded(-18))
    assert len(errors) >= 20 and np.median(errors) <= 0.2
