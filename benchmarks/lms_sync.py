"""Time and memory of syncing a generated LMS dump of real size, and of one a tenth as large.

python -m benchmarks.lms_sync FOLDER

FOLDER holds real LMS tables. The header and first row of each give the generated rows their true width.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

TARGET_S, TARGET_MB, TARGET_RATIO = 120, 2000, 10

Row = dict[str, object]


@dataclass(frozen=True)
class Shape:
    """The row counts reported for the dumps of 2026, and about as many licensed TV stations as there are."""

    filings: int = 1_250_000
    facilities: int = 181_000
    antennas: int = 339_000
    stations: int = 11_400

    def tenth(self) -> "Shape":
        return Shape(self.filings // 10, self.facilities // 10, self.antennas // 10, self.stations // 10)

    def service(self, facility: int) -> str:
        """Two facilities in five are TV, most of them long gone; the rest are radio."""
        return ("DTV", "LPD", "LPT", "LPT")[facility % 4] if facility < self.facilities * 0.4 else "FM"


def _id(kind: str, number: int) -> str:
    return hashlib.md5(f"{kind}{number}".encode(), usedforsecurity=False).hexdigest()


def _facilities(shape: Shape) -> Iterator[Row]:
    for n in range(shape.facilities):
        named = {
            "facility_id": n + 1,
            "callsign": f"K{n}",
            "service_code": shape.service(n),
            "channel": 2 + n % 35,
        }
        yield named | {
            "facility_status": "LICEN" if n < shape.stations or shape.service(n) == "FM" else "FVOID",
            "primary_station": n - 1 if n % 4 == 2 else "",
        }


def _versions(shape: Shape) -> Iterator[Row]:
    """Every facility has two licences, then renewals, permits and superseded versions."""
    kinds = ("L L2C Y", "L MOD Y", "L REN Y", "C CP Y", "L L2C N", "S STA Y", "C MOD N")
    for n in range(shape.filings):
        turn, facility = divmod(n, shape.facilities)
        yield dict(
            zip(("auth_type_code", "purpose_code", "active_ind"), kinds[turn].split(), strict=True)
        ) | {
            "filing_version_id": _id("filing", n),
            "license_filing_id": _id("licence", facility),
            "service_code": shape.service(facility),
            "status_date": f"{2010 + turn}-01-01 00:00:00.0",
        }


def _locations(shape: Shape) -> Iterator[Row]:
    for n in range(shape.antennas):
        town = n % shape.facilities // 4
        yield {"aloc_aapp_application_id": _id("filing", n), "aloc_loc_record_id": _id("location", n)} | {
            "aloc_lat_deg": 30 + town % 17,
            "aloc_lat_mm": n % 4 * 19,
            "aloc_long_deg": 80 + town % 41,
            "aloc_long_mm": town % 59,
            "aloc_geo_coord": "0" * 50,  # as wide as a real one, but no position
        }


def _tables(shape: Shape) -> dict[str, Iterable[Row]]:
    def each(count: int, row: Callable[[int], Row]) -> Iterator[Row]:
        return map(row, range(count))

    def party(n: int) -> Row:
        facility = n % shape.facilities
        return {
            "afac_application_id": _id("filing", n),
            "afac_facility_id": facility + 1,
            "afac_channel": 2 + facility % 35,
        }

    def application(n: int) -> Row:
        named: Row = {
            "aapp_application_id": _id("filing", n),
            "channel_sharing_ind": "N",
            "dts_reference_ind": "",
        }
        return named | {f"other_{column}": "2024-07-15 16:07:46.422" * (column < 6) for column in range(28)}

    def antenna(n: int) -> Row:
        ids: Row = {
            "aant_aloc_loc_record_id": _id("location", n),
            "aant_antenna_record_id": _id("antenna", n),
        }
        return ids | {"aant_antenna_type_code": "DIR" if n % 3 else "ND"}

    return {
        "facility": _facilities(shape),
        "license_filing_version": _versions(shape),
        "application_facility": each(shape.filings, party),
        "application": each(shape.filings, application),
        "app_location": _locations(shape),
        "app_antenna": each(shape.antennas, antenna),
        "app_antenna_frequency": each(
            shape.antennas, lambda n: {"aafq_aant_antenna_record_id": _id("antenna", n)}
        ),
        "app_antenna_field_value": (
            {
                "aafv_aant_antenna_record_id": key,
                "aafv_azimuth": bearing,
                "aafv_field_value": 1 - bearing / 500,
            }
            for key in (_id("antenna", n) for n in range(shape.antennas) if n % 3)
            for bearing in range(0, 360, 10)
        ),
    }


def write_dump(path: Path, real: Path, shape: Shape) -> int:
    """Returns its size unpacked."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, rows in _tables(shape).items():
            model: Row = {}
            if (file := real / f"{name}.dat").exists():
                header, first = (each.strip().split("|") for each in file.read_text().split("|^|")[:2])
                model = dict(zip(header, first, strict=True))
            full = (model | row for row in rows)
            first_row = next(full)
            with archive.open(f"{name}.dat", "w", force_zip64=True) as member:
                block: list[Iterable[object]] = [first_row, first_row.values()]
                while block:
                    member.write("".join("|".join(map(str, each)) + "|^|\r\n" for each in block).encode())
                    block = [row.values() for row in islice(full, 10_000)]
        return sum(each.file_size for each in archive.infolist())


def sync(dump: Path, home: Path) -> tuple[float, float, int]:
    """Seconds, peak megabytes, and the stations in the snapshot."""
    began = time.monotonic()
    command = [sys.executable, "-m", "tvws", "sync", "--from", dump, "--home", home]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit("the sync failed")
    manifest = json.loads((home / "snapshots/current/manifest.json").read_text())
    return time.monotonic() - began, usage.ru_maxrss / 1000, manifest["tables"]["stations"]["rows"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    real, times = parser.parse_args().folder, []
    print(f"{'applications':>12}{'unpacked MB':>13}{'stations':>10}{'seconds':>9}{'peak MB':>9}")
    for shape in (Shape().tenth(), Shape()):
        with tempfile.TemporaryDirectory() as folder:
            size = write_dump(Path(folder, "dump.zip"), real, shape)
            seconds, peak_mb, stations = sync(Path(folder, "dump.zip"), Path(folder, "home"))
        print(
            f"{shape.filings:12,}{size / 1e6:13,.0f}{stations:10,}{seconds:9.1f}{peak_mb:9,.0f}", flush=True
        )
        if stations != shape.stations:
            sys.exit(f"the dump holds {shape.stations:,} stations")
        times.append(seconds)
    print(f"{seconds / TARGET_S:.2f} of the time target, {peak_mb / TARGET_MB:.2f} of the memory target")
    print(f"Ten times the rows took {times[1] / times[0]:.1f} times as long")
    return int(seconds > TARGET_S or peak_mb > TARGET_MB or times[1] / times[0] > TARGET_RATIO)


if __name__ == "__main__":
    sys.exit(main())
