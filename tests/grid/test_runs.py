"""The decoded grid that the lookup's workers share is the grid, or is not used."""

import math
import os
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import town
from tvws.build.chunk_runs import ChunkRuns
from tvws.errors import DamagedGridError
from tvws.grid import chunks, run_files
from tvws.grid.generations import Generations
from tvws.grid.reader import Grid
from tvws.grid.runs import BAND_CELLS, BANDS_A_CHUNK, pack_runs, values_among, values_at

PLACES = [(38.41 + row / 55, -98.59 + col / 16) for row in range(10) for col in range(11)]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 99), st.sampled_from([1, 3, 300, 70_000]), st.sampled_from([1, 40]))
def test_runs_hold_every_cell(seed, distinct, length):
    random = np.random.default_rng(seed)
    values = random.integers(0, 2**64, distinct, np.uint64)
    planes = random.choice(values, (3, 40_000 // length)).repeat(length, axis=1)
    coverage, marked = random.integers(0, 3, (1, 40_000), np.uint8), random.random(40_000) < 0.001
    packed, whole = pack_runs(coverage, planes), np.vstack([coverage.astype(np.uint64), planes])
    for cell in (0, 39_999, *random.integers(0, 40_000, 50).tolist()):
        assert values_at(packed, cell) == whole[:, cell].tolist()
    assert values_among(packed, marked) == [np.unique(each[marked]).tolist() for each in whole]


@pytest.mark.parametrize("length", [1, 7, BAND_CELLS // 2, BAND_CELLS + 1, chunks.CELLS])
def test_the_bands_that_a_build_packs_hold_every_cell(length):
    random = np.random.default_rng(length)
    starts = np.tile(np.arange(0, chunks.CELLS, length, np.uint16), (3, 1))
    counts = np.array([starts.shape[1], 1, math.ceil(starts.shape[1] / 2)])
    chunk = ChunkRuns(counts, starts, random.integers(0, 2**64, starts.shape, np.uint64))
    coverage = random.integers(0, 3, chunks.CELLS // 50, np.uint8).repeat(50)
    whole = np.vstack([coverage.astype(np.uint64), chunk.cells().reshape(3, -1)])
    for number, band in zip(range(BANDS_A_CHUNK), chunk.packed_bands(coverage), strict=True):
        found = [values_at(band, cell) for cell in range(BAND_CELLS)]
        assert found == whole[:, number * BAND_CELLS : (number + 1) * BAND_CELLS].T.tolist()


def answers(grid):
    return [grid.at_point(*each)[:2] for each in PLACES]


def from_the_shards(home):
    generations = Generations(home)
    return answers(Grid(generations.store.files(generations.store.current())))


@pytest.fixture
def home(town_home, tmp_path):
    town.build(town_home, None, full=True, terrain=(str(town.write_terrain(tmp_path)),))
    return town_home


def test_after_a_build_no_mask_need_be_decoded(home, monkeypatch):
    expected, decode = from_the_shards(home), chunks.planes

    def only_bookings(shard, number, dtype, *more):
        assert dtype == "<u4"
        return decode(shard, number, dtype, *more)

    monkeypatch.setattr(chunks, "planes", only_bookings)
    assert answers(Generations(home).current()) == expected and len(set(expected)) > 2


@pytest.mark.parametrize("harm", ["lost", "cut", "scrambled", "swapped"])
def test_a_damaged_run_file_changes_no_answer_and_is_written_again(home, harm):
    grid = Generations(home).current()
    for each in home.run_files.iterdir():
        each.unlink()
    assert not any(grid.preload())
    sound = {path: path.read_bytes() for path in home.run_files.iterdir()}
    assert len(sound) == 2 and answers(grid) == from_the_shards(home)
    for (path, data), other in zip(sound.items(), reversed(sound.values()), strict=True):
        scrambled = bytes(byte ^ (at > 700 and at % 50 == 0) for at, byte in enumerate(data))
        path.unlink()
        if harm != "lost":
            path.write_bytes({"cut": data[:660], "scrambled": scrambled, "swapped": other}[harm])
    assert answers(grid) == answers(Generations(home).current()) == from_the_shards(home)
    assert not any(Generations(home).current().preload())
    assert {path: path.read_bytes() for path in home.run_files.iterdir()} == sound


def test_a_lookup_that_cannot_write_them_answers_from_memory(town_home):
    for each in town_home.run_files.glob("*"):
        each.unlink()
    town_home.run_files.rmdir()
    town_home.run_files.write_text("a file in the folder's place")
    grid = Generations(town_home).current()
    assert not any(grid.preload()) and answers(grid) == from_the_shards(town_home)


def test_only_old_files_that_the_grid_has_no_use_for_are_removed(home):
    (recent := home.run_files / "recent").touch()
    long_ago = time.time() - run_files.UNUSED_KEPT_S - 1
    before = set(home.run_files.iterdir())
    for each in before - {recent}:
        os.utime(each, (long_ago, long_ago))
    (home.run_files / "old").touch()
    os.utime(home.run_files / "old", (long_ago, long_ago))
    Generations(home).current().remove_unused_run_files()
    assert set(home.run_files.iterdir()) <= before and recent.exists()
    assert len(list(home.run_files.iterdir())) == 3


def test_while_all_is_being_checked_an_answer_does_not_wait_and_damage_still_shows(home):
    sound = from_the_shards(home)
    for path in (home.grid / "current/conus/static_mask/c").rglob("*"):
        if path.is_file():
            data = path.read_bytes()
            path.unlink()
            path.write_bytes(data[::-1])
    grid = Generations(home).current()
    grid.files.preload.is_running = True
    assert answers(grid) == sound
    checking = grid.preload()
    faults = filter(None, checking)
    assert all([next(faults), next(faults)]) and grid.files.preload.is_running
    with pytest.raises(DamagedGridError):
        answers(grid)
    assert not list(faults) and not grid.files.preload.is_running
