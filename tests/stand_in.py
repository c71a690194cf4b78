"""A web server on loopback that stands in for the FCC's hosts and the terrain buckets, faults and all."""

import gzip
import hashlib
import threading
import time
from collections import defaultdict
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

from tests.files import write_tile

PAGE = b"<!DOCTYPE html><html><body>Access Denied</body></html>"


class Request(NamedTuple):
    method: str
    path: str
    headers: dict
    time: float
    status: int


class StandIn(ThreadingHTTPServer):
    """`faults[path]` is a list of what to do to the next requests; `always[path]` to all of them.

    A fault is a status, a status with headers, "cut" (half the body), "stall", or other bytes to send.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.always, self.log = {}, defaultdict(list), {}, []
        self.ranges, self.posted = True, []
        self.compressed = set()  # the paths that are served only to a client that takes gzip

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *failure):
        self.shutdown()
        self.server_close()

    @property
    def settings(self):
        names = ("lms", "tvq", "uls", "equipment", "wavedb", "copernicus", "usgs")
        return {f"{name}_url": f"{self.url}/{name}" for name in names}

    def statuses(self, path):
        return [each.status for each in self.log if each.path == path]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        self.key = "/".join([address.path, *parse_qs(address.query).get("state", [])])
        faults = server.faults[self.key]
        fault = faults.pop(0) if faults else server.always.get(self.key)
        body = fault if isinstance(fault, bytes) else server.files.get(self.key)
        if fault == "stall":
            time.sleep(0.6)
        if isinstance(fault, int | tuple):
            return self.answer(*(fault if isinstance(fault, tuple) else (fault, {})), PAGE)
        if body is None:
            return self.answer(404, {}, PAGE)
        headers = {"ETag": f'"{hashlib.sha256(body).hexdigest()[:16]}"'}
        if self.headers["If-None-Match"] == headers["ETag"]:
            return self.answer(304, headers, b"")
        if self.key in server.compressed:
            if "gzip" not in self.headers.get("Accept-Encoding", ""):
                return self.answer(403, {}, PAGE)
            body, headers["Content-Encoding"] = gzip.compress(body, mtime=0), "gzip"
        if server.ranges and self.headers["Range"] and self.headers["If-Range"] == headers["ETag"]:
            start = int(self.headers["Range"].removeprefix("bytes=").removesuffix("-"))
            if start >= len(body):
                return self.answer(416, {}, b"")
            headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
            return self.answer(206, headers, body[start:], cut=fault == "cut")
        return self.answer(200, headers, body, cut=fault == "cut")

    do_HEAD = do_GET

    def do_POST(self):
        self.server.posted.append(self.rfile.read(int(self.headers["Content-Length"])))
        self.do_GET()

    def answer(self, status, headers, body, cut=False):
        self.server.log.append(Request(self.command, self.key, dict(self.headers), time.monotonic(), status))
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in (headers | {"Content-Length": len(body)}).items():
                self.send_header(name, value)
            self.end_headers()
            if self.command != "HEAD" and status != 204:
                self.wfile.write(body[: len(body) // 2] if cut else body)

    def log_message(self, *arguments):
        pass


def copernicus_path(south, west):
    name = f"Copernicus_DSM_COG_30_{'NS'[south < 0]}{abs(south):02}_00_{'EW'[west < 0]}{abs(west):03}_00_DEM"
    return f"/copernicus/{name}/{name}.tif"


def tile_bytes(folder, south, west, height=500, per_degree=120):
    """As Copernicus cuts them: pixel centres on whole degrees, without the south row and east column."""
    step = 1 / per_degree
    path = write_tile(
        folder / "served", west, south + step, west + 1 - step, south + 1, lambda lat, lon: height, per_degree
    )
    return path.read_bytes()


def serve_copernicus(server, folder, corners, **options):
    for south, west in corners:
        server.files[copernicus_path(south, west)] = tile_bytes(folder, south, west, **options)
