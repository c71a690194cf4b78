"""Airflow, a Dask cluster and the lookup, as processes of this machine that listen on loopback."""

import json
import os
import random
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Self

import requests

from infra import passwords

DAGS = Path(__file__).resolve().parents[1] / "dags"
LOOPBACK = "127.0.0.1"

_START_S = 300
_STOP_S = 20
_PORTS = range(20000, 32768)
_CLAIMS: list[socket.socket] = []


class StackError(Exception):
    """A service did not start, or has ended."""


def free_port(preferred: int = 0) -> int:
    """A port that is still free when a service gets round to it, which takes Airflow half a minute.

    It lies below the range from which the system serves whoever asks for any port. Other callers, in this
    process or another, pass it over, since the UDP port of the same number is held until this one ends.
    """
    for port in filter(None, (preferred, *random.SystemRandom().sample(_PORTS, 200))):
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind((LOOPBACK, port))
            socket.create_server((LOOPBACK, port)).close()
        except OSError:
            claim.close()
        else:
            _CLAIMS.append(claim)
            return port
    raise StackError(f"no port from {_PORTS[0]} to {_PORTS[-1]} is free")


def airflow_environment(folder: Path) -> dict[str, str]:
    return {
        "AIRFLOW_HOME": str(folder / "airflow"),
        "AIRFLOW__CORE__DAGS_FOLDER": str(DAGS),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
    }


class Stack:
    """Each service logs to `folder`/logs. Leaving the context stops them all."""

    def __init__(self, folder: Path, environment: Mapping[str, str]) -> None:
        self.folder, self.processes = folder, dict[str, subprocess.Popen[bytes]]()
        # None of the user's own settings may reach these services.
        inherited = {k: v for k, v in os.environ.items() if not k.upper().startswith(("TVWS_", "AIRFLOW"))}
        programs = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
        self.environment = inherited | {"PATH": programs, "no_proxy": LOOPBACK} | dict(environment)
        self.web = requests.Session()
        self.web.trust_env = False
        (folder / "logs").mkdir(parents=True, exist_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        for sent in (signal.SIGTERM, signal.SIGKILL):
            for process in self.processes.values():
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, sent)
            deadline = time.monotonic() + _STOP_S
            for process in self.processes.values():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(max(deadline - time.monotonic(), 0))

    def start(self, name: str, *command: object) -> subprocess.Popen[bytes]:
        with self.log(name).open("wb") as log:
            self.processes[name] = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.folder,
                env=self.environment,
                start_new_session=True,
            )
        return self.processes[name]

    def run(self, name: str, *command: object) -> None:
        if self.start(name, *command).wait():
            raise StackError(f"{name} failed; {self._last_words(name)}")
        del self.processes[name]

    def log(self, name: str) -> Path:
        return self.folder / "logs" / f"{name}.log"

    def check(self) -> None:
        for name, process in self.processes.items():
            if process.poll() is not None:
                raise StackError(f"{name} has ended; {self._last_words(name)}")

    def _last_words(self, name: str) -> str:
        lines = self.log(name).read_text("utf-8", "replace").splitlines()
        return "\n  ".join([f"{self.log(name)} ends:", *lines[-8:]])

    def wait_for(self, what: str, done: Callable[[], object], timeout_s: float = _START_S) -> None:
        deadline = time.monotonic() + timeout_s
        while time.monotonic() < deadline:
            self.check()
            with suppress(requests.RequestException):
                if done():
                    return
            time.sleep(0.5)
        raise StackError(f"waited {timeout_s:.0f} s for {what}; see {self.folder / 'logs'}")

    def start_dask(self, workers: int = 2) -> str:
        address = f"tcp://{LOOPBACK}:{(port := free_port())}"
        self.start("dask-scheduler", "dask", "scheduler", "--port", port, *_DASK_ON_LOOPBACK)
        for number in range(workers):
            self.start(f"dask-worker-{number + 1}", *worker_command(address))
        self.environment["TVWS_SCHEDULER"] = address
        return address

    def start_lookup(self, port: int) -> str:
        self.start("lookup", "tvws", "serve", "--port", port)
        return f"http://{LOOPBACK}:{port}"

    def start_airflow(self, port: int) -> tuple[str, str]:
        """Gives its address, and the password of `admin`."""
        address, made = f"http://{LOOPBACK}:{port}", passwords.generate()
        own = {
            "AIRFLOW__API__BASE_URL": address,
            "AIRFLOW__API_AUTH__JWT_SECRET": made["AIRFLOW_JWT_SECRET"],
            "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "false",
            "AIRFLOW__CORE__PARALLELISM": "4",
        }
        self.environment = airflow_environment(self.folder) | own | self.environment
        self.run("airflow-migrate", "airflow", "db", "migrate")
        self.start("airflow-api", "airflow", "api-server", "--host", LOOPBACK, "--port", port)
        self.start("airflow-dags", "airflow", "dag-processor")
        self.wait_for("Airflow", lambda: self.web.get(f"{address}/api/v2/version", timeout=10).ok)
        self.start("airflow-scheduler", "airflow", "scheduler", "--skip-serve-logs")
        logins = self.folder / "airflow/simple_auth_manager_passwords.json.generated"
        return address, json.loads(logins.read_text())["admin"]


_DASK_ON_LOOPBACK = ("--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0")


def worker_command(scheduler: str) -> list[str]:
    return ["dask", "worker", scheduler, "--nthreads", "1", "--memory-limit", "0", *_DASK_ON_LOOPBACK]
