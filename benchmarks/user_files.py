"""What small files that unfold into huge tables cost beside a plain one, and how a plan grows with its sites.

python -m benchmarks.user_files HOME [FILE...]

Each file goes to `tvws plan`, to `tvws export sites`, and to `/v1/plan` of a warm service. Without files,
those of tests/oversized.py are used. A command runs under a cap on its time and its memory.
The home must have a bbox, in which the sites are placed.
"""

import argparse
import base64
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np
import psutil

from benchmarks.running import against
from benchmarks.service import running
from tests import oversized
from tvws.geo.places import Box
from tvws.grid.generations import Generations
from tvws.storage.home import Home
from tvws.times import iso

MORE_SECONDS, MORE_MB = 2, 200
_CAP_SECONDS, _CAP_BYTES = 600, 4 * 2**30


def by_command(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak of memory in MB."""

    def capped() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (_CAP_SECONDS, _CAP_SECONDS))
        resource.setrlimit(resource.RLIMIT_DATA, (_CAP_BYTES, _CAP_BYTES))

    began, command = time.monotonic(), [sys.executable, "-m", "tvws", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, preexec_fn=capped)
    errors = process.stderr.read() if process.stderr else b""
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1) or b"Traceback" in errors:
        sys.exit(f"{' '.join(command)} failed: {errors.decode()[-500:]}")
    return time.monotonic() - began, usage.ru_maxrss / 1e3


def by_route(address: str, pid: int, file: Path) -> tuple[float, float]:
    """Seconds, and the service's peak of memory so far in MB."""
    body, began = {"content": base64.b64encode(file.read_bytes()).decode()}, time.monotonic()
    answer = httpx.post(f"{address}/v1/plan", json=body, timeout=_CAP_SECONDS)
    if answer.status_code not in (200, 400):
        sys.exit(f"{file.name} got status {answer.status_code}: {answer.text[:200]}")
    workers = [service := psutil.Process(pid), *service.children(recursive=True)]
    lines = (
        line for worker in workers for line in Path(f"/proc/{worker.pid}/status").read_text().splitlines()
    )
    return time.monotonic() - began, max(int(line.split()[1]) for line in lines if "VmHWM" in line) / 1e3


def write_sites(path: Path, box: Box, count: int) -> Path:
    places = np.random.default_rng(0).uniform((box.south, box.west), (box.north, box.east), (count, 2))
    rows = (f"Site {n},{lat:.5f},{lon:.5f},25,23,11,{n} Main St\n" for n, (lat, lon) in enumerate(places))
    path.write_text("Name,Lat,Lon,Height (ft),Tx power (dBm),Gain (dBi),Address\n" + "".join(rows))
    return path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path, help="One whose grid was built with --bbox or --near")
    parser.add_argument("files", type=Path, nargs="*")
    given = parser.parse_args()
    grid = Generations(Home(given.home)).current()
    box, at = Box(*grid.description.inputs.bbox), iso(grid.hours.start)
    flags, missed = ("--home", given.home, "--at", at), 0
    with tempfile.TemporaryDirectory() as folder, running(given.home, at, "portal") as (address, pid):
        files = given.files
        makers = oversized.READ | {name: make for name, (make, _) in oversized.REFUSED.items()}
        for name, make in makers.items() if not files else ():
            files = [*files, Path(folder, name)]
            files[-1].write_bytes(make())
        plain = write_sites(Path(folder, "plain.csv"), box, 1)
        for way, measure in {
            "plan": lambda file: by_command("plan", file, *flags),
            "export sites": lambda file: by_command("export", "sites", file, *flags),
            "/v1/plan": lambda file: by_route(address, pid, file),
        }.items():
            measure(plain)
            usual = np.array(measure(plain))
            more = {file.name: measure(file) - usual for file in files}
            for index, unit, most in ((0, "s", MORE_SECONDS), (1, "MB", MORE_MB)):
                worst = max(more, key=lambda name: more[name][index])
                missed += against(f"{way}: more {unit}, at worst ({worst})", more[worst][index], most)
        for command in (["plan"], ["export", "sites"]):
            for count in (1, 100, 1000):
                seconds, mb = by_command(*command, write_sites(plain, box, count), *flags)
                print(f"{' '.join(command)}, {count} sites: {seconds:.1f} s, {mb:.0f} MB", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
