"""Each kept generation as a plain Zarr store over HTTP."""

import asyncio
import re

from fastapi import APIRouter, Request, Response

from tvws.grid.format import ZARR
from tvws.lookup.context import LookupContext
from tvws.portal.lanes import Lane
from tvws.portal.workbench import Reply, Workbench
from tvws.web.rate_limiter import address_of

BYTES_A_REQUEST = 250_000  # For the limit on rate, so many bytes count as one more request.

_LONGEST_DELAY_S = 5
_ONE_RANGE = re.compile(r"bytes=(?:(\d{1,18})-(\d{0,18})|-(\d{1,18}))", re.ASCII)
_HEADERS = {"Accept-Ranges": "bytes", "Cache-Control": "public, max-age=31536000, immutable"}


def zarr_routes(context: LookupContext, lane: Lane) -> APIRouter:
    router = APIRouter(include_in_schema=False)

    @router.get("/v1/generations/{generation}/{name:path}")
    async def generation_file(request: Request, generation: str, name: str) -> Response:
        # xarray gives up at a 429, so a reader is slowed down long before it would get one.
        await asyncio.sleep(min(context.limiter.bulk_delay_s(address_of(request.scope)), _LONGEST_DELAY_S))
        return await lane.answer(request, _file, generation, name, request.headers.get("Range", ""))

    return router


def zarr_url(request: Request, generation: str) -> str:
    return str(request.url_for("generation_file", generation=generation, name=ZARR))


def _file(bench: Workbench, generation: str, name: str, range_header: str) -> Reply:
    data = bench.public_files.read(generation, name)
    media_type = "application/json" if name.endswith(".json") else "application/octet-stream"
    wanted = _byte_range(range_header, len(data))
    if wanted is None:
        return Reply(data, media_type, 200, _HEADERS, len(data) / BYTES_A_REQUEST)
    if not wanted:
        return Reply(b"", media_type, 416, {"Content-Range": f"bytes */{len(data)}"})
    headers = _HEADERS | {"Content-Range": f"bytes {wanted.start}-{wanted.stop - 1}/{len(data)}"}
    return Reply(data[wanted.start : wanted.stop], media_type, 206, headers, len(wanted) / BYTES_A_REQUEST)


def _byte_range(header: str, size: int) -> range | None:
    """The bytes that a Range header asks for. None means the whole file, as RFC 9110 allows for any other."""
    if not (match := _ONE_RANGE.fullmatch(header)):
        return None
    first, last, suffix = match.groups()
    if suffix:
        return range(max(size - int(suffix), 0), size)
    return range(int(first), min(int(last or size) + 1, size))
