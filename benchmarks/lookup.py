"""The lookup beside the released one: its rate on random US points, and a radio's wait among visitors.

python -m benchmarks.lookup HOME [--store s3://BUCKET/NEW_FOLDER] [--registry postgresql://...]

HOME is a national one that the released commit built, so that both can serve a copy. The load comes from wrk,
which must be installed. Each copy is first moved to any store and database that are given, as the Compose
file has them. The TVWS_S3_ variables say how to reach the store.
"""

import argparse
import base64
import json
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from random import Random
from uuid import uuid4

import httpx
import psycopg

from benchmarks.running import ROOT, against, released_source
from benchmarks.service import FCC_ID, equipped, on_land, running, using
from tvws.geo.places import Position
from tvws.grid.generations import Generations
from tvws.lookup.paws.rpc import example
from tvws.storage.home import Home
from tvws.times import iso

RELEASED = "639f887"
POINTS, CONNECTIONS, SECONDS, ROUNDS = 200_000, 16, 5, 5
VISITORS, VISIT_S, SITES = 8, 40, 100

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


@dataclass(frozen=True)
class Service:
    address: str
    token: str
    pid: int


@contextmanager
def in_service(
    source: Path, home: Path, at: str, store: str | None, registry: str | None
) -> Iterator[Service]:
    environment, name = using(source), f"bench{uuid4().hex[:8]}"
    with equipped(home, environment) as (copy, token):

        def move(function: str, target: str) -> None:
            call = f"{function}(Path({str(copy)!r}), {target!r})"
            program = f"from pathlib import Path; from benchmarks.moving import {function}; {call}"
            subprocess.run(
                [sys.executable, "-P", "-c", program], env=environment, check=True, stdout=sys.stderr
            )

        if registry:
            with psycopg.connect(registry, autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {name}")
            move("to_postgresql", url := f"{registry.rpartition('/')[0]}/{name}")
            environment["TVWS_REGISTRY"] = url
        if store:
            move("to_store", f"{store}/{name}")
            environment |= {"TVWS_STORE": f"{store}/{name}", "TVWS_STORE_SHARING": "true"}
        with running(copy, at, "portal", environment=environment) as (address, pid):
            while not httpx.get(f"{address}/healthz", timeout=60, trust_env=False).json().get("in_memory"):
                time.sleep(0.2)
            yield Service(address, token, pid)


def compare_rates(services: dict[str, Service], points: list[Position], folder: Path) -> int:
    """The two take turns in each round. Gives the number of targets that are missed."""
    bodies = [json.dumps(example(FCC_ID, p.lat, p.lon), separators=(",", ":")) for p in points]
    rest = loader(folder / "rest", (f"/v1/channels?lat={p.lat}&lon={p.lon}" for p in points))
    paws = {
        name: loader(folder / f"paws-{name}", (f"/paws?token={service.token} {body}" for body in bodies))
        for name, service in services.items()
    }
    with running() as (address, _):
        nothing = loader(folder / "empty", ["/"])
        rate = statistics.median(nothing(address).rate for _ in range(ROUNDS))
    print(f"An empty FastAPI route: {rate:,.0f} a second")
    missed = 0
    for route, loads in {"REST": dict.fromkeys(services, rest), "PAWS": paws}.items():
        rounds = [{name: load(services[name].address) for name, load in loads.items()} for _ in range(ROUNDS)]
        for name in services:
            rate, p99_ms = (
                statistics.median(getattr(r[name], f) for r in rounds) for f in ("rate", "p99_ms")
            )
            print(f"{route}, {name}: {rate:,.0f} a second; 99th percentile {p99_ms:.1f} ms")
        share = statistics.median(r["this"].rate / r["released"].rate for r in rounds)
        missed += against(f"{route}: share of the released rate", share, 0.6, at_least=True)
        slower = statistics.median(r["this"].p99_ms / r["released"].p99_ms for r in rounds)
        missed += against(f"{route}: times the released 99th percentile", slower, 1.5)
        missed += against(f"{route}: failed requests", sum(r["this"].failed for r in rounds), 0)
    metrics = httpx.get(f"{services['this'].address}/metrics", timeout=60, trust_env=False).text
    refused = re.findall(r'^tvws_paws_answers_total.code="-.* (\S+)$', metrics, re.MULTILINE)
    return missed + against("PAWS: refused requests", sum(map(float, refused)), 0)


def radios_waits_ms(service: Service, points: list[Position], seconds: float) -> list[float]:
    """Of one radio after another, twenty a second."""
    waits, end = [], time.monotonic() + seconds
    with httpx.Client(base_url=service.address, timeout=60, trust_env=False) as web:
        for point in points:
            if (began := time.monotonic()) > end:
                break
            answer = web.post(f"/paws?token={service.token}", json=example(FCC_ID, point.lat, point.lon))
            waits.append((time.monotonic() - began) * 1e3)
            assert "result" in answer.json(), answer.text
            time.sleep(0.05)
    return waits


def visit(service: Service, number: int, stop: threading.Event) -> int:
    """One visitor uploads plans, one reads the status, and the rest pan the map. Gives the answers got."""
    chance, answers = Random(number), 0
    with httpx.Client(base_url=service.address, timeout=VISIT_S, trust_env=False) as web:
        while not stop.is_set():
            with suppress(httpx.TimeoutException):
                if number == 0:
                    rows = (
                        f"{chance.uniform(39, 39.5)},{chance.uniform(-104, -103.5)}\n" for _ in range(SITES)
                    )
                    content = base64.b64encode(f"lat,lon\n{''.join(rows)}".encode()).decode()
                    answer = web.post("/v1/plan", json={"content": content})
                elif number == 1:
                    answer = web.get("/v1/status")
                else:
                    across = 2 ** (zoom := chance.randint(4, 11))
                    x, y = int(across * chance.uniform(0.17, 0.28)), int(across * chance.uniform(0.36, 0.41))
                    answer = web.get(f"/tiles/{zoom}/{x}/{y}.png")
                answers += answer.status_code == 200
            stop.wait(0.03)  # A tile counts as four requests, so this is about the default limit on rate.
    return answers


def among_visitors(name: str, service: Service, points: list[Position]) -> float:
    """Gives how many times longer a radio's median wait is."""
    quiet, stop = statistics.median(radios_waits_ms(service, points, SECONDS)), threading.Event()
    with ThreadPoolExecutor(VISITORS) as pool:
        visits = [pool.submit(visit, service, number, stop) for number in range(VISITORS)]
        try:
            waits = radios_waits_ms(service, points[::-1], VISIT_S)
        finally:
            stop.set()
    plans, statuses, *tiles = (visitor.result() for visitor in visits)
    busy = statistics.median(waits)
    print(
        f"A radio, {name}: {quiet:.1f} ms alone; among visitors {busy:.1f} ms, and {max(waits):.0f} at worst"
    )
    print(f"  The visitors got {sum(tiles)} tiles, {statuses} statuses and {plans} plans in {VISIT_S} s.")
    return busy / quiet


def _peak_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--store")
    parser.add_argument("--registry", help="A database of a server on which others may be created")
    given = parser.parse_args()
    grid = Generations(Home(given.home)).current()
    points, at = on_land(grid, POINTS, 6), iso(grid.hours.start)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        sources = {"released": released_source(folder / "released", RELEASED), "this": ROOT}
        services = {
            name: stack.enter_context(in_service(source, given.home, at, given.store, given.registry))
            for name, source in sources.items()
        }
        missed = compare_rates(services, points, folder)
        print(f"A worker's memory: {_peak_mb(services['this'].pid):.0f} MB")
        slower = {name: among_visitors(name, services[name], points) for name in reversed(services)}
        missed += against("A radio's median wait among visitors, times the quiet one", slower["this"], 3)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
