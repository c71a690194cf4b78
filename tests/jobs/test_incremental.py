"""A build that reuses the last one's work gives what a build from nothing does, byte for byte."""

import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests import town
from tests.files import microphone_row, station_row, write_csv, write_tile
from tvws.build import cache, square_arrays
from tvws.build.sound_files import damaged_files
from tvws.errors import DamagedGridError
from tvws.grid.generations import Generations
from tvws.jobs.build import grid as build_job
from tvws.jobs.build import request as build_request
from tvws.jobs.registry.registrations import RegistrationService
from tvws.protection import gather
from tvws.registry.registry import Registry
from tvws.report import Report
from tvws.settings import Settings
from tvws.sources.batch import Source
from tvws.storage.home import Home
from tvws.times import HOUR, now

pytestmark = pytest.mark.slow

# Across the corner of four squares.
CORNER = "-98.06,38.94,-97.94,39.06"

near = st.tuples(st.integers(3893, 3907), st.integers(-9807, -9793)).map(lambda p: (p[0] / 100, p[1] / 100))
around = st.tuples(st.integers(385, 395), st.integers(-986, -974)).map(lambda p: (p[0] / 10, p[1] / 10))
channel, number = st.sampled_from([21, 25, 35, 36, 38, 39]), st.integers(0, 2)
edits = st.one_of(
    st.tuples(st.just("station"), number, channel, around, st.sampled_from([5, 200, 5000])),
    st.tuples(st.just("microphones"), number, channel, near, st.integers(0, 100), st.booleans()),
    st.tuples(st.just("receive_site"), number, channel, near, around),
    st.tuples(st.just("close_station"), number),
    st.tuples(st.just("withdraw"), number),
    st.tuples(st.just("roll"), st.sampled_from([1, 7, 30])),
    st.tuples(st.just("hill"), near),
    st.tuples(st.just("area"), st.sampled_from([CORNER, "-98.06,38.94,-98.01,39.06"])),
)


class Editor:
    def __init__(self, folder):
        self.folder, self.home, self.start, self.bbox = folder, Home(folder / "home"), town.START, CORNER
        self.stations = {"KEEP": station_row("KEEP", 7, 38.2, -98.9)}

    def furnish(self):
        (self.folder / "terrain").mkdir()
        write_tile(self.folder / "terrain/west.tif", -100, 37, -98, 41, lambda lat, lon: 500)
        self.hill((39.02, -97.95))
        self.station(0, 25, (38.8, -98.3), 200)
        self.microphones(0, 21, (39.0, -98.0), 18, True)
        self.receive_site(0, 25, (39.03, -97.97), (38.8, -98.3))

    def station(self, number, channel, place, watts):
        self.stations[number] = station_row(f"K{number}", channel, *place, erp_watts=watts)
        self._load(self.stations.values())

    def close_station(self, number):
        self.stations.pop(number, None)
        self._load(self.stations.values())

    def microphones(self, number, channel, place, hour, daily):
        times = {"event_start": town.START + hour * HOUR, "event_end": town.START + (hour + 2.5) * HOUR}
        times = {name: each.isoformat() for name, each in times.items()}
        rule = "FREQ=DAILY" * daily
        self._load(
            [microphone_row(f"MIC{number}", channel, "{} {}".format(*place), event_rrule=rule, **times)]
        )

    def receive_site(self, number, channel, place, station):
        row = {"uid": f"CABLE{number}", "entity_type": "MVPD", "channel": channel, "parent_callsign": "K0"}
        names = "latitude", "longitude", "parent_latitude", "parent_longitude"
        self._load([row | dict(zip(names, (*place, station[0] + 0.004, station[1]), strict=True))])

    def withdraw(self, number):
        service = RegistrationService(Settings(home=self.home.root), "test", now())
        with Registry.of(service.settings).read_session() as session:
            ids = sorted(each.id for each in session.history.latest() if each.protected)
        service.withdraw(ids[number : number + 1], "")

    def roll(self, hours):
        self.start += hours * HOUR

    def hill(self, place):
        def height(lat, lon):
            return 500 + 200 * 2.718 ** (-((lat - place[0]) ** 2 + (lon - place[1]) ** 2) / 0.02**2)

        write_tile(self.folder / "terrain/east.tif", -98, 37, -96, 41, height)

    def area(self, bbox):
        self.bbox = bbox

    def build(self, home=None, **options):
        terrain = (str(self.folder / "terrain"),)
        return town.build(
            home or self.home, None, bbox=self.bbox, start=self.start, terrain=terrain, **options
        )

    def assert_as_from_nothing(self):
        built, other = self.build(), Home(self.folder / "other")
        shutil.rmtree(other.root, ignore_errors=True)
        shutil.copytree(
            self.home.root, other.root, symlinks=True, ignore=shutil.ignore_patterns("grid", "cache")
        )
        built.grid.verify()
        assert town.arrays(built.grid) == town.arrays(self.build(other, full=True).grid)
        return built

    def _load(self, rows):
        town.sync(self.home, write_csv(self.folder / "edit.csv", list(rows)), accept=list(Source))


@pytest.fixture(scope="module")
def editors(tmp_path_factory):
    """Gives a built editor. Terrain is known by its path, so each takes the same folder in turn."""
    root = tmp_path_factory.mktemp("editor")
    (folder := root / "live").mkdir()
    first = Editor(folder)
    first.furnish()
    first.build()
    shutil.copytree(folder, root / "kept", symlinks=True)

    def fresh():
        shutil.rmtree(folder)
        editor = Editor(shutil.copytree(root / "kept", folder, symlinks=True))
        editor.stations = dict(first.stations)
        return editor

    return fresh


@settings(max_examples=8, phases=[Phase.generate])  # To shrink a failure would take minutes.
@given(rounds=st.lists(st.lists(edits, min_size=1, max_size=3), min_size=2, max_size=3))
def test_random_edits_build_what_full_does(editors, rounds):
    editor = editors()
    for batch in rounds:
        for name, *arguments in batch:
            getattr(editor, name)(*arguments)
        editor.assert_as_from_nothing()


@pytest.mark.parametrize(
    ("edit", "filled"),
    [
        (("microphones", 1, 39, (39.04, -98.04), 3, False), 0),
        (("roll", 1), 0),
        (("station", 1, 39, (39.15, -97.81), 0.001), 1),
        (("hill", (38.97, -97.96)), 4),
    ],
    ids=lambda each: each[0] if isinstance(each, tuple) else None,
)
def test_only_the_squares_that_an_edit_reaches_are_filled(editors, edit, filled):
    editor = editors()
    before = Generations(editor.home).current()
    getattr(editor, edit[0])(*edit[1:])
    built = editor.assert_as_from_nothing()
    assert built.new and (built.filled, built.squares) == (filled, 4)
    assert town.arrays(built.grid) != town.arrays(before)
    masks = [name for name in before.checksums if name.startswith("conus/static_mask/c/")]
    shared = [
        Path(built.grid.address, "grid.zarr", n).samefile(Path(before.address, "grid.zarr", n)) for n in masks
    ]
    assert len(masks) == 4 and shared.count(True) >= 4 - filled


def test_a_new_station_traces_one_contour_and_no_site_limit(editors, monkeypatch):

    editor, traced, real = editors(), [], gather.contour
    monkeypatch.setattr(
        gather, "contour", lambda station, *rest: traced.append(station) or real(station, *rest)
    )
    monkeypatch.setattr(square_arrays, "levels", None)
    editor.station(1, 39, (39.0, -98.0), 200)
    assert editor.build().filled == 4
    assert [each.call_sign for each in traced] == ["K1"]


def test_another_release_reuses_nothing(editors, monkeypatch):
    editor = editors()
    for module in (cache, build_request):
        monkeypatch.setattr(module, "software_digest", lambda: "another")
    assert editor.build().filled == 4


@pytest.mark.parametrize("harm", ["cache", "shard"])
def test_damage_is_never_carried_into_the_next_generation(editors, harm):
    editor = editors()
    shard = next(editor.home.grid.glob("current/conus/static_mask/c/*/*/*"))
    path = shard if harm == "shard" else editor.home.cache / "build.sqlite"
    path.write_bytes(bytes(reversed(path.read_bytes())))
    editor.roll(1)
    assert editor.assert_as_from_nothing().filled == (1 if harm == "shard" else 4)


def test_a_square_that_failed_its_check_is_not_reused(editors, monkeypatch):
    editor, real = editors(), square_arrays.static_masks
    editor.station(1, 39, (39.0, -98.0), 5000)
    with monkeypatch.context() as patch:
        patch.setattr(
            square_arrays, "static_masks", lambda square, cover, _, *more: real(square, cover, [], *more)
        )
        with pytest.raises(DamagedGridError, match="offers the protected channel"):
            editor.build()
    assert editor.assert_as_from_nothing().filled == 4


def test_a_build_that_waited_publishes_the_newer_state(town_home, tmp_path):
    midway, go_on = threading.Event(), threading.Event()
    chosen = Settings(home=town_home.root, terrain=("flat",), bbox=town.BBOX, wait_s=60)

    def build(progress=lambda *_: None):
        return build_job.build(build_job.BuildRequest.of(chosen, town.START), Report(), progress=progress)

    with ThreadPoolExecutor() as pool:
        first = pool.submit(build, lambda *_: (midway.set(), go_on.wait()))
        assert midway.wait(60)
        second = pool.submit(build)
        row = microphone_row("MIC2", "44", event_start="2014-07-10T12:00Z")
        town.sync(town_home, write_csv(tmp_path / "new.csv", [row]))
        go_on.set()
    order = [each.result().grid.description.generation for each in (first, second)]
    assert [each.generation for each in Generations(town_home).publications()[-2:]] == order
    assert 44 not in town.at_hall(town_home)["channels"]


def test_a_file_that_decays_without_a_trace_is_found_within_a_day(editors):
    editor = editors()
    editor.roll(1)
    editor.build()  # which notes the files of this copy as sound
    shard = next(editor.home.grid.glob("current/conus/static_mask/c/*/*/*"))
    before = shard.stat()
    shard.write_bytes(bytes(reversed(shard.read_bytes())))
    os.utime(shard, ns=(before.st_atime_ns, before.st_mtime_ns))
    grid = Generations(editor.home).current()
    with cache.open_cache(editor.home.cache, town.START, trusted=True) as results:
        found = [damaged_files(grid, results, town.START + hour * HOUR) for hour in range(24)]
    assert found[-1] == {shard.relative_to(editor.home.grid / "current").as_posix()}


def test_where_generations_share_objects_a_new_booking_renumbers_no_other_square(editors):
    def booked_hours(grid):
        found = xr.open_zarr(Path(grid.address, "grid.zarr"), group="conus")
        return found.schedule_mask.values[found.schedule_id.values[::20, ::20]]

    editor = editors()
    editor.microphones(0, 21, (39.04, -97.96), 18, True)
    editor.roll(1)
    before = editor.build(store_sharing=True).grid
    editor.microphones(1, 39, (38.95, -98.05), 30, False)
    editor.roll(1)
    kept = editor.build(store_sharing=True).grid
    renumbered = editor.build(full=True).grid
    north_east = "conus/schedule_id/c/1/1"
    assert before.checksums[north_east] == kept.checksums[north_east] != renumbered.checksums[north_east]
    assert booked_hours(kept).any() and np.array_equal(booked_hours(kept), booked_hours(renumbered))
