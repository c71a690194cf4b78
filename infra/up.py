"""Run the scheduled pipeline on the made-up sample, until interrupted: python -m infra.up"""

import argparse
import shlex
import signal
import sys
import time
from functools import partial
from pathlib import Path

from infra.stack import Stack, StackError, free_port
from tvws.demo.landscape import VENUE
from tvws.demo.sample import write_sample
from tvws.errors import TvwsError
from tvws.storage import durable
from tvws.storage.home import Home
from tvws.times import now

say = partial(print, flush=True)


def prepare(folder: Path) -> Path:
    """Gives the settings file. Nothing is loaded or built here: that is left to the DAGs."""
    home, settings = Home(folder / "home"), folder / "tvws.toml"
    if not settings.exists():
        home.claim_for_demo()
        sample = write_sample(home.root / "sample", now())
        paths = {
            "home": home.root,
            "sync_from": sample.records,
            "terrain": sample.terrain,
            "outline": sample.outline,
        }
        durable.replace_text(settings, "".join(f"{name} = '''{path}'''\n" for name, path in paths.items()))
    return settings


def up(folder: Path) -> None:
    say("Starting Dask, the lookup and Airflow on made-up data; this takes a minute or two.")
    settings = prepare(folder)
    with Stack(folder, {"TVWS_CONFIG": str(settings)}) as stack:
        dask, lookup = stack.start_dask(), stack.start_lookup(free_port(8000))
        airflow, password = stack.start_airflow(free_port(8080))
        stack.start("airflow-cleanup", sys.executable, "-m", "tvws.scheduling.cleanup", "--daily")
        say(f"Airflow  {airflow} (user admin, password {password})", f"Dask     {dask}", sep="\n")
        say(f"Logs     {folder / 'logs'}", "Waiting for the DAGs to sync and build.", sep="\n")
        stack.wait_for("the first grid", lambda: stack.web.get(f"{lookup}/healthz", timeout=10).ok, 900)
        command = shlex.quote(str(Path(sys.executable).with_name("tvws")))
        say(
            "",
            "The grid is in service. Try, in another terminal:",
            f"  curl '{lookup}/v1/channels?lat={VENUE.lat}&lon={VENUE.lon}'",
            f"  curl {lookup}/metrics",
            f"  TVWS_CONFIG={shlex.quote(str(settings))} {command} status",
            "Ctrl+C stops everything.",
            sep="\n",
        )
        while True:
            time.sleep(1)
            stack.check()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path("tvws-up"), help="where all its state lives"
    )
    folder = parser.parse_args().folder.resolve()
    for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(each, signal.default_int_handler)
    try:
        with durable.folder_lock(folder, "`make up`"):
            up(folder)
    except KeyboardInterrupt:
        say("Stopped.")
    except (StackError, TvwsError) as error:
        sys.exit(f"tvws: {error}")


if __name__ == "__main__":
    main()
