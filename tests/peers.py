"""Stand-ins for other databases: their messages, and a real SFTP server on loopback."""

import asyncio
import threading
from contextlib import contextmanager
from datetime import timedelta

import asyncssh
from lxml import etree

from tests.administrator import TODAY, signer
from tvws.exchange.ensemble import Disposition, Ensemble, EnsembleItem, Scope
from tvws.exchange.reader import read_ensemble
from tvws.exchange.signature import TrustedKey, signed
from tvws.exchange.writer import write_ensemble
from tvws.geo.places import Position
from tvws.records.registrations import MicrophoneUse, Registration
from tvws.records.schedule import Schedule

EVENING = Schedule(start="2025-02-01T18:00", duration_s=3600)


def key(number, code="BBBB"):
    return f"250101{code}{number:07}"


def record(number, channel=21, code="BBBB", schedule=EVENING):
    use = MicrophoneUse(
        name="KAAA", channels=(channel,), places=((Position(38.51, -98.52),),), schedule=schedule
    )
    return Registration(id=key(number, code), registrar=code, uses=(use,))


def ensemble(scope, minute, records=(), deleted=(), code="BBBB", since=-1000):
    """As of a number of minutes into the day before."""
    items = [EnsembleItem(Disposition.ADD, each, TODAY) for each in records]
    items += [EnsembleItem(Disposition.DELETE, each, TODAY) for each in deleted]
    times = (TODAY + timedelta(days=-1, minutes=each) for each in (since, minute))
    return Ensemble(code, Scope(scope), *times, f"id{minute}", items)


def message(*records, scope="INC", minute=0, code="BBBB"):
    return write_ensemble(ensemble(scope, minute, records, code=code), signer(code))


def rewritten(data, *changes, code="BBBB"):
    """With each old text replaced by the new, and signed again."""
    root = etree.fromstring(data)
    root.remove(root[-1])
    text = etree.tostring(root).decode()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new)
    return signed([etree.fromstring(text)], signer(code))


def read(data, code="BBBB", **trust):
    return read_ensemble(data, code, TrustedKey(signer(code).key.public_key(), **trust), TODAY)


@contextmanager
def sftp_server():
    """Serves the file system to `peer`, by the password `open sesame` or by the key `client_key`."""
    host_key, client_key = (asyncssh.generate_private_key("ssh-ed25519") for _ in range(2))
    passwords = []

    class Doorman(asyncssh.SSHServer):
        def password_auth_supported(self):
            return True

        def validate_password(self, username, password):
            passwords.append(password)
            return (username, password) == ("peer", "open sesame")

    async def listen():
        keys = asyncssh.import_authorized_keys(client_key.export_public_key().decode())
        options = {"server_host_keys": [host_key], "authorized_client_keys": keys, "sftp_factory": True}
        return await asyncssh.listen("127.0.0.1", 0, server_factory=Doorman, gss_host=None, **options)

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    server = asyncio.run_coroutine_threadsafe(listen(), loop).result()

    class Running:
        url = f"sftp://peer@127.0.0.1:{server.get_port()}"
        public_key, fingerprint = host_key.export_public_key().decode(), host_key.get_fingerprint()
        private_key, passwords_seen = client_key.export_private_key(), passwords

    try:
        yield Running
    finally:
        loop.call_soon_threadsafe(server.close)
        asyncio.run_coroutine_threadsafe(asyncio.sleep(0.05), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
