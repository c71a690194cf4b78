"""Longley-Rice against NTIA's own program, and predicted fields against the FCC's TVStudy."""

import csv
import gzip

import numpy as np
import pytest

from tests.files import terrain_at
from tvws.geo.places import Position
from tvws.propagation.field_strength import Receivers, predict_fields
from tvws.propagation.longley_rice import Climate, Conditions, Profiles, Quantiles, path_loss_db
from tvws.records.facilities import Pattern, Station


def rows_of(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def profiles_of(heights, steps_m):
    padded = np.zeros((len(heights), max(map(len, heights))))
    for row, each in zip(padded, heights, strict=True):
        row[: len(each)] = each
    return Profiles(padded, np.array([len(each) - 1 for each in heights]), np.array(steps_m))


@pytest.mark.parametrize("number", range(5))
def test_ntias_five_cases_agree_within_a_hundredth_of_a_decibel(shared, number):
    case = {name: float(value) for name, value in rows_of(shared / "oracles/itm/p2p.csv")[number].items()}
    line = (shared / "oracles/itm/pfls.csv").read_text().splitlines()[number]
    _, step_m, *heights = map(float, line.split(","))
    assert case["mdvar"] == 12
    shares = (case[each] / 100 for each in ("time", "location", "situation"))
    conditions = Conditions(
        Quantiles(*shares, mobile=True, vary_location=False),
        case["epsilon"],
        case["sigma"],
        case["N_0"],
        refractivity_at_sea_level=True,
        vertical=bool(case["pol"]),
        climate=Climate(case["climate"]),
    )
    antennas = np.array([[case["h_tx__meter"]], [case["h_rx__meter"]]])
    [loss] = path_loss_db(profiles_of([heights], [step_m]), antennas, np.array([case["f__mhz"]]), conditions)
    assert loss == pytest.approx(case["A__db"], abs=0.01)


@pytest.mark.parametrize("time", [10, 50, 90])
@pytest.mark.parametrize("as_ntia", [True, False])
def test_a_thousand_tv_paths_agree_within_a_tenth_of_a_decibel(shared, time, as_ntia):
    rows = rows_of(shared / "oracles/itm/tv_paths.csv.gz")
    profiles = profiles_of(
        [list(map(float, row["heights_m"].split())) for row in rows], column(rows, "step_m")
    )
    antennas = np.array([column(rows, "h_tx_m"), column(rows, "h_rx_m")])
    conditions = Conditions(Quantiles(time / 100), refractivity_at_sea_level=as_ntia)
    found = path_loss_db(profiles, antennas, column(rows, "f_mhz"), conditions)
    errors = np.abs(found - column(rows, f"loss_{'' if as_ntia else 'fcc_'}t{time}_db"))
    print(f"{len(rows)} paths: at worst {errors.max():.4f} dB")
    assert len(rows) == 1000 and errors.max() <= 0.1


def test_fields_in_florida_agree_with_tvstudy(shared):
    folder, terrain, errors = shared / "oracles/tvstudy", terrain_at(shared / "terrain"), []
    cells, radials = rows_of(folder / "florida_cells.csv.gz"), rows_of(folder / "florida_radials.csv")
    for row in rows_of(folder / "florida_stations.csv"):
        station = Station(
            call_sign=row["key"],
            channel=row["channel"],
            position=Position(float(row["latitude"]), float(row["longitude"])),
            full_power=row["service"] == "DT",
            erp_kw=10 ** (float(row["peak_erp_dbk"]) / 10),
            height_amsl_m=row["rcamsl_m"],
            rotation_deg=row["rotation_deg"],
            electrical_tilt_deg=row["tilt_deg"],
        )
        own = [each for each in radials if each["key"] == row["key"]]
        fields = 10 ** (column(own, "pattern_db") / 20)
        pattern = Pattern(antenna_id="", bearings_deg=column(own, "azimuth_deg"), relative_fields=fields)
        for time in (10, 90):
            if points := [e for e in cells if (e["key"], e["time_pct"]) == (row["key"], str(time))]:
                receivers = Receivers(column(points, "lat"), column(points, "lon"), 10)
                found = predict_fields([(station, pattern)] * len(points), receivers, terrain, time / 100)
                errors += list(np.abs(found.dbu - column(points, "field_dbu")))
    median, p90 = np.percentile(errors, [50, 90])
    print(f"{len(errors)} cells: median {median:.2f} dB, 90th percentile {p90:.2f} dB")
    assert len(errors) == 44_793 and median <= 0.5 and p90 <= 2
