"""One command of tvws, timed by stage, with the memory of all its processes."""

import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import psutil

START = "2014-07-10T00:00Z"
ROOT = Path(__file__).parents[1]

# A stage ends at the line that says so.
_ENDS = {
    r"Snapshot ": "starting, and reading the records",
    r"contours: 100%": "starting the workers, and contours",
    r"squares: 100%": "compiling, and squares",
    r"schedules: 100%": "overviews and bookings",
    r"Grid ": "checks and publishing",
}


@dataclass
class Run:
    seconds: float = 0
    peak_mb: float = 0
    client_mb: float = 0
    worker_mb: float = 0  # the largest
    disk_mb: float = 0
    stages: dict[str, float] = field(default_factory=dict)


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    peak_mb: float


def cost_of(source: Path, *arguments: object) -> Cost:
    """Of one Python process on that source. An installed release has its bytecode, so it may be written."""
    environment = os.environ | {"PYTHONPATH": str(source / "pipeline"), "PYTHONDONTWRITEBYTECODE": ""}
    began = time.monotonic()
    with tempfile.TemporaryFile("w+") as output:
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            output.seek(0)
            sys.exit(output.read()[-1000:])
    return Cost(time.monotonic() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000)


def released_source(folder: Path, commit: str) -> Path:
    """A released commit's files, from this clone's history."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def cold_run(
    home: Path,
    records: Sequence[object],
    *flags: object,
    workers: int = 2,
    compiled: str = "",
    source: Path = ROOT,
) -> Run:
    """`compiled` is a folder in which to keep the compiled code; by default there is none."""
    if home.exists():
        sys.exit(f"{home} exists, and a cold build needs a new home")
    sources = [part for each in records for part in ("--from", each)]
    with tempfile.TemporaryDirectory() as nothing:
        arguments = ["run", "--start", START, *sources, *flags]
        return timed(home, arguments, workers=workers, compiled=compiled or nothing, source=source)


def timed(home: Path, arguments: Sequence[object], *, workers: int = 2, compiled: str, source: Path) -> Run:
    command, run, lines = [sys.executable, "-m", "tvws", *arguments, "--home", home], Run(), []
    own = {"NUMBA_CACHE_DIR": compiled, "TVWS_WORKERS": str(workers), "PYTHONPATH": str(source / "pipeline")}
    own["PYTHONDONTWRITEBYTECODE"] = ""  # An installed release has its bytecode.
    began = time.monotonic()
    with subprocess.Popen(
        list(map(str, command)),
        env=os.environ | own,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        threading.Thread(target=_watch, args=(process, run), daemon=True).start()
        for line in process.stdout or ():
            lines.append(line)
            for name in (name for sign, name in _ENDS.items() if re.match(sign, line)):
                run.stages[name] = time.monotonic() - began - sum(run.stages.values())
    run.seconds = time.monotonic() - began
    if process.returncode:
        sys.exit("".join(lines[-5:]))
    files = {(stat := path.lstat()).st_ino: stat.st_blocks for path in home.rglob("*")}
    run.disk_mb = sum(files.values()) * 512 / 1e6
    return run


def _watch(process: subprocess.Popen[str], run: Run) -> None:
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(process.pid)
            sizes = [each.memory_info().rss / 1e6 for each in (parent, *parent.children(recursive=True))]
            run.peak_mb, run.client_mb = max(run.peak_mb, sum(sizes)), max(run.client_mb, sizes[0])
            run.worker_mb = max([run.worker_mb, *sizes[1:]])
        time.sleep(0.5)


def against(name: str, figure: float, target: float, *, at_least: bool = False) -> bool:
    """Prints the figure, and gives whether it misses."""
    missed = bool(figure < target if at_least else figure > target)
    bound = f"at {'least' if at_least else 'most'} {target:g}"
    print(f"{name:58}{figure:9.{2 * (figure < 100)}f}   target {bound}{', MISSED' * missed}", flush=True)
    return missed
