"""Time and memory of publishing a large ensemble, and of verifying and applying it.

python -m benchmarks.ensemble RECORDS TERRAIN [--count N] [--registry URL]

RECORDS is a folder of protected-entity files. Its registrations are repeated, each copy a little later
and to the north, and every tenth record is a fixed device. The receiver knows the US stations.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

from tvws.geo.places import Position
from tvws.records.registrations import FixedDevice, MicrophoneUse, Registration, Scheduled, Use
from tvws.registry.registry import Registry
from tvws.times import now

TARGET_S, TARGET_MB = 60, 2000


def delayed(use: Use, seconds: int) -> Use:
    if not isinstance(use, Scheduled) or use.schedule is None:
        return use
    start = use.schedule.start + timedelta(seconds=seconds)
    return use.model_copy(update={"schedule": use.schedule.model_copy(update={"start": start})})


def repeated(real: Sequence[Registration], numbers: range) -> Iterator[Registration]:
    for number in numbers:
        model = real[number % len(real)]

        def moved(position: Position, by: float = number // len(real) / 10_000) -> Position:
            return Position(round(position.lat + by, 6), position.lon)

        uses = [
            use.model_copy(update={"places": tuple(tuple(map(moved, place)) for place in use.places)})
            if isinstance(use, MicrophoneUse)
            else use.model_copy(update={"position": moved(use.position)})
            for use in model.uses
        ]
        uses = [delayed(use, number // len(real)) for use in uses]
        if number % 10 == 0:
            site = moved(model.positions[0])
            uses = [FixedDevice(fcc_id="ABC-WS1", serial=f"S{number}", position=site, antenna_height_m=10)]
        yield Registration(id=f"260101AAAA{number:07}", registrant=model.registrant, uses=tuple(uses))


def run(folder: Path, *arguments: object, **settings: str) -> tuple[float, float]:
    """Seconds, and peak resident MB."""
    environment = os.environ | {f"TVWS_{name.upper()}": value for name, value in settings.items()}
    began = time.monotonic()
    command = [sys.executable, "-m", "tvws", *map(str, arguments)]
    process = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"tvws {arguments[0]} failed")
    return time.monotonic() - began, usage.ru_maxrss * 1024 / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", type=Path)
    parser.add_argument("terrain", type=Path)
    parser.add_argument("--count", type=int, default=50_000)
    parser.add_argument("--registry", default="", help="an empty PostgreSQL database for the receiver")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(folder, "sync", "--from", given.records.absolute(), home="real")
        real = Registry(folder / "real/registry.sqlite").registrations()
        sender = Registry(folder / "sender/registry.sqlite")
        for start in range(0, given.count, 1000):  # A child's peak counts this process's at the fork.
            sender.load(list(repeated(real, range(start, min(start + 1000, given.count)))), now())
        ours = {"home": "sender", "registrar": "AAAA"}
        theirs = {
            "home": "receiver",
            "registry": given.registry,
            "terrain": str(given.terrain.absolute()),
            "peers__aaaa__key": "sender/exchange/certificate.pem",
            "peers__aaaa__files": "sender/exchange/outbox",
        }
        run(folder, "exchange", "keygen", **ours)
        run(folder, "sync", "--from", given.records.absolute() / "tv_us.csv", **theirs)
        figures = {"publish": run(folder, "exchange", "publish", **ours)}
        # With no stations to check against, a pull only verifies and applies.
        alone = theirs | {"home": "alone", "registry": ""}
        figures["pull, verifying and applying"] = run(folder, "exchange", "pull", **alone)
        figures["pull, with our own checks"] = run(folder, "exchange", "pull", **theirs)
        run(folder, "exchange", "publish", "--full", **ours)
        figures["pull, the next full file"] = run(folder, "exchange", "pull", **theirs)
        [path] = folder.glob("sender/exchange/outbox/*.zip")
        [member] = zipfile.ZipFile(path).infolist()
        applied = len(Registry(folder / "receiver/registry.sqlite", given.registry or None).registrations())
    print(f"{applied:,} records applied, from {member.file_size / 1e6:.0f} MB of XML")
    for step, (seconds, megabytes) in figures.items():
        shares = f"{seconds / TARGET_S:.2f} and {megabytes / TARGET_MB:.2f} of the targets"
        print(f"{step:30}{seconds:5.0f} s {megabytes:6.0f} MB  {shares if 'pull' in step else ''}")
    missed = any(s > TARGET_S or mb > TARGET_MB for step, (s, mb) in figures.items() if "pull" in step)
    return int(missed or applied != given.count)


if __name__ == "__main__":
    sys.exit(main())
