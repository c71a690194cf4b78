"""Reaching a peer's files over SFTP."""

import logging
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import paramiko
from paramiko.hostkeys import HostKeyEntry, InvalidHostKey

from tvws.errors import ExchangeError
from tvws.exchange.transfer import BLOCK_BYTES, read_within_limits, refuse_over, user_of
from tvws.settings import Peer

# Its thread would print a traceback for each failure that is also raised.
logging.getLogger("paramiko").addHandler(logging.NullHandler())

_FAILURES = (paramiko.SSHException, paramiko.SFTPError, OSError, EOFError, ValueError)


@contextmanager
def sftp_files(peer: Peer, address: str, timeout_s: float) -> Iterator["SftpFiles"]:
    """The host's key is checked before any credential is sent. Nothing in ~/.ssh is used."""
    url, user = urlsplit(address), user_of(peer, address)
    host, port = url.hostname or "", url.port or 22
    if not user or not (peer.password or peer.ssh_key):
        raise ExchangeError(f"{address} needs the settings user, and password or ssh_key")
    with paramiko.SSHClient() as client:
        client.set_missing_host_key_policy(_Fingerprint(peer.host_key))
        if key := _whole_key(peer.host_key or ""):
            client.get_host_keys().add(host if port == 22 else f"[{host}]:{port}", key.get_name(), key)
        try:
            client.connect(
                host,
                port,
                user,
                password=peer.password.get_secret_value() if peer.password else None,
                key_filename=str(peer.ssh_key) if peer.ssh_key else None,
                allow_agent=False,
                look_for_keys=False,
                timeout=timeout_s,
                banner_timeout=timeout_s,
                auth_timeout=timeout_s,
                channel_timeout=timeout_s,
            )
            session = _open(client, timeout_s)
        except paramiko.BadHostKeyException as error:
            raise _unknown(host, error.key) from None
        except paramiko.AuthenticationException:
            raise ExchangeError(f"{address} refused the credentials of {user}") from None
        except _FAILURES as error:
            raise ExchangeError(f"{address} could not be reached: {_cause(error)}") from None
        yield SftpFiles(session, re.sub(r"^/~(?=/|$)", ".", unquote(url.path)) or ".")


def _open(client: paramiko.SSHClient, timeout_s: float) -> paramiko.SFTPClient:
    """Unlike paramiko's own way, with a time limit from the first byte."""
    transport = client.get_transport()
    assert transport
    channel = transport.open_session(timeout=timeout_s)
    channel.settimeout(timeout_s)
    channel.invoke_subsystem("sftp")
    return paramiko.SFTPClient(channel)


@dataclass(frozen=True, slots=True)
class SftpFiles:
    session: paramiko.SFTPClient
    folder: str

    def listing(self) -> dict[str, str]:
        try:
            files = [
                each for each in self.session.listdir_attr(self.folder) if not stat.S_ISDIR(each.st_mode or 0)
            ]
        except _FAILURES as error:
            raise ExchangeError(f"the folder {self.folder} cannot be read: {_cause(error)}") from None
        return {each.filename: f"{each.st_size} {each.st_mtime}" for each in files}

    def read(self, name: str) -> bytes:
        try:
            with self.session.open(f"{self.folder.rstrip('/')}/{name}") as file:
                refuse_over(size := file.stat().st_size or 0)
                file.prefetch(size, max_concurrent_requests=64)
                return read_within_limits(iter(lambda: file.read(BLOCK_BYTES), b""))
        except _FAILURES as error:
            raise ExchangeError(f"it cannot be read: {_cause(error)}") from None


@dataclass(frozen=True)
class _Fingerprint(paramiko.MissingHostKeyPolicy):
    expected: str | None

    def missing_host_key(self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey) -> None:
        if key.fingerprint not in (each.rstrip("=") for each in (self.expected or "").split()):
            raise _unknown(hostname, key)


def _whole_key(text: str) -> paramiko.PKey | None:
    """From a line of a .pub file or of ssh-keyscan."""
    words = text.split()
    for kind, encoded in pairwise(words):
        try:
            if encoded.startswith("AAAA") and (entry := HostKeyEntry.from_line(f"host {kind} {encoded}")):
                return entry.key
        except (InvalidHostKey, *_FAILURES):
            raise ExchangeError("its setting host_key is not a whole key") from None
    return None


def _unknown(host: str, key: paramiko.PKey) -> ExchangeError:
    return ExchangeError(
        f"{host} has the host key {key.fingerprint}, which is not the peer's setting host_key; "
        "confirm it with the peer by another way before you set it"
    )


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error) or "the connection timed out or was closed"
