"""Serving the routes: on loopback, with TLS, or behind a proxy."""

import errno
import gc
import os
import socket
import ssl
import tempfile
from collections.abc import Callable
from functools import partial
from ipaddress import ip_address

import uvicorn
from fastapi import FastAPI
from uvicorn.supervisors import Multiprocess

from tvws.errors import InputError
from tvws.settings import Settings
from tvws.web.http_protocol import KEEP_ALIVE_S, GuardedHttp
from tvws.web.metrics import FOLDER_VARIABLE

_CIPHERS = "ECDHE+AESGCM:ECDHE+CHACHA20"  # RFC 7525, section 4.2
_BACKLOG = 2048


def serve(
    make_app: Callable[[], FastAPI], settings: Settings, host: str, port: int, announce: Callable[[str], None]
) -> None:
    """Runs until interrupted. `announce` is given the address once connections are accepted."""
    _check_tls(settings)
    config = uvicorn.Config(
        partial(_ready_to_answer, make_app),
        factory=True,
        http=GuardedHttp,
        timeout_keep_alive=KEEP_ALIVE_S,
        ws="none",
        workers=settings.serve_workers,
        backlog=_BACKLOG,
        log_level="warning",
        access_log=False,  # Some radios put their token in the address.
        server_header=False,
        proxy_headers=settings.behind_proxy,
        forwarded_allow_ips=[str(proxy) for proxy in settings.proxies],
        ssl_certfile=settings.tls_cert,
        ssl_keyfile=settings.tls_key,
        ssl_ciphers=_CIPHERS,
        timeout_graceful_shutdown=10,
        timeout_worker_healthcheck=30,
    )
    with _listener(settings, host, port) as listener:
        shown, port = listener.getsockname()[:2]
        address = f"http{'s' * config.is_ssl}://{f'[{shown}]' if ':' in shown else shown}:{port}"
        if settings.serve_workers == 1:
            config.load()
            announce(address)
            uvicorn.Server(config).run([listener])
            return
        make_app()  # so that a faulty setting is reported once, not by each worker
        with tempfile.TemporaryDirectory(prefix="tvws-metrics-") as folder:
            os.environ[FOLDER_VARIABLE] = folder
            supervisor = Multiprocess(config, [listener])
            announce(address)
            supervisor.run()


def _ready_to_answer(make_app: Callable[[], FastAPI]) -> FastAPI:
    app = make_app()
    # Each full garbage collection would otherwise search all the code, and hold up every request meanwhile.
    gc.freeze()
    return app


def _listener(settings: Settings, host: str, port: int) -> socket.socket:
    try:
        address = ip_address("127.0.0.1" if host.lower() == "localhost" else host)
    except ValueError:
        raise InputError(f"--host {host!r} is not an IP address such as 127.0.0.1 or 0.0.0.0") from None
    if not (address.is_loopback or settings.behind_proxy or settings.tls_cert):
        raise InputError(
            f"--host {host} would answer in plain HTTP; give --tls-cert and --tls-key, "
            "or put TLS in front and say --behind-proxy"
        )
    family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
    try:
        listener = socket.create_server((str(address), port), family=family, backlog=_BACKLOG)
    except OSError as error:
        if error.errno == errno.EADDRNOTAVAIL:
            raise InputError(f"--host {host} is not an address of this machine") from None
        raise InputError(
            f"port {port}: {os.strerror(error.errno or 0).lower()}; give another --port"
        ) from None
    # Otherwise a kept-alive connection waits 40 ms between an answer's headers and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _check_tls(settings: Settings) -> None:
    certificate = settings.tls_cert
    key = settings.tls_key
    if certificate is None:
        if key:
            raise InputError("--tls-key needs --tls-cert")
        return
    if absent := [path for path in (certificate, key) if path and not path.is_file()]:
        raise InputError(f"there is no file {absent[0]}")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except ssl.SSLError:
        raise InputError(
            f"{certificate} and {key or 'the key in it'} are not a certificate and its own key, "
            "both in PEM and with no password"
        ) from None
