"""The map's pictures, kept by what decides them."""

from collections import OrderedDict

from fastapi import Request, Response

from tvws.portal.lanes import Job, Lane
from tvws.storage import hashing
from tvws.version import __version__

_MAX_BYTES = 64 * 2**20
_ENTRY_BYTES = 300  # beside its picture


class PictureCache:
    def __init__(self, lane: Lane) -> None:
        self._lane = lane
        self._pictures: OrderedDict[str, bytes] = OrderedDict()  # by their tags, the last used last
        self._size = 0

    async def picture(
        self, request: Request, revision: str, job: Job, *arguments: object, lasting: bool
    ) -> Response:
        """`revision` and the arguments decide it. Unless it is `lasting`, a browser asks each time."""
        tag = f'"{hashing.digest([__version__, revision, job.__name__, repr(arguments)])[:32]}"'
        headers = {"ETag": tag, "Cache-Control": "max-age=86400" if lasting else "no-cache"}
        if tag in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        if (png := self._pictures.get(tag)) is None:
            reply = await self._lane.reply(request, job, *arguments)
            # Something may have been accepted or published while it waited.
            if reply.status != 200 or reply.revision != revision:
                return reply.response()
            png = reply.body
        self._keep(tag, png)
        return Response(png, media_type="image/png", headers=headers)

    def _keep(self, tag: str, png: bytes) -> None:
        if tag not in self._pictures:
            self._pictures[tag] = png
            self._size += len(png) + _ENTRY_BYTES
        self._pictures.move_to_end(tag)
        while self._size > _MAX_BYTES:
            self._size -= len(self._pictures.popitem(last=False)[1]) + _ENTRY_BYTES
