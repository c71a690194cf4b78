"""`tvws export release`, held to the stored grid as plain xarray reads it."""

import csv
import html
import json
import re
import shutil
import subprocess
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import tvws
from tests import administrator, town
from tests.plain_xarray import AT_THE_HALL, static_host, without_tvws
from tvws.errors import DamagedGridError, InputError
from tvws.jobs.answers.release import write_release
from tvws.jobs.build.generations import prune
from tvws.jobs.registry import tokens
from tvws.progress import no_progress
from tvws.settings import Settings
from tvws.times import HOUR, now

AUTHOR = "Smith & <b>Jones</b>: $title"
BOOKINGS = "grid.zarr/conus/schedule_id/c/0/0"
HALL = {"lat": slice(38.49, 38.51), "lon": slice(-98.51, -98.49), "time": "2014-07-10"}


@pytest.fixture(scope="module")
def release(built_town, tmp_path_factory):
    folder = tmp_path_factory.mktemp("published") / "release"
    write_release(Settings(home=built_town.root), folder, now(), no_progress, author=AUTHOR)
    return folder


@pytest.fixture
def copy(release, tmp_path):
    return shutil.copytree(release, tmp_path / "copy")


def checksums_hold(folder):
    return subprocess.run(["sha256sum", "--check", "--quiet", "SHA256SUMS"], cwd=folder).returncode == 0


@pytest.mark.parametrize("group", ["conus", "overview_15/conus", "overview_75/conus"])
def test_its_grid_has_the_generations_values(release, built_town, group):
    stored = xr.open_zarr(built_town.grid / "current", group=group, chunks=None)
    xr.testing.assert_identical(xr.open_zarr(release / "grid.zarr", group=group, chunks=None), stored)


def test_the_coarse_layer_offers_only_what_every_cell_has_in_every_hour(release, built_town):
    coarse = xr.open_zarr(release / "available/conus.zarr").load()
    assert (coarse.available.dims, coarse.available.dtype) == (
        ("device_class", "channel", "lat", "lon"),
        bool,
    )
    box = {"lat": slice(38.4, 38.6), "lon": slice(-98.6, -97.9)}
    fine = xr.open_zarr(built_town.grid / "current", group="conus", chunks=None).sel(box).load()
    assert coarse.served.sum() == coarse.served.sel(box).sum() == 16 * 56
    assert not (coarse.available & ~coarse.served).any()
    for channel in coarse.channel.values:
        bit = np.uint64(1 << channel)
        is_booked = (fine.schedule_mask & bit > 0).any("time").isel(schedule=fine.schedule_id)
        expected = ((fine.static_mask & bit > 0) & ~is_booked).coarsen(lat=15, lon=15).all()
        np.testing.assert_array_equal(coarse.available.sel(box).sel(channel=channel), expected)
    np.testing.assert_allclose(coarse.sel(box).lon, expected.lon)
    at_hall = coarse.sel(lat=38.501, lon=-98.499, method="nearest").sel(device_class="fixed_30m")
    assert at_hall.channel[at_hall.available].values.tolist() == town.FIXED_WHILE_BOOKED
    assert coarse.low_mhz.sel(channel=21) == 512 and coarse.max_eirp_dbm.sel(device_class="fixed_30m") == 36
    assert coarse.cell_km2.sel(lat=38.5, method="nearest") == pytest.approx(1.388 * 1.090, rel=0.002)
    coarse.to_netcdf("coarse.nc")


def test_every_file_has_its_checksum(release):
    listed = {line.split()[1] for line in (release / "SHA256SUMS").read_text().splitlines()}
    files = {str(path.relative_to(release)) for path in release.rglob("*") if path.is_file()}
    assert listed == files - {"SHA256SUMS"} and checksums_hold(release)


def test_it_has_the_licensees_and_a_citation_and_its_pages_links_work(release, built_town):
    [station] = csv.DictReader((release / "licensees/stations.csv").read_text().splitlines())
    assert (station["call_sign"], station["channel"]) == ("KAAA", "25") and float(station["longitude"]) < 0
    citation = yaml.safe_load((release / "CITATION.cff").read_text())
    assert citation["authors"] == [{"name": AUTHOR}]
    assert citation["version"] == (built_town.grid / "current").resolve().parent.name
    page = (release / "index.html").read_text()
    assert "<b>" not in page and AUTHOR in html.unescape(page)
    links = re.findall(r'href="(.*?)"', page)
    assert len(links) == 8 and all((release / link).is_file() for link in links)


def test_it_has_the_records_of_its_grid_and_nothing_private(ours, scheduler, tvws_in):
    kept = ours.add(*map(administrator.form, ("microphone", "mvpd", "fixed_device")))
    token, _ = tokens.issue(ours.registry, "keyholder", "registrant", "clerk", administrator.TODAY)
    correction = "KAAA", "erp_kw=123", "--reference", "Call from 785 555 0000", "--by", "clerk"
    assert tvws_in("corrections", "change", *correction, "--home", ours.home.root)[0] == 0
    terrain = ours.settings.terrain
    town.build(ours.home, scheduler, start=administrator.TODAY, terrain=terrain, rules="fcc-2011")
    ours.add(administrator.booking(1))  # after the build
    Path("tvws.toml").write_text('operator_name = "Plains"\noperator_contact = "help@plains.localhost"\n')
    code, out, _ = tvws_in("export", "release", "--out", "release", "--home", ours.home.root)
    assert code == 0 and "Cite it as: Plains (" in out
    listed = json.loads(Path("release/registrations.json").read_text())["registrations"]
    assert [registration["id"] for registration in listed] == sorted(kept)
    stations = csv.DictReader(Path("release/licensees/stations.csv").read_text().splitlines())
    assert [row["erp_kw"] for row in stations if row["corrected"] == "True"] == ["123.0"]
    everything = b"".join(path.read_bytes() for path in Path("release").rglob("*") if path.is_file())
    contact = [administrator.WHO[name] for name in ("contact", "email", "phone")] + ["785 555 0000"]
    paths = [str(ours.home.root), str(Path(terrain[0]).parent)]
    for private in (*contact, *paths, "Mill Road", '"0042"', token, "keyholder", "clerk", "help@plains"):
        assert private.encode() not in everything


@pytest.mark.slow
def test_plain_xarray_follows_its_page_on_a_host_without_ranges(copy):
    page = html.unescape(
        "\n".join(re.findall(r"<pre>(.*?)</pre>", (copy / "index.html").read_text(), re.DOTALL))
    )
    results = """
strict.isel(lat=[0]).load()
store = FsspecStore.from_url(f"{release}/available/conus.zarr", allowed_exceptions=())
xr.open_zarr(store, zarr_format=3).load()
result = [float(mean), int(has_channel_21.sum())]
"""
    with static_host(copy) as address:
        channels = without_tvws(AT_THE_HALL, address=f"{address}/grid.zarr")
        assert channels == [town.FIXED_AT_HALL, town.FIXED_WHILE_BOOKED]
        code = page.replace("http://127.0.0.1:8000", address) + results
        mean, cells_with_21 = without_tvws(code)
        fixed = tvws.open_grid(copy).sel(device_class="fixed_30m").isel(time=0)
        assert cells_with_21 == fixed.available.sel(channel=21).sum() > 0
        assert 25 < mean <= len([channel for channel in town.FIXED_AT_HALL if channel >= 14])
        (copy / "grid.zarr/conus/coverage/c/0/1").unlink()
        with pytest.raises(AssertionError, match="FileNotFoundError"):
            without_tvws(code)


@pytest.mark.parametrize("array", ["static_mask", "schedule_id", "schedule_mask"])
def test_a_lost_file_never_reads_as_free_spectrum(copy, array):
    shutil.rmtree(copy / f"grid.zarr/conus/{array}/c")
    variables = {"xr": xr, "address": copy / "grid.zarr"}
    if array == "schedule_id":
        with pytest.raises(IndexError):
            exec(AT_THE_HALL, variables)
    else:
        exec(AT_THE_HALL, variables)
        assert variables["result"] == [[], []]
    assert not checksums_hold(copy)
    with pytest.raises(DamagedGridError, match=f"{array}/c/.* is missing or altered; copy the release again"):
        tvws.open_grid(copy).available.sel(HALL).load()


def test_open_grid_takes_its_folder_or_its_address(release, built_town):
    points = {"lat": xr.DataArray([38.5001, 38.45]), "lon": xr.DataArray([-98.4999, -97.95])}
    stored = tvws.open_grid(built_town.root)
    with static_host(release) as address:
        for place in (release, release / "grid.zarr", address, f"{address}/grid.zarr"):
            xr.testing.assert_identical(tvws.open_grid(place).sel(HALL).load(), stored.sel(HALL).load())
    views = tvws.open_grid(release), stored
    xr.testing.assert_identical(*(view.sel(points, method="nearest").load() for view in views))
    views = (tvws.open_grid(place, overview=15).isel(time=19).load() for place in (release, built_town.root))
    xr.testing.assert_identical(*views)
    with pytest.raises(InputError, match="holds generation"):
        tvws.open_grid(release, generation="000000")


def test_open_grid_notices_a_file_that_is_lost_with_its_checksum(copy):
    lines = (copy / "SHA256SUMS").read_text().splitlines(keepends=True)
    (copy / "SHA256SUMS").write_text("".join(line for line in lines if BOOKINGS not in line))
    (copy / BOOKINGS).unlink()
    with pytest.raises(DamagedGridError, match=BOOKINGS):
        tvws.open_grid(copy).available.sel(HALL).load()


def test_a_later_format_is_refused(copy):
    (copy / "release.json").write_text('{"format_version": 2}')
    with pytest.raises(DamagedGridError, match="has release format 2; upgrade tvws"):
        tvws.open_grid(copy)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--out", "mine"], "a release replaces nothing"),
        (["--out", "mine/notes.txt"], "a release replaces nothing"),
        (["--out", "link"], "a release replaces nothing"),
        (["--out", "absent/release"], "in a folder that exists"),
        (["--out", "home/grid/generations/2014"], "which tvws prunes"),
        (["--out", "new", "--url", "https://me:hush@example.org"], "with no login"),
        (["--out", "new", "--generation", "000000"], "no generation '000000' is kept"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(town_home, tvws_in, flags, words):
    Path("mine").mkdir()
    Path("mine/notes.txt").write_text("mine")
    Path("link").symlink_to("mine")
    before = sorted(Path().glob("*")), sorted(town_home.grid.rglob("*"))
    code, _, errors = tvws_in("export", "release", *flags, "--home", town_home.root)
    assert code == 1 and words in errors and "hush" not in errors
    assert (sorted(Path().glob("*")), sorted(town_home.grid.rglob("*"))) == before
    assert Path("mine/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("lost", ["a file", "its line of the manifest"])
def test_a_damaged_grid_leaves_nothing_behind(town_home, tvws_in, lost):
    manifest = town_home.grid / "current/../manifest.json"
    if lost == "a file":
        (town_home.grid / "current/conus/schedule_id/c/0/0").unlink()
    else:
        manifest.write_text(re.sub(r'"conus/schedule_id/c/0/0": "\w+",', "", manifest.read_text()))
    code, _, errors = tvws_in("export", "release", "--out", "release", "--home", town_home.root)
    assert code == 1 and "is missing or altered" in errors
    assert [path.name for path in Path().iterdir()] == ["home"]


def test_a_folder_that_is_filled_meanwhile_is_left_alone(built_town, tmp_path):
    (out := tmp_path / "release").mkdir()
    with pytest.raises(OSError, match="not empty"):
        write_release(Settings(home=built_town.root), out, now(), lambda *_: (out / "notes.txt").touch())
    assert [path.name for path in tmp_path.rglob("*")] == ["release", "notes.txt"]


def test_it_outlives_its_generation(town_home, scheduler, tvws_in):
    out = town_home.root / "release"
    out.mkdir()
    assert tvws_in("export", "release", "--out", out, "--home", town_home.root)[0] == 0
    town.build(town_home, scheduler, start=town.START + HOUR)
    pruned = prune(Settings(home=town_home.root), now() + timedelta(days=400))
    assert pruned.generations == [tvws.open_grid(out).generation] and checksums_hold(out)
