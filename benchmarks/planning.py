"""The planners' answers on a national home under fcc-2024: their speed, and the grid against them.

python -m benchmarks.planning HOME [--points N]

The radios' side is PAWS's own choice of classes. The first points are also asked over HTTP, by devices that
register there, to show that it is the same.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np

from benchmarks.running import against
from benchmarks.service import FCC_ID, TVWS, equipped, on_land, running
from tests import radios
from tvws.geo.geodesy import travel
from tvws.geo.places import Box, Position
from tvws.grid.generations import Generations
from tvws.grid.reader import Grid
from tvws.jobs.inputs import current_snapshot, load_inputs
from tvws.jobs.saved_settings import settings_of
from tvws.lookup.paws import spectra
from tvws.lookup.paws.powers import MatchingClasses
from tvws.protection import exact
from tvws.protection.gather import gather
from tvws.rules import rule_set, with_every_case
from tvws.rules.channels import Band
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice
from tvws.times import Hours, iso

TOWERS = {"Colorado": Position(39.2639, -103.6922), "Virginia": Position(37.0, -78.5)}
CONTIGUOUS = Box(-125, 24, -66, 50)
OVER_HTTP = 200
_BATCH = 1000


def offered(grid: Grid, place: Position, height_m: float, kind: str = "fixed") -> dict[int, int]:
    """By power, the channels on which it is the greatest, in the grid's first hour."""
    rules, cell = (
        rule_set(grid.description.rules, grid.description.profiles),
        grid.at_point(place.lat, place.lon),
    )
    masks = cell.available(grid.hours.count)[:, 0].tolist()
    return dict(MatchingClasses(rules, grid.description).best(rules.classes_of(kind, height_m), masks))


def compare(home: Path, grid: Grid, places: list[Position], heights_m: np.ndarray) -> int:
    settings = settings_of(Settings(home=home), Generations(Home(home)).current().description)
    rules, terrain = with_every_case(settings.rules), TerrainChoice.of(settings).files
    inputs = load_inputs(settings, current_snapshot(Home(home)), terrain, rules)
    protections = gather(
        inputs, [Box(e.west, e.south, e.east, e.north) for e in grid.description.regions.values()], []
    )
    columns, hour = [each.eirp_dbm for each in rules.devices], Hours(grid.hours.start, 1)
    order = sorted(range(len(places)), key=lambda n: (places[n].lat // 3, places[n].lon))
    unsafe, given, due, rural = 0, 0, 0, 0
    for start in range(0, len(order), _BATCH):
        numbers = order[start : start + _BATCH]
        batch = [places[n] for n in numbers]
        haats_m = [exact.ground_haat_m(terrain, places[n]) + heights_m[n] for n in numbers]
        closed = exact.closed_by_protections(exact.hits(protections, batch), len(batch), rules, hour)
        allowed = exact.left_open(closed, haats_m, rules)[:, :, 0].tolist()
        for n, haat_m, by_column, static_masks in zip(numbers, haats_m, allowed, closed[0], strict=True):
            bands = exact.less_congested(static_masks, rules)
            roomy = sum(rules.congestion.bands[each][0].mask for each in bands)
            plain = offered(grid, places[n], heights_m[n])
            high = offered(grid, places[n], heights_m[n], "coordinated")
            for powers, limit_m, within in ((plain, 250, -1), (high, 500, roomy if haat_m > 250 else -1)):
                for dbm, mask in powers.items():
                    unsafe += bool(mask & ~(by_column[columns.index(dbm)] & within * (haat_m <= limit_m)))
            if heights_m[n] <= 100 and Band.UHF in bands and CONTIGUOUS.contains(places[n]) and haat_m <= 250:
                rural, due = rural + 1, due + by_column[columns.index(36)].bit_count()
                given += sum(plain.values()).bit_count()
    print(
        f"{len(places):,} points at 2 to 150 m; {rural:,} are rural (UHF is less congested) and at most 100 m"
    )
    return against("points with a channel or power too many", unsafe, 0) + against(
        "share of the channels due at 36 dBm that is offered, %", 100 * given / due, 97, at_least=True
    )


def ask_the_service(home: Path, grid: Grid, places: list[Position], heights_m: np.ndarray) -> int:
    differing, seconds = 0, []
    with (
        equipped(home) as (copy, token),
        running(copy, iso(grid.hours.start), "portal") as (address, _),
        httpx.Client(base_url=address, trust_env=False, timeout=120, headers=radios.bearer(token)) as web,
    ):
        for number, (place, height_m) in enumerate(zip(places[:OVER_HTTP], heights_m.tolist(), strict=False)):
            device = radios.device("FIXED", str(number), fccId=FCC_ID)
            asked = radios.fixed(height_m, place) | {"deviceDesc": device, "owner": radios.OWNER}
            reply = web.post("/paws", json=radios.request(**asked)).json()
            # A device that is too high is not registered.
            found = (
                reply["result"]["spectrumSpecs"][0]["spectrumSchedules"][0]["spectra"]
                if "result" in reply
                else []
            )
            powers = tuple((dbm, mask) for dbm, mask in offered(grid, place, height_m).items() if mask)
            differing += found != spectra.schedule(grid.hours.start, grid.hours.end, powers, None)["spectra"]
        for place in [*TOWERS.values(), Position(40.75, -73.99), Position(39.3, -111.5), *places[:40]]:
            began = time.perf_counter()
            web.get("/v1/signal", params={"lat": place.lat, "lon": place.lon}).raise_for_status()
            seconds.append(time.perf_counter() - began)
    print(f"The first prediction took {seconds[0]:.2f} s, and the median {np.median(seconds):.2f} s")
    return against(f"of {OVER_HTTP} answers over HTTP, those that differ", differing, 0) + against(
        "slowest later prediction, each at a new place, s", max(seconds[1:]), 1
    )


def plan_seconds(home: Path, at: str, tower: Position) -> float:
    random = np.random.default_rng(0)
    lats, lons = travel(tower.lat, tower.lon, random.uniform(0, 360, 39), random.uniform(500, 20_000, 39))
    rows = [(tower.lat, tower.lon, 45), *zip(lats, lons, random.uniform(3, 12, 39).round(1), strict=True)]
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "sites.csv")).write_text(
            "lat,lon,height_m\n" + "".join(f"{lat},{lon},{height}\n" for lat, lon, height in rows)
        )
        began = time.perf_counter()
        subprocess.run([*TVWS, "plan", file, "--at", at, "--home", home], check=True, capture_output=True)
        return time.perf_counter() - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--points", type=int, default=100_000)
    given = parser.parse_args()
    grid = Generations(Home(given.home)).current()
    size = sum(each.stat().st_size for each in Path(grid.address).rglob("*") if each.is_file())
    missed = against("the grid, MB", size / 1e6, 1000)
    for name, tower in TOWERS.items():
        missed += against(
            f"a plan of 40 sites in {name}, s", plan_seconds(given.home, iso(grid.hours.start), tower), 20
        )
    places = on_land(grid, given.points, 0)
    heights_m = np.random.default_rng(0).uniform(2, 150, given.points).round(1)
    missed += ask_the_service(given.home, grid, places, heights_m)
    return int(missed + compare(given.home, grid, places, heights_m) > 0)


if __name__ == "__main__":
    sys.exit(main())
