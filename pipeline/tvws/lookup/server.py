"""Serving the routes on loopback."""

import os
import socket
from collections.abc import Callable

import uvicorn
from fastapi import FastAPI

from tvws.errors import InputError

HOST = "127.0.0.1"


def serve(app: FastAPI, port: int, announce: Callable[[str], None]) -> None:
    """Runs until interrupted. `announce` is given the address once connections are accepted."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(
            f"port {port}: {os.strerror(error.errno or 0).lower()}; give another --port"
        ) from None
    with listener:
        # Otherwise a kept-alive connection waits 40 ms between an answer's headers and its body.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        announce(f"http://{HOST}:{listener.getsockname()[1]}")
        uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
