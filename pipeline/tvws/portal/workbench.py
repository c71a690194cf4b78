"""What a lane of the portal keeps loaded from one job to the next, and what a job gives back."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from fastapi import Response

from tvws.errors import InputError, MissingTerrainError
from tvws.grid.reader import Grid
from tvws.lookup.state import GridsByRevision, Revision
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.web.json_output import to_json

if TYPE_CHECKING:
    from tvws.jobs.answers.public_files import PublicFiles
    from tvws.jobs.public_status import StatusReader
    from tvws.portal.exact_answers import ExactAnswers
    from tvws.terrain.choice import TerrainChoice


class Reply(NamedTuple):
    """A response that can pass between processes."""

    body: bytes
    media_type: str = "application/json"
    status: int = 200
    headers: Mapping[str, str] | None = None
    cost: float = 0  # for the limit on rate, in requests, where only the job can tell
    failure: str | None = None  # for the operator
    revision: str = ""  # of the grid that a picture shows

    @staticmethod
    def json(content: object) -> "Reply":
        return Reply(to_json(content))

    def response(self) -> Response:
        return Response(self.body, self.status, self.headers, self.media_type)


class Workbench:
    """Its parts are imported when first used, so that the service itself never loads them."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.revision: Revision | None = None  # that the service read for the job in hand
        self._grids = GridsByRevision(Home.of(settings))
        self._terrain: tuple[str, TerrainChoice] | None = None  # with its generation's name

    @property
    def grid(self) -> Grid:
        """With all that was accepted since it was built."""
        return self._grids.at(self.revision)

    def terrain(self) -> "TerrainChoice":
        """That of the grid in service."""
        from tvws.jobs.saved_settings import with_settings_of_grid
        from tvws.terrain.choice import TerrainChoice

        about = self.grid.description
        if self._terrain is None or self._terrain[0] != about.generation:
            try:
                choice = TerrainChoice.of(with_settings_of_grid(self.settings, None, about.start))
                choice.check()
            except InputError as error:  # It is the operator's, and may name a path.
                raise MissingTerrainError(str(error)) from None
            self._terrain = about.generation, choice
        return self._terrain[1]

    @cached_property
    def exact_answers(self) -> "ExactAnswers":
        from tvws.portal.exact_answers import ExactAnswers

        return ExactAnswers(self.settings)

    @cached_property
    def public_files(self) -> "PublicFiles":
        from tvws.jobs.answers.public_files import PublicFiles

        return PublicFiles(Home.of(self.settings))

    @cached_property
    def status_reader(self) -> "StatusReader":
        from tvws.jobs.public_status import StatusReader

        return StatusReader(self.settings)
