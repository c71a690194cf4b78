"""A TV white space database. The names in `__all__` are the whole public Python API."""

from tvws.api import channels, open_grid
from tvws.errors import TvwsError
from tvws.version import __version__

__all__ = ["TvwsError", "__version__", "channels", "open_grid"]
