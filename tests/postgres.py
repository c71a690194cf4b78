"""A real PostgreSQL server on loopback, for as long as the tests need it."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psycopg

from infra.stack import free_port


def find_programs():
    on_path = shutil.which("pg_ctl")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"))
    return found[-1].parent if found else None


class Server:
    def __init__(self, port):
        self.url, self.numbers = f"postgresql://tvws:secret@127.0.0.1:{port}", count()

    def new_url(self):
        schema = f"test{next(self.numbers)}"
        with psycopg.connect(f"{self.url}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE SCHEMA {schema}")
        return f"{self.url}/postgres?options=-csearch_path%3D{schema}"


@contextmanager
def running_postgres():
    # It refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            command = [find_programs() / program, "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        if user:
            shutil.chown(folder, user)
        port = free_port()
        run("initdb", "--username=tvws", "--auth=trust", "--no-sync", "--encoding=UTF8", "--no-locale")
        # Its clock is not on UTC, as a real server's often is not.
        options = f"-h 127.0.0.1 -p {port} -k {folder} -F -c timezone=America/Denver"
        run("pg_ctl", "start", "--wait", "--log", f"{folder}/log", "-o", options)
        try:
            yield Server(port)
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
