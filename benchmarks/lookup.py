"""The lookup's speed and memory, beside an empty route's, on uniformly random US points.

python -m benchmarks.lookup HOME [--store s3://BUCKET/NEW_FOLDER] [--registry postgresql://...]

HOME is a national one that this release built. The load comes from wrk, which must be installed. A copy of
the home is first moved to any store and any empty database that are given, as the Compose file has them. The
TVWS_S3_ variables say how to reach the store.
"""

import argparse
import json
import math
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import httpx
import psutil

from benchmarks import moving
from benchmarks.service import FCC_ID, TVWS, equipped, on_land, running
from tvws.geo.places import Position
from tvws.grid.answer import plain_answer
from tvws.grid.generations import Generations
from tvws.lookup.paws.rpc import example
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.times import HOUR, iso, now

POINTS, CONNECTIONS, SECONDS, ROUNDS = 200_000, 16, 5, 5
FIRST_SECONDS = 6
SHARES_WANTED = {"REST": 0.7, "PAWS": 0.4}  # of the empty route's rate

_SCRIPT = """
local requests, n = {}, 0
function init()
  for line in io.lines(%s) do
    local path, body = line:match("(%%S+) ?(.*)")
    requests[#requests + 1] = body == "" and wrk.format("GET", path) or wrk.format("POST", path, nil, body)
  end
end
function request() n = n %% #requests + 1; return requests[n] end
function done(summary, latency)
  local e = summary.errors
  print("RESULT", summary.requests / summary.duration * 1e6, latency:percentile(99) / 1e3,
        e.connect + e.read + e.write + e.status + e.timeout)
end
"""


@dataclass(frozen=True)
class Load:
    rate: float
    p99_ms: float
    failed: int


def loader(file: Path, requests: Iterable[str]) -> Callable[..., Load]:
    file.write_text("".join(f"{each}\n" for each in requests))
    (script := file.with_suffix(".lua")).write_text(_SCRIPT % json.dumps(str(file)))

    def load(address: str, seconds: int = SECONDS) -> Load:
        command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}", "-s", str(script), address]
        rate, p99_ms, failed = subprocess.check_output(command, text=True).partition("RESULT")[2].split()
        return Load(float(rate), float(p99_ms), int(failed))

    return load


def cached_point_us(store: Generations, points: list[Position]) -> float:
    at, rounds = store.current().hours.start, []
    for _ in range(ROUNDS + 1):
        began = time.perf_counter()
        for point in points:
            plain_answer(store.current(), point, None, at)
        rounds.append((time.perf_counter() - began) / len(points) * 1e6)
    return statistics.median(rounds[1:])


def switching(store: Generations, web: httpx.Client, load: Callable[..., Load]) -> tuple[Load, list[float]]:
    """Gives the seconds that each switch took to show."""
    delays: list[float] = []
    with ThreadPoolExecutor() as pool:
        loading = pool.submit(load, 4 * SECONDS)
        while not loading.done():
            name = store.names()[-2 + len(delays) % 2]
            with store.locked():
                store.put_in_service(name, now())
            began = time.monotonic()
            while web.get("/healthz").json()["generation"] != name:
                time.sleep(0.01)
            delays.append(time.monotonic() - began)
            time.sleep(1)
    return loading.result(), delays


def start_s(home: Path) -> float:
    at, began = _start(home), time.monotonic()
    command = [*TVWS, "serve", "--only", "lookup", "--port", "0", "--home", str(home)]
    # The records of a benchmark are too old for real radios.
    trial = os.environ | {"TVWS_TRIAL": "true"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=trial) as server:
        try:
            assert server.stdout
            address = server.stdout.readline().split()[1].partition("?")[0]
            asked = httpx.get(address, params={"lat": 40, "lon": -100, "at": at}, trust_env=False)
            asked.raise_for_status()
            return time.monotonic() - began
        finally:
            server.terminate()


def _generations(home: Path) -> Generations:
    return Generations(Home.of(Settings(home=home)), recheck_s=1)


def _start(home: Path) -> str:
    return iso(_generations(home).current().hours.start)


def ensure_two_generations(home: Path) -> None:
    if len((store := _generations(home)).names()) < 2:
        later = iso(store.current().hours.start + HOUR)
        subprocess.run([*TVWS, "refresh", "--start", later, "--home", home], check=True, capture_output=True)


def measure(home: Path, token: str) -> dict[str, bool]:
    store = _generations(home)
    points, started_s = (
        on_land(store.current(), POINTS, 6),
        statistics.median(start_s(home) for _ in range(3)),
    )
    cached_us = cached_point_us(store, points[:2000])
    asked = (json.dumps(example(FCC_ID, p.lat, p.lon), separators=(",", ":")) for p in points)
    rest = loader(home / "rest", (f"/v1/channels?lat={p.lat}&lon={p.lon}" for p in points))
    paws = loader(home / "paws", (f"/paws?token={token} {each}" for each in asked))
    few = loader(home / "few", (f"/v1/channels?lat={p.lat}&lon={p.lon}" for p in points[-5000:]))
    first_hour, web = _start(home), httpx.Client(trust_env=False)
    with running() as (bare, _), ExitStack() as stack:
        began = time.monotonic()
        address, pid = stack.enter_context(running(home, first_hour))
        web.base_url = httpx.URL(address)
        at_first = {time.monotonic() - began: few(address, 1) for _ in range(FIRST_SECONDS)}
        loads = {
            "empty route": partial(loader(home / "empty", ["/"]), bare),
            "REST": partial(rest, address),
            "PAWS": partial(paws, address),
        }
        while not web.get("/healthz").json()["in_memory"]:
            time.sleep(0.2)
        rounds = [{name: load() for name, load in loads.items()} for _ in range(ROUNDS)]
        switched, delays = switching(store, web, loads["REST"])
        refused = re.findall(
            r'^tvws_paws_answers_total.code="-.* (\S+)$', web.get("/metrics").text, re.MULTILINE
        )
        peak_mb = _peak_mb(pid)
    targets, rates = {}, {}
    for name in loads:
        share = statistics.median(each[name].rate / each["empty route"].rate for each in rounds)
        rates[name], p99_ms = (
            statistics.median(e[name].rate for e in rounds),
            max(e[name].p99_ms for e in rounds),
        )
        print(f"{name:12}{rates[name]:8,.0f} a second, {share:.2f} of the empty route; p99 {p99_ms:.1f} ms")
        if name in SHARES_WANTED:
            targets[f"{name} at {share:.2f} of the empty route's rate"] = share >= SHARES_WANTED[name]
            targets[f"{name} with a 99th percentile of {p99_ms:.1f} ms"] = p99_ms < 25
    for since_s, load in at_first.items():
        print(f"from {since_s:4.1f} s {load.rate:8,.0f} a second; p99 {load.p99_ms:.1f} ms")
    print(f"switching   {switched.rate:8,.0f} a second; p99 {switched.p99_ms:.1f} ms; {len(delays)} switches")
    failed = sum(
        each.failed for each in (*at_first.values(), switched, *(load for e in rounds for load in e.values()))
    )
    failed += sum(int(float(each)) for each in refused)
    half_s = min(
        (since_s for since_s, load in at_first.items() if load.rate >= rates["REST"] / 2), default=math.inf
    )
    return targets | {
        f"half of REST's rate from {half_s:.1f} s after starting": half_s <= 3,
        f"peak memory {peak_mb:.0f} MB": peak_mb < 500,
        f"a cached point in {cached_us:.0f} µs": cached_us <= 50,
        f"{failed} failed requests": not failed,
        f"a new generation shown within {max(delays):.2f} s": max(delays) <= 2,
        f"the first answer {started_s:.1f} s after starting": started_s < 2,
    }


def _peak_mb(pid: int) -> float:
    assert not psutil.Process(pid).children()
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--store")
    parser.add_argument("--registry")
    given = parser.parse_args()
    with equipped(given.home) as (home, token):
        ensure_two_generations(home)
        if given.registry:
            moving.to_postgresql(home, given.registry)
        if given.store:
            moving.to_store(home, given.store)
        targets = measure(home, token)
    for words, met in targets.items():
        print(f"{'met   ' if met else 'MISSED'} {words}")
    return int(not all(targets.values()))


if __name__ == "__main__":
    sys.exit(main())
