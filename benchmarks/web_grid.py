"""Plain xarray reads the contiguous states from `tvws serve`, with its default limits, while a radio asks.

The radio is at the reader's own address, so the two share one limit on rate. The reader has the lowest
priority, since a real one would use another machine's cores.
"""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import requests
import xarray as xr

from benchmarks.running import START, against
from benchmarks.service import TVWS

_BETWEEN_QUESTIONS_S = 0.1


def mean_channels(address: str) -> tuple[float, float]:
    """By the recipe of docs/grid.md. Returns the mean over the served cells, and the seconds taken."""
    began = time.monotonic()
    grid = xr.open_zarr(address, group="conus", chunks=None).sel(device_class="fixed_30m").isel(time=0)
    grid = grid.chunk(lat=1200, lon=1200)
    table = grid.schedule_mask.values
    taken = xr.apply_ufunc(table.take, grid.schedule_id, dask="parallelized", output_dtypes=["uint64"])
    count = xr.apply_ufunc(np.bitwise_count, grid.static_mask & ~taken, dask="parallelized")
    return float(count.where(grid.coverage > 0).mean(dtype="float64")), time.monotonic() - began


def radio_wait_ms(web: requests.Session, service: str) -> float:
    time.sleep(_BETWEEN_QUESTIONS_S)
    began = time.perf_counter()
    web.get(f"{service}/v1/channels?lat=38.5&lon=-98.5&at={START}", timeout=30).raise_for_status()
    return (time.perf_counter() - began) * 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path, help=f"with a national grid that starts at {START}")
    home = parser.parse_args().home
    command = [*TVWS, "serve", "--port", "0", "--home", str(home)]
    with ProcessPoolExecutor(1, initializer=os.nice, initargs=(19,)) as reader, requests.Session() as web:
        expected, folder_s = reader.submit(mean_channels, str(home / "grid/current")).result()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                service = server.stdout.readline().split()[1].partition("/v1")[0]
                address = web.get(f"{service}/v1/grid", timeout=60).json()["zarr_url"]
                alone_ms = [radio_wait_ms(web, service) for _ in range(300)]
                reading = reader.submit(mean_channels, address)
                beside_ms = []
                while not reading.done():
                    beside_ms.append(radio_wait_ms(web, service))
                mean, web_s = reading.result()
            finally:
                server.terminate()
    print(f"{mean:.3f} channels, in {folder_s:.0f} s from the folder and {web_s:.0f} s from the service")
    for name, waits_ms in (("alone", alone_ms), ("beside the reader", beside_ms)):
        median, worst = np.percentile(waits_ms, [50, 99])
        print(f"A radio's wait {name}: {median:.1f} ms, and {worst:.1f} ms at the 99th percentile")
    sys.exit(
        against("Difference from the folder's mean", abs(mean - expected), 1e-9)
        | against(
            "A radio's median wait, against its wait alone", np.median(beside_ms) / np.median(alone_ms), 2
        )
    )


if __name__ == "__main__":
    main()
