"""One version of tvws, used only as a user can: in processes of its own."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx


@dataclass(frozen=True)
class Program:
    source: Path
    commit: str | None = None

    @property
    def environment(self):
        return os.environ | {"PYTHONPATH": str(self.source / "pipeline")}

    def python(self, *arguments, cwd=None):
        run = subprocess.run(
            [sys.executable, *map(str, arguments)],
            capture_output=True,
            text=True,
            timeout=300,
            env=self.environment,
            cwd=cwd,
        )
        assert run.returncode == 0, f"{arguments}\n{run.stdout}{run.stderr}"
        return run.stdout.strip()

    def run(self, folder, *arguments):
        """With the settings of that folder's tvws.toml."""
        return self.python("-m", "tvws", *arguments, cwd=folder)

    def json(self, folder, *arguments):
        return json.loads(self.run(folder, *arguments, "--json"))

    @contextmanager
    def serving(self, folder):
        command = [sys.executable, "-m", "tvws", "serve", "--port", "0"]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=self.environment, cwd=folder
        ) as server:
            try:
                address = server.stdout.readline().split()[1].partition("/v1")[0]
                with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                    yield client
            finally:
                server.terminate()


def differences(old, new, path=""):
    """Where `new` lacks a key of `old`, or has another value. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from differences(value, new[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{path}/{number}")
    elif old != new:
        yield f"{path} was {old!r} and is {new!r}"
