"""`tvws serve`."""

import signal
import sys
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from tvws.cli import options as opt
from tvws.errors import InputError
from tvws.settings import load_settings
from tvws.terminal import say


def serve(
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 8000,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    workers: Annotated[int | None, Option(min=1, metavar="N", help="Processes. [default: 1]")] = None,
    only: Annotated[
        str | None, Option(metavar="lookup", help="Leave out the portal, and the routes for peers.")
    ] = None,
    tls_cert: Annotated[Path | None, Option(metavar="FILE", help="A certificate chain, in PEM.")] = None,
    tls_key: Annotated[Path | None, Option(metavar="FILE", help="Its key, unless that file has it.")] = None,
    behind_proxy: Annotated[
        bool, Option("--behind-proxy", help="A proxy adds TLS, so --host may be beyond loopback.")
    ] = False,
    refresh: Annotated[
        bool,
        Option(
            "--refresh", help="Also sync weekly, refresh the grid and exchange with peers, without Airflow."
        ),
    ] = False,
    home: opt.HomePath = None,
) -> None:
    """Answer radios (PAWS), people and programs (REST), peers and Prometheus.

    Example: tvws serve --port 8000
    """
    from tvws.portal.app import create_app
    from tvws.web.server import serve
    from tvws.workflows.refresher import background_refresh

    def announce(address: str) -> None:
        # Scripts read the address from the first line, and may stop reading there.
        say(f"Serving {address}/v1/channels?lat=&lon=&device=&at= and /paws; see /docs (Ctrl+C stops it)")
        with suppress(BrokenPipeError):
            say(*[f"The portal is at {address}/"] * (not only))

    if only is not None and only.lower() != "lookup":
        raise InputError(f"--only {only!r} is unknown; the one part that runs alone is lookup")
    settings = load_settings(
        home=home,
        serve_workers=workers,
        tls_cert=tls_cert,
        tls_key=tls_key,
        behind_proxy=behind_proxy or None,
        serve_refresh=refresh or None,
    )
    with ExitStack() as running:

        def started(address: str) -> None:
            announce(address)
            if settings.serve_refresh:
                # The server raises a SIGTERM again once it has stopped, and the jobs must be ended too.
                if signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
                    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
                running.enter_context(background_refresh(settings))

        serve(partial(create_app, settings, only_lookup=bool(only)), settings, host, port, started)
