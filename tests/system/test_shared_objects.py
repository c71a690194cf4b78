"""Generations in a store that share their objects."""

import pytest
import xarray as xr

from tests import radios, town
from tests.commands import serving, wait_until
from tests.plain_xarray import AT_THE_HALL, static_host, without_tvws
from tests.system.crashing import SMALL
from tests.system.test_bucket import book, home  # noqa: F401
from tvws.errors import StoreError
from tvws.grid.generations import Generations
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.times import HOUR


@pytest.fixture
def sharing(home, monkeypatch):  # noqa: F811
    """A store that was begun without sharing, and has rolled once with it."""
    monkeypatch.setenv("TVWS_STORE_SHARING", "true")
    roll(shared := Home.of(Settings()), 1)
    return shared


def roll(at_home, hours):
    return town.build(at_home, None, bbox=SMALL, start=town.START + hours * HOUR).grid


def objects(at_home):
    return {each.name for each in at_home.bucket.below("grid/objects").objects()}


def test_a_roll_writes_no_square_again_and_every_generation_stays_whole(sharing):
    before = objects(sharing)
    grid = roll(sharing, 2)
    new = objects(sharing) - before
    assert new and not any("static_mask" in each or "coverage" in each for each in new)
    assert len(new) < len(grid.checksums) / 3
    generations = Generations(sharing)
    assert len(generations.names()) == 3
    for name in generations.names():
        generations.named(name).verify()
    opened = xr.open_dataset(sharing.settings.store, engine="tvws")
    here = opened.available.sel(lat=38.5002, lon=-98.4998, method="nearest").sel(device_class="fixed_30m")
    assert opened.channel[here.sel(time="2014-07-12T20:00").values].values.tolist() == town.FIXED_WHILE_BOOKED


def test_plain_xarray_opens_every_generation_at_its_web_address_until_it_is_pruned(sharing, tvws_in):
    # Two generations of the same second are named in either order.
    shared = Generations(sharing).store.current()
    [copied] = set(Generations(sharing).names()) - {shared}
    chunk = "grid.zarr/conus/schedule_id/c/0/0"
    with serving(sharing) as web:
        address = web.get("/v1/grid").json()["zarr_url"]
        at_hall = [
            without_tvws(AT_THE_HALL, address=address.replace(shared, name)) for name in (copied, shared)
        ]
        # The newer grid starts an hour later, so only the first of its two hours is booked.
        assert at_hall[0] == at_hall[1][::-1] == [town.FIXED_AT_HALL, town.FIXED_WHILE_BOOKED]
        tvws_in("prune", "--keep-days", 0)
        wait_until(lambda: web.get(f"/v1/generations/{copied}/{chunk}").status_code == 410)
        assert web.get(f"/v1/generations/{shared}/{chunk}").status_code == 200


@pytest.mark.parametrize("lost", ["its object", "the index"])
def test_a_lost_object_is_an_error_at_the_web_address(sharing, lost):
    files = Generations(sharing).current().files.source
    chunk = "grid.zarr/conus/schedule_id/c/0/0"
    if lost == "its object":
        sharing.bucket.below("grid/objects").delete([files.index[chunk]])
    else:
        files.folder.delete(["objects.json"])
    generation = Generations(sharing).store.current()
    assert radios.Site(sharing).web.get(f"/v1/generations/{generation}/{chunk}").status_code == 503


def test_a_release_is_written_from_shared_objects(sharing, tvws_in):
    assert tvws_in("export", "release", "--out", "release")[0] == 0
    with static_host("release") as address:
        at_hall = without_tvws(AT_THE_HALL, address=f"{address}/grid.zarr")
    assert at_hall == [town.FIXED_WHILE_BOOKED, town.FIXED_AT_HALL]


def test_pruning_deletes_exactly_what_no_kept_generation_uses(sharing, tvws_in):
    book(sharing)
    grid = roll(sharing, 2)
    assert "2 discarded" in tvws_in("prune", "--keep-days", 0)[1]
    assert objects(sharing) == set(grid.files.source.index.values())
    Generations(sharing).current().verify()


def test_what_a_failed_build_wrote_is_swept_and_what_it_borrowed_is_not(sharing, monkeypatch):
    def fail(*_):
        raise StoreError("the check fails")

    before = objects(sharing)
    monkeypatch.setattr("tvws.build.generation.check_registered", fail)
    with pytest.raises(StoreError, match="the check fails"):
        roll(sharing, 2)
    with Generations(sharing).locked():
        assert objects(sharing) == before


def test_an_object_that_was_overwritten_is_not_lent_again(sharing):
    index = Generations(sharing).current().files.source.index
    key = next(key for name, key in index.items() if name.startswith("grid.zarr/conus/static_mask/c/"))
    sharing.bucket.below("grid/objects").write(key, b"damage")
    roll(sharing, 2).verify()


def test_a_damaged_index_stops_the_sweep_but_not_the_next_build(sharing, tvws_in):
    kept, before = Generations(sharing).current().description.generation, objects(sharing)
    roll(sharing, 2)
    sharing.bucket.write(f"grid/generations/{kept}/objects.json", b"{")
    with pytest.raises(StoreError, match=r"objects\.json is damaged"):
        Generations(sharing).named(kept)
    roll(sharing, 3)
    assert tvws_in("prune", "--keep-days", 0)[0] == 0
    Generations(sharing).current().verify()
    assert before <= objects(sharing)


def test_turning_it_off_gives_a_whole_copy_again(sharing, monkeypatch):
    monkeypatch.delenv("TVWS_STORE_SHARING")
    grid = roll(Home.of(Settings()), 2)
    own = {
        each.name
        for each in sharing.bucket.below(f"grid/generations/{grid.description.generation}").objects()
    }
    assert own >= {f"grid.zarr/{name}" for name in grid.checksums}
