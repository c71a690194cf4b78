"""Running tvws as users do: in a process of its own."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
import pytest

COMMAND = [sys.executable, "-m", "tvws"]


def lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def tvws(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=240, **options
    )


@contextmanager
def serving(home, *flags, **options):
    command = [*COMMAND, "serve", "--port", "0", "--home", str(home.root), *map(str, flags)]
    usual = {name: value for name, value in os.environ.items() if name != "TVWS_PORTAL_PROCESSES"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=usual) as server:
        try:
            address = server.stdout.readline().split()[1].partition("/v1")[0]
            with httpx.Client(base_url=address, trust_env=False, timeout=30, **options) as client:
                client.server = server
                yield client
        finally:
            server.terminate()


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never came to pass"
        time.sleep(0.02)
