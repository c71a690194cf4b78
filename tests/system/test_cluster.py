"""`dask scheduler`, two `dask worker` processes that cannot see the client's disk, and an S3 server."""

import os
import signal

import pytest
import xarray as xr
from distributed import Client
from zarr.storage import ObjectStore

from infra.stack import Stack, worker_command
from tests import town
from tests.files import station_row, write_csv, write_tile
from tests.system.namespaces import with_own_mounts
from tvws.build import cluster as cluster_module
from tvws.build.identity import software_versions
from tvws.errors import InputError, TvwsError
from tvws.geo.places import Box
from tvws.jobs.build.grid import build
from tvws.jobs.build.request import BuildRequest
from tvws.report import Report
from tvws.settings import Settings
from tvws.sources.batch import Source
from tvws.storage.home import Home

AREA = "-100.5,37.5,-97.5,39.5"


@pytest.fixture(scope="module")
def client_disk(tmp_path_factory):
    """Records, terrain, and the arrays that a build in this process makes of them."""
    folder = tmp_path_factory.mktemp("client")

    def height(lat, lon):
        return 500 + 200 * 2.718 ** (-((lat - town.HILL.lat) ** 2 + (lon - town.HILL.lon) ** 2) / 0.02**2)

    (folder / "terrain").mkdir()
    for west in (-102, -99):
        write_tile(folder / f"terrain/{-west}.tif", west, 36, west + 3, 41, height)
    home = Home(folder / "local")
    files = town.load(home, folder)
    write_csv(files[0], [station_row(), station_row("KFAR", 40, 38.0, -100.0)])
    town.sync(home, *files)
    return folder, files, town.build(home, None, bbox=AREA, terrain=(str(folder / "terrain"),)).grid


@pytest.fixture
def cluster(client_disk, tmp_path):
    with Stack(tmp_path / "cluster", {"XDG_CACHE_HOME": str(tmp_path / "cache")}) as stack:
        address = stack.start_dask(workers=0)
        for name in ("one", "two"):
            hidden = ["sh", "-c", 'mount -t tmpfs tmpfs "$0" && exec "$@"', client_disk[0]]
            stack.start(name, *with_own_mounts(*hidden, *worker_command(address)))
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            assert list(client.run(os.listdir, client_disk[0]).values()) == [[], []]
            yield stack, address, client


def loaded(client_disk, cluster, name, **settings):
    folder, files, _ = client_disk
    given = {"bbox": AREA, "scheduler": cluster[1], "terrain": (str(folder / "terrain"),)} | settings
    town.sync(Home(folder / name), *files, settings=given, accept=list(Source))
    return BuildRequest.of(Settings(home=folder / name, **given), town.START)


def test_the_build_equals_the_local_one_though_a_worker_is_killed_half_way(client_disk, cluster, s3):
    request, (stack, _, client), killed = loaded(client_disk, cluster, "killed", **s3), cluster, []

    def progress(stage, done, total):
        if stage == "squares" and done >= total / 3 and not killed:
            killed.append(total - done)
            os.killpg(stack.processes["one"].pid, signal.SIGKILL)

    grid = build(request, Report(), progress=progress).grid
    assert killed[0] > 0 and len(client.nthreads()) == 1
    grid.verify()
    assert grid.address.startswith(s3["store"]) and town.arrays(grid) == town.arrays(client_disk[2])
    assert not {"grid", "snapshots"} & {each.name for each in request.settings.home.iterdir()}

    bucket = Home.of(request.settings).bucket
    path = f"ours/grid/generations/{grid.description.generation}/grid.zarr"
    conus = xr.open_zarr(ObjectStore(bucket.store, read_only=True), group=f"{path}/conus", consolidated=False)
    assert conus.coverage.sel(lat=town.HILL.lat, lon=town.HILL.lon, method="nearest").compute() == 2


def test_terrain_may_be_in_the_store_and_a_worker_gets_only_what_can_reach_its_squares(
    client_disk, cluster, s3, monkeypatch
):
    bucket = Home.of(Settings(**s3)).bucket
    for path in (client_disk[0] / "terrain").iterdir():
        bucket.write(f"dem/{path.name}", path)
    real, sent = cluster_module.run, []

    def run(client, stage, task, calls):
        calls = list(calls)
        sent.extend(calls * (stage == "squares"))
        return real(client, stage, task, calls)

    monkeypatch.setattr(cluster_module, "run", run)
    request = loaded(client_disk, cluster, "stored", terrain=(f"{s3['store']}/dem",), **s3)
    assert town.arrays(build(request, Report()).grid) == town.arrays(client_disk[2])
    jobs = [job for block, _, _ in sent for job in block]
    assert len(jobs) == 12 and any(job.protections for job in jobs)
    for block, protections, _ in sent:
        for each in protections:
            reach = Box.at(each.footprint.origin).padded(each.reach_km)
            assert any(job.square.box.overlap(reach) for job in block)
    assert s3["s3_secret_key"].encode() not in cluster_module.pickle.dumps(sent)


def test_without_a_store_workers_that_lack_the_terrain_say_so(client_disk, cluster):
    with pytest.raises(InputError, match="is not on every Dask worker's disk"):
        build(loaded(client_disk, cluster, "storeless"), Report())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("tvws", "another release"),
        ("Python", r"Python 3\.\d+, where the client has 0.1"),
        ("numpy", "has numpy"),
    ],
)
def test_a_worker_with_other_software_is_refused_by_name(cluster, monkeypatch, name, words):
    client = cluster[2]
    assert list(cluster_module.run(client, "sums", abs, [(-2,)])) == [(0, 2)]
    monkeypatch.setattr(cluster_module, "software_versions", lambda: software_versions() | {name: "0.1"})
    with pytest.raises(TvwsError, match=words):
        list(cluster_module.run(client, "sums", abs, [(-2,)]))
