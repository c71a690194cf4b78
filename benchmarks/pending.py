"""Bookings that the grid does not have yet: whether they are protected under load, and what they cost.

python -m benchmarks.pending HOME

HOME is a national one that this release built. The load comes from wrk, which must be installed.
"""

import argparse
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx

from benchmarks.lookup import POINTS, loader
from benchmarks.running import against
from benchmarks.service import FCC_ID, TVWS, equipped, on_land, running
from tvws.geo.places import Position
from tvws.grid.generations import Generations
from tvws.jobs.inputs import current_snapshot
from tvws.lookup.paws.rpc import example
from tvws.rules.channels import LOW_EDGE_MHZ
from tvws.storage.home import Home
from tvws.times import iso

BOOKINGS, ROUNDS = 100, 9
WHO = {
    "organisation": "Benchmark Sound",
    "address": "1 Main Street, Bangor, ME 04401",
    "phone": "207-555-0142",
}


def free_by_rest(web: httpx.Client, place: Position) -> list[int]:
    asked = {"lat": place.lat, "lon": place.lon, "device": "portable_100mw"}
    return list(web.get("/v1/channels", params=asked).raise_for_status().json()["channels"])


def free_by_paws(web: httpx.Client, token: str, place: Position, channel: int) -> bool:
    found = web.post("/paws", params={"token": token}, json=example(FCC_ID, place.lat, place.lon)).json()
    spectra, hz = (
        found["result"]["spectrumSpecs"][0]["spectrumSchedules"][0]["spectra"],
        LOW_EDGE_MHZ[channel] + 3,
    )
    return any(run[0]["hz"] < hz * 1e6 < run[-1]["hz"] for each in spectra for run in each["profiles"])


def book(home: Path, address: str, token: str, places: list[Position]) -> tuple[list[Position], int]:
    """Gives the places booked, and how many answers then offered the booked channel."""
    issue = [*TVWS, "admin", "issue", "sound", "--role", "registrant", "--home", home]
    secret = subprocess.run(issue, check=True, capture_output=True, text=True).stdout.strip()
    sign = next(
        each.call_sign for each in current_snapshot(Home(home)).table("stations") if each.country == "US"
    )
    web, booked, offered = httpx.Client(base_url=address, trust_env=False, timeout=300), [], 0
    for place in places:
        if len(booked) < BOOKINGS and (free := free_by_rest(web, place)):
            assert free_by_paws(web, token, place, free[0])
            form = {
                "kind": "microphone",
                "call_sign": sign,
                "channels": free[0],
                "schedule": "daily all day UTC",
            }
            form |= WHO | {"latitude": place.lat, "longitude": place.lon}
            made = web.post("/v1/registrations", json=form, headers={"Authorization": f"Bearer {secret}"})
            assert made.status_code == 201, made.text
            offered += (free[0] in free_by_rest(web, place)) + free_by_paws(web, token, place, free[0])
            booked.append(place)
    return booked, offered


def asking(places: list[Position]) -> list[str]:
    return [f"/v1/channels?lat={each.lat}&lon={each.lon}" for each in places]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    source = parser.parse_args().home
    grid = Generations(Home(source)).current()
    points, start = on_land(grid, POINTS, 6), iso(grid.hours.start)
    with (
        equipped(source) as (plain, _),
        equipped(source) as (home, token),
        running(plain, start, "portal") as (without, _),
        running(home, start, "portal") as (address, _),
        ThreadPoolExecutor() as pool,
    ):
        loads = [loader(each, home / name, asking(points)) for name, each in (("a", without), ("b", address))]
        for each, load in zip((without, address), loads, strict=True):
            while not httpx.get(f"{each}/healthz", trust_env=False).json()["in_memory"]:
                load()
        booking, failed = pool.submit(book, home, address, token, points), 0
        while not booking.done():
            failed += loads[1]().failed
        booked, offered = booking.result()
        loads += (
            loader(each, home / name, asking(booked)) for name, each in (("c", without), ("d", address))
        )
        rounds = [[load(3).rate for load in loads] for _ in range(ROUNDS)]
    print(f"REST with nothing waiting: {statistics.median(each[0] for each in rounds):,.0f} a second")
    print(
        f"At the booked places themselves: {statistics.median(e[3] / e[2] for e in rounds):.2f} of the rate"
    )
    print(f"Requests that failed or took over 2 s while the bookings were made: {failed}")
    share = statistics.median(each[1] / each[0] for each in rounds)
    return int(
        against(f"answers that offered a channel after its 201, of {2 * len(booked)}", offered, 0)
        | against(f"REST's rate with {len(booked)} bookings waiting", share, 0.9, at_least=True)
    )


if __name__ == "__main__":
    sys.exit(main())
