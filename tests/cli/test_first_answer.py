"""`--near`, and the way on from a place that is not served."""

import re
import shlex

import pytest

from tests import town
from tests.files import moved, station_row, write_csv


@pytest.fixture
def run_near(tmp_path, tvws_in, scheduler, monkeypatch):
    monkeypatch.setenv("TVWS_SCHEDULER", scheduler)
    stations = write_csv(tmp_path / "stations.csv", [station_row()])
    return lambda *words: tvws_in("run", "--from", stations, "--terrain", "flat", "--home", "my home", *words)


@pytest.mark.parametrize("choice", [0, 1], ids=["instead", "both"])
def test_a_run_near_a_place_answers_there_and_says_how_to_serve_another(run_near, tvws_in, choice):
    def ask(place):
        return tvws_in("channels", place.lat, place.lon, "--home", "my home")

    code, out, _ = run_near("--near", "38.5,-98.5", "--radius", 5)
    assert code == 0 and out.splitlines()[-1].endswith("31 channels: 2-23 27-35")
    assert [ask(moved(town.HALL, bearing, 4.99))[0] for bearing in (0, 90, 180, 270)] == [0] * 4
    code, _, errors = ask(elsewhere := moved(town.HALL, 90, 55))
    assert code == 1 and tvws_in(*shlex.split(re.findall("`tvws (.*?)`", errors)[choice]))[0] == 0
    assert (ask(elsewhere)[0], ask(town.HALL)[0]) == (0, 1 - choice)


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        (("--near", "48.85,2.35"), "no US land within 50 km"),
        (("--near", "38.5,98.5"), "minus sign"),
        (("--near", "Springfield"), "choose one"),
        (("--near", "38.5,-98.5", "--bbox", town.BBOX), "not both"),
        (("--near", "38.5,-98.5", "--radius", "nan"), "--radius nan is not"),
        (("--radius", 5), "goes with --near"),
    ],
    ids=str,
)
def test_a_place_that_cannot_be_served_is_refused_before_anything_is_loaded(run_near, tmp_path, words, fault):
    code, _, errors = run_near(*words)
    assert code == 1 and fault in errors and not (tmp_path / "my home").exists()
