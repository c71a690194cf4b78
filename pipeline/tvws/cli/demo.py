"""The demo command."""

import json
import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from tvws.cli import views
from tvws.report import Report
from tvws.storage.home import Home
from tvws.terminal import progress_display, say
from tvws.times import now


def demo(
    home: Annotated[Path, Option(metavar="FOLDER", help="A new folder, or an earlier demo's.")] = Path(
        "tvws-demo"
    ),
    rules: Annotated[
        str | None, Option(metavar="NAME", help="fcc-2011 for the first rules. [default: today's]")
    ] = None,
) -> None:
    """Run the whole chain, offline, on a made-up sample.

    Example: tvws demo
    """
    say("Building a grid for Maine from made-up stations, terrain and registrations.")
    from tvws.demo.run import run_demo
    from tvws.demo.sample import LICENCE, PORTABLE_ID
    from tvws.lookup.paws.rpc import example

    with progress_display() as progress:
        shown = run_demo(Home(home.expanduser()), Report(), now(), progress, rules)
    tvws, place, there = (
        _command(),
        f"{shown.answer.lat} {shown.answer.lon}",
        f"--home {shlex.quote(str(home))}",
    )
    asking = json.dumps(example(PORTABLE_ID, shown.answer.lat, shown.answer.lon), separators=(",", ":"))
    say(
        "",
        *views.answer(shown.answer),
        f"Map: {shown.map}",
        f"A token for radios: {shown.token}",
        f"A token for the portal's forms, where the call sign is {LICENCE}: {shown.registrant_token}",
        "",
        "Try next:",
        f"  {tvws} explain {place} {there}",
        f"  {tvws} channels {place} --device portable_40mw --json {there}",
        f"  {tvws} serve {there}    # then open http://127.0.0.1:8000/",
        f"  curl 'http://127.0.0.1:8000/v1/channels?lat={shown.answer.lat}&lon={shown.answer.lon}'",
        f"  curl http://127.0.0.1:8000/paws -H 'Authorization: Bearer {shown.token}' -d '{asking}'",
        f"  {tvws} run --help    # for real data",
    )


def _command() -> str:
    """How this same installation is called from the user's shell."""
    script, on_path = Path(sys.argv[0]), shutil.which("tvws")
    if script.stem != "tvws":
        return f"{shlex.quote(sys.executable)} -m tvws"
    if on_path and script.resolve() == Path(on_path).resolve():
        return "tvws"
    inside = script.absolute().is_relative_to(Path.cwd())
    return shlex.quote(os.path.relpath(script) if inside else str(script))
