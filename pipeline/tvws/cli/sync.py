"""`tvws sync`."""

from tvws.cli import options as opt
from tvws.settings import load_settings
from tvws.terminal import TERMINAL
from tvws.workflows import run as jobs


def sync(
    sources: opt.Sources = None,
    skip_bad_rows: opt.SkipBadRows = False,
    accept: opt.Accept = None,
    without: opt.Without = None,
    drop: opt.Drop = None,
    home: opt.HomePath = None,
) -> None:
    """Download the FCC's data, or load records from files.

    Example: tvws sync --from Current_LMS_Dump.zip --from microphones.csv
    """
    settings = load_settings(home=home)
    from tvws.workflows.sync_steps import read_overrides

    jobs.sync(
        settings, sources or [], read_overrides(skip_bad_rows, accept, drop, without), TERMINAL
    ).raise_if_failed()
