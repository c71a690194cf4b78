"""Serving the routes, on loopback unless a proxy secures them."""

import errno
import os
import socket
from collections.abc import Callable
from ipaddress import ip_address

import uvicorn
from fastapi import FastAPI

from tvws.errors import InputError


def serve(app: FastAPI, host: str, port: int, announce: Callable[[str], None], *, behind_proxy: bool) -> None:
    """Runs until interrupted. `announce` is given the address once connections are accepted."""
    try:
        address = ip_address("127.0.0.1" if host.lower() == "localhost" else host)
    except ValueError:
        raise InputError(f"--host {host!r} is not an IP address such as 127.0.0.1 or 0.0.0.0") from None
    if not address.is_loopback and not behind_proxy:
        raise InputError(
            f"--host {host} would answer in plain HTTP; put TLS in front, and say --behind-proxy"
        )
    family, shown = (socket.AF_INET6, f"[{address}]") if address.version == 6 else (socket.AF_INET, address)
    try:
        listener = socket.create_server((str(address), port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRNOTAVAIL:
            raise InputError(f"--host {host} is not an address of this machine") from None
        raise InputError(
            f"port {port}: {os.strerror(error.errno or 0).lower()}; give another --port"
        ) from None
    with listener:
        # Otherwise a kept-alive connection waits 40 ms between an answer's headers and its body.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        announce(f"http://{shown}:{listener.getsockname()[1]}")
        uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
