"""Real PostgreSQL servers on loopback, for as long as the tests need them."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psutil
import psycopg

from infra.stack import free_port
from tests.commands import lacking, wait_until

USER = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.


def find_programs():
    on_path = shutil.which("pg_ctl")
    found = [Path(on_path).resolve()] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"))
    return found[-1].parent if found else None


class Server:
    SPACED_PASSWORD = "two words@100%"  # of the role `spaced`, the only one that must give its password

    def __init__(self, folder):
        self.folder, self.data, self.port = folder, folder / "data", free_port()
        self.url, self.numbers = f"postgresql://tvws:secret@127.0.0.1:{self.port}", count()

    def run(self, program, *arguments):
        command = [find_programs() / program, "-D", self.data, *arguments]
        subprocess.run(command, user=USER, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)

    def execute(self, statement):
        with psycopg.connect(f"{self.url}/postgres", autocommit=True) as connection:
            connection.execute(statement)

    def ask(self, query):
        with psycopg.connect(f"{self.url}/postgres") as connection:
            return connection.execute(query).fetchone()[0]

    def new_url(self):
        schema = f"test{next(self.numbers)}"
        self.execute(f"CREATE SCHEMA {schema}")
        return f"{self.url}/postgres?options=-csearch_path%3D{schema}"

    def promote(self):
        self.run("pg_ctl", "promote", "--wait")

    def make_read_only(self):
        self.execute("ALTER SYSTEM SET default_transaction_read_only = on")
        self.run("pg_ctl", "reload")
        wait_until(lambda: self.ask("SHOW transaction_read_only") == "on")

    def stop(self):
        if (self.data / "postmaster.pid").exists():
            self.run("pg_ctl", "stop", "--mode=immediate")

    @contextmanager
    def frozen(self):
        """Its port still takes connections, and nothing answers on them."""
        main = psutil.Process(int((self.data / "postmaster.pid").read_text().split()[0]))
        main.suspend()
        processes = [main, *main.children()]
        try:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.resume()


@contextmanager
def running_postgres(standby_of=None):
    with tempfile.TemporaryDirectory() as folder:
        if USER:
            shutil.chown(folder, USER)
        server = Server(Path(folder))
        if standby_of:
            source = f"--dbname={standby_of.url}"
            server.run("pg_basebackup", source, "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
        else:
            server.run("initdb", "--username=tvws", "--auth=trust", "--no-sync", "-EUTF8", "--no-locale")
            rules = server.data / "pg_hba.conf"
            rules.write_text(f"host all spaced 127.0.0.1/32 scram-sha-256\n{rules.read_text()}")
        # Its clock is not on UTC, as a real server's often is not.
        options = f"-h 127.0.0.1 -p {server.port} -k {folder} -F -c timezone=America/Denver"
        server.run("pg_ctl", "start", "--wait", "--log", f"{folder}/log", "-o", options)
        try:
            if not standby_of:
                server.execute(f"CREATE ROLE spaced SUPERUSER LOGIN PASSWORD '{server.SPACED_PASSWORD}'")
            yield server
        finally:
            server.stop()


@contextmanager
def behind_pgbouncer(server):
    """Gives a URL whose clients take turns on two connections, a transaction at a time."""
    if not (program := shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")):
        lacking("PgBouncer is not installed")
    port, settings = free_port(), server.folder / "pgbouncer.ini"
    settings.write_text(
        f"[databases]\npostgres = host=127.0.0.1 port={server.port} user=tvws\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        "auth_type = any\npool_mode = transaction\ndefault_pool_size = 2\n"
    )
    with subprocess.Popen([program, "--quiet", settings], user=USER) as pooler:
        try:
            wait_until(lambda: psutil.Process(pooler.pid).net_connections())
            yield f"postgresql://tvws:secret@127.0.0.1:{port}/postgres"
        finally:
            pooler.kill()
