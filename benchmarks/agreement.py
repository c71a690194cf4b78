"""PAWS, REST, the command and plain xarray, compared at seeded places and hours.

python -m benchmarks.agreement HOME [--points 1000]

Half of the places are uniform over US land. The others are in cells where something is scheduled.
"""

import argparse
import json
import re
import sys
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import xarray as xr
from typer.testing import CliRunner

from benchmarks.service import FCC_ID, equipped, on_land, running
from tvws.cli.main import app
from tvws.geo.places import Position
from tvws.grid.generations import Generations
from tvws.grid.reader import Grid
from tvws.lookup.paws.rpc import example
from tvws.storage.home import Home
from tvws.times import HOUR, iso

FIXED = {"fixed_3m": 2.5, "fixed_10m": 3.0, "fixed_30m": 30.0}
FIXED_EVERY = 4  # Each must first be registered.

_LOW_MHZ = {n: 54 + 6 * (n - 2) + 4 * (n > 4) + 86 * (n > 6) + 254 * (n > 13) for n in range(2, 52)}
_PROPERTIES = {
    "fn": "Bench",
    "adr": "1 Main St, Salina, KS 67401",
    "tel": "785-555-0100",
    "email": "a@b.example",
}
_CARD = ["vcard", [[name, {}, "text", value] for name, value in _PROPERTIES.items()]]


def powers_at(result: dict[str, Any], at: datetime) -> dict[int, float]:
    """Each channel's dBm, from the answer's profiles."""
    [spec] = result["spectrumSpecs"]
    [then] = (
        s
        for s in spec["spectrumSchedules"]
        if s["eventTime"]["startTime"] <= iso(at) < s["eventTime"]["stopTime"]
    )
    return {
        channel: low["dbm"]
        for spectrum in then["spectra"]
        for profile in spectrum["profiles"]
        for low, high in zip(profile[::2], profile[1::2], strict=True)
        for channel, mhz in _LOW_MHZ.items()
        if low["hz"] < (mhz + 3) * 1e6 < high["hz"]
    }


class Sides:
    def __init__(self, home: Path, web: httpx.Client, fcc_id: str = FCC_ID) -> None:
        self.home, self.web, self.fcc_id, self.tally = home, web, fcc_id, Counter[str]()
        self.grid = Generations(Home(home)).current()
        self.region = cache(lambda name: xr.open_zarr(home / "grid/current", group=name, chunks=None))

    def xarray(self, place: Position, at: datetime) -> dict[str, list[int]]:
        regions = self.grid.description.regions.items()
        [name] = (n for n, e in regions if e.south <= place.lat < e.north and e.west <= place.lon < e.east)
        cell = self.region(name).sel(lat=place.lat, lon=place.lon, method="nearest")
        taken = cell.schedule_mask.isel(schedule=int(cell.schedule_id))
        taken = taken.sel(time=np.datetime64(at.replace(tzinfo=None)), method="ffill")
        self.tally["with a channel booked at that hour"] += bool((cell.static_mask & taken).any())
        masks = zip(cell.device_class.values, (cell.static_mask & ~taken).values.tolist(), strict=True)
        return {str(device): [n for n in range(64) if mask >> n & 1] for device, mask in masks}

    def rest(self, place: Position, at: datetime, device: str) -> list[int]:
        asked = {"lat": place.lat, "lon": place.lon, "device": device, "at": iso(at)}
        return list(self.web.get("/v1/channels", params=asked).json()["channels"])

    def command(self, place: Position, at: datetime, device: str) -> list[int]:
        words = [place.lat, place.lon, "--device", device, "--at", iso(at), "--json", "--home", self.home]
        return list(json.loads(CliRunner().invoke(app, ["channels", *map(str, words)]).stdout)["channels"])

    def paws(self, place: Position, at: datetime, height_m: float | None = None) -> dict[int, float] | None:
        request = example(self.fcc_id, place.lat, place.lon)
        if height_m is not None:
            request["params"]["deviceDesc"] |= {"fccTvbdDeviceType": "FIXED", "serialNumber": str(place)}
            request["params"] |= {
                "antenna": {"height": height_m},
                "owner": {"owner": _CARD, "operator": _CARD},
            }
        reply = self.web.post("/paws", json=request).json()
        if "error" in reply:
            print(f"{place}: {reply['error']}", file=sys.stderr)
            return None
        return powers_at(reply["result"], at)

    def differences(self, number: int, place: Position, at: datetime) -> Iterator[str]:
        expected = self.xarray(place, at)
        device = list(expected)[number % len(expected)]
        yield from (f"REST, {name}" for name in expected if self.rest(place, at, name) != expected[name])
        if self.command(place, at, device) != expected[device]:
            yield f"the command, {device}"
        portable = dict.fromkeys(expected["portable_40mw"], 16) | dict.fromkeys(
            expected["portable_100mw"], 20
        )
        if self.paws(place, at) != portable:
            yield "PAWS, portable"
        if number % FIXED_EVERY == 0:
            device, height_m = list(FIXED.items())[number % len(FIXED)]
            self.tally["also as a fixed device, registered through PAWS"] += 1
            if self.paws(place, at, height_m) != dict.fromkeys(expected[device], 36):
                yield f"PAWS, {device}"

    def booked(self, count: int, random: np.random.Generator) -> list[Position]:
        shards = [name.split("/") for name in self.grid.checksums if re.match(r"\w+/schedule_id/c/", name)]
        found = []
        for region, _, _, row, col in random.choice(shards, count):
            window = {"lat": slice(int(row) * 1200, int(row) * 1200 + 1200)}
            window["lon"] = slice(int(col) * 1200, int(col) * 1200 + 1200)
            square = self.region(str(region)).isel(window)
            cells = np.argwhere((square.schedule_id.values > 0) & (square.coverage.values > 0))
            if len(cells):
                north, east = random.choice(cells)
                found.append(Position(float(square.lat[north]), float(square.lon[east])))
        return found


def compare(sides: Sides, places: list[Position], start: datetime) -> list[str]:
    random = np.random.default_rng(7)
    times = (start + timedelta(seconds=int(each)) for each in random.integers(3600, 48 * 3600, len(places)))
    return [
        f"{place} at {iso(at)}: {difference}"
        for number, (place, at) in enumerate(zip(places, times, strict=True))
        for difference in sides.differences(number, place, at)
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--points", type=int, default=1000)
    given = parser.parse_args()
    with equipped(given.home) as (home, token):
        grid: Grid = Generations(Home(home)).current()
        start = grid.hours.start + HOUR / 2
        with running(home, iso(start)) as (address, _):
            signed = {"Authorization": f"Bearer {token}"}
            sides = Sides(home, httpx.Client(base_url=address, headers=signed, trust_env=False, timeout=120))
            places = sides.booked(given.points // 2, np.random.default_rng(5))
            places += on_land(grid, given.points - len(places), 5)
            differences = compare(sides, places, start)
    print(*differences, f"{len(places):,} places, {len(differences)} differences", sep="\n")
    print(*(f"  {count} {words}" for words, count in sides.tally.items()), sep="\n")
    return int(bool(differences))


if __name__ == "__main__":
    sys.exit(main())
