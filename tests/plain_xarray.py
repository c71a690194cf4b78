"""Reading as somebody does who has xarray but not tvws, and the simplest static host."""

import json
import subprocess
import sys
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec

from tests.commands import lacking

_WITHOUT_TVWS = 'import json, sys\nsys.modules["tvws"] = None\nimport numpy as np\nimport xarray as xr\n'

# The channels at the town's hall, before its booking and during it.
AT_THE_HALL = """
grid = xr.open_zarr(address, group="conus").sel(device_class="fixed_30m")
cell = grid.sel(lat=38.5002, lon=-98.4998, method="nearest").load()
masks = cell.static_mask & ~cell.schedule_mask.isel(schedule=cell.schedule_id)
result = [[n for n in range(64) if int(masks[hour]) >> n & 1] for hour in (17, 20)]
"""


def without_tvws(code, **variables):
    """Run the code in a process that cannot import tvws, and return its variable `result`."""
    if not find_spec("aiohttp"):
        lacking("aiohttp is not installed; run `make test`")
    given = "".join(f"{name} = {value!r}\n" for name, value in variables.items())
    script = f"{_WITHOUT_TVWS}{given}{code}\nprint(json.dumps(result))"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=240)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


@contextmanager
def static_host(folder):
    """What `python -m http.server` runs. It ignores ranges."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
