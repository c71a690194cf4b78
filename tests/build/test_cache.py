"""The build's cache may lose results, but gives no wrong one and stops no build."""

import random
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from tests.town import START
from tvws.build.cache import FILE_NAME, key_of, open_cache
from tvws.errors import TvwsError

RESULTS = {key_of(n): random.Random(n).randbytes(n * 150) for n in range(100)}
PAGE = 4096


def build(folder, days=0):
    """Returns what it found, and puts in the rest."""
    with open_cache(folder, START + timedelta(days), trusted=True) as cache:
        found = cache.get("made up", RESULTS)
        for key in RESULTS.keys() - found.keys():
            cache.put("made up", key, RESULTS[key])
        cache.confirm()
    return found


def test_damage_anywhere_loses_only_results_and_is_made_good_within_a_day(tmp_path):
    assert build(tmp_path) == {} and build(tmp_path) == RESULTS
    sound, chance, losses = (tmp_path / FILE_NAME).read_bytes(), random.Random(0), 0
    pages = range(0, len(sound), PAGE)
    places = [*range(100), *range(PAGE - 300, PAGE, 7), *(each + chance.randrange(12) for each in pages[::2])]
    cut_short = [sound[:size] for size in (1, PAGE, len(sound) // 2, len(sound) - 1)]
    for damaged in (*cut_short, *(sound[:n] + bytes([sound[n] ^ 0xA5]) + sound[n + 1 :] for n in places)):
        (tmp_path / FILE_NAME).write_bytes(damaged)
        found = build(tmp_path)
        assert found.items() <= RESULTS.items()
        losses += found != RESULTS
        assert build(tmp_path, days=1).items() <= RESULTS.items()
        assert build(tmp_path, days=1) == RESULTS
    assert losses > 50


def test_a_file_that_a_stalled_build_holds_is_left_to_it(tmp_path):
    build(tmp_path)
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as stalled:
        stalled.execute("BEGIN EXCLUSIVE")
        assert build(tmp_path) == {}
    assert build(tmp_path) == RESULTS


def test_a_file_that_cannot_be_opened_is_named(tmp_path):
    (tmp_path / FILE_NAME).mkdir()
    with pytest.raises(TvwsError, match=f"{FILE_NAME}: unable to open"):
        build(tmp_path)
