"""Predicted loss against other people's measurements.

python -m benchmarks.measured_links [DATA]

An error is the measured loss less the predicted one, so a positive error means that the model is too hopeful.
"""

import argparse
import csv
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.running import ROOT, against
from tests.files import terrain_at
from tvws.geo.places import Position
from tvws.planning.radio import RadioProfile
from tvws.propagation.clutter import clutter_loss_db
from tvws.propagation.longley_rice import Profiles, free_space_db
from tvws.propagation.radio_paths import PathEnd, RadioPath, profile_loss_db, terrain_loss_db
from tvws.terrain.fine_paths import FineGround

Rows = list[dict[str, str]]

_USUAL = RadioProfile()


@dataclass(frozen=True)
class MeasuredSet:
    rows: Rows
    errors_db: np.ndarray  # of the terrain's loss alone

    @property
    def errors_with_clutter_db(self) -> np.ndarray:
        clutter_db = [
            [clutter_loss_db(_USUAL.clutter, float(row[end]), float(row["mhz"])) for row in self.rows]
            for end in ("tx_agl_m", "rx_agl_m")
        ]
        return self.errors_db - np.sum(clutter_db, axis=0)

    @property
    def within_margin(self) -> int:
        """How many measured levels are at or above the level that a plan counts on."""
        return int((self.errors_with_clutter_db <= _USUAL.fade_margin_db).sum())


def read_rows(data: Path, name: str) -> Rows:
    with (data / "oracles/measured" / name).open() as file:
        return list(csv.DictReader(file))


def stillwater_level_at_no_loss_dbm(rows: Rows) -> float:
    """The antennas' gains are not published, so the first site, 175 m away, is taken to be in free space."""
    nearest = rows[:1]
    loss_db = free_space_db(_column(nearest, "km") * 1000, _column(nearest, "mhz"))
    return float((_column(nearest, "rx_dbm") + loss_db)[0])


def stillwater(data: Path) -> MeasuredSet:
    every_row = read_rows(data, "stillwater_602mhz.csv")
    rows = [row for row in every_row[1:] if row["linked"] == "1"]
    paths = [RadioPath(_end(row, "tx"), _end(row, "rx")) for row in rows]
    ground = FineGround(terrain_at(data / "terrain"))
    predicted_db = terrain_loss_db(paths, ground, _column(rows[:1], "mhz"))[:, 0]
    measured_db = stillwater_level_at_no_loss_dbm(every_row) - _column(rows, "rx_dbm")
    return MeasuredSet(rows, measured_db - predicted_db)


def brazil(data: Path) -> MeasuredSet:
    """Longley-Rice is meant for paths of 1 km and more."""
    rows = [row for row in read_rows(data, "brazil_915mhz.csv") if float(row["km"]) >= 1]
    return MeasuredSet(rows, _column(rows, "measured_loss_db") - list(map(_loss_db, rows)))


def beyond_the_horizon(data: Path) -> MeasuredSet:
    rows = read_rows(data, "itu_transhorizon.csv")
    return MeasuredSet(rows, _column(rows, "measured_t50_db") - list(map(_loss_db, rows)))


def _column(rows: Rows, name: str) -> np.ndarray:
    return np.array([float(row[name]) for row in rows])


def _end(row: dict[str, str], end: str) -> PathEnd:
    return PathEnd(Position(float(row[f"{end}_lat"]), float(row[f"{end}_lon"])), float(row[f"{end}_agl_m"]))


def _loss_db(row: dict[str, str]) -> float:
    """Returns the loss over the profile that comes with the measurement."""
    ground_m = np.array([row["profile_m"].split()], float)
    last = np.array([ground_m.size - 1])
    profiles = Profiles(ground_m, last, float(row["km"]) * 1000 / last)
    antennas_m = np.array([[float(row["tx_agl_m"])], [float(row["rx_agl_m"])]])
    return profile_loss_db(profiles, antennas_m, _column([row], "mhz")).item()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=ROOT.parent / "shared/data")
    data = parser.parse_args().data
    sets = {"Stillwater": stillwater(data), "Brazil": brazil(data), "ITU-R": beyond_the_horizon(data)}
    print("Set         Paths   Bias and spread, dB   With clutter   Within the margin")
    for name, measured in sets.items():
        bare, with_clutter = (
            f"{errors_db.mean():+6.1f}{errors_db.std(ddof=1):6.1f}"
            for errors_db in (measured.errors_db, measured.errors_with_clutter_db)
        )
        print(f"{name:12}{len(measured.rows):5}{bare:>22}{with_clutter:>15}{measured.within_margin:20}")
    within_margin = sets["Stillwater"].within_margin
    return int(against("Stillwater's levels at or above those planned on", within_margin, 12, at_least=True))


if __name__ == "__main__":
    sys.exit(main())
