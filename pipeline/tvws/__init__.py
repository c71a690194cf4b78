"""A TV white space database. The names in `__all__` are the whole public Python API."""

from tvws.api import channels, channels_at, draw_map, open_grid, study, summary
from tvws.errors import TvwsError
from tvws.version import __version__

__all__ = ["TvwsError", "__version__", "channels", "channels_at", "draw_map", "open_grid", "study", "summary"]
