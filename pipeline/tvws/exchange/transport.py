"""Reaching a peer's files in a folder or over HTTPS, and its poll service."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol
from urllib.parse import urljoin

import requests
from requests.auth import HTTPBasicAuth

from tvws.errors import ExchangeError
from tvws.exchange import poll, xml
from tvws.exchange.ensemble import FILE_NAME
from tvws.exchange.transfer import read_within_limits, refuse_over, user_of
from tvws.settings import Peer
from tvws.storage.download import cause_of
from tvws.version import __version__

_MAX_INDEX_BYTES = 16 * 2**20


class PeerFiles(Protocol):
    def listing(self) -> dict[str, str]:
        """Each file's name, with whatever else shows that it has changed."""

    def read(self, name: str) -> bytes: ...


@contextmanager
def files_of(peer: Peer, timeout_s: float) -> Iterator[PeerFiles]:
    address = peer.files or ""
    if address.lower().startswith("sftp://"):
        from tvws.exchange.sftp import sftp_files

        with sftp_files(peer, address, timeout_s) as files:
            yield files
    else:
        yield (
            HttpsPeer(peer, address, timeout_s)
            if "://" in address
            else LocalPeerFiles(Path(address).expanduser())
        )


@dataclass(frozen=True, slots=True)
class LocalPeerFiles:
    path: Path

    def listing(self) -> dict[str, str]:
        try:
            found = {path.name: path.stat() for path in self.path.iterdir() if path.is_file()}
        except OSError as error:
            raise ExchangeError(f"the folder {self.path} cannot be read: {error.strerror}") from None
        return {name: f"{each.st_size} {each.st_mtime_ns}" for name, each in found.items()}

    def read(self, name: str) -> bytes:
        try:
            refuse_over((self.path / name).stat().st_size)
            return (self.path / name).read_bytes()
        except OSError as error:
            raise ExchangeError(f"it cannot be read: {error.strerror}") from None


@dataclass(frozen=True, slots=True)
class HttpsPeer:
    peer: Peer
    url: str
    timeout_s: float

    @property
    def _index(self) -> str:
        return self.url if self.url.endswith(("/", ".html", ".htm", ".txt")) else f"{self.url}/"

    def listing(self) -> dict[str, str]:
        """Any page that spells the standard names will do; its links are not followed."""
        page = self._request(self._index, limit=_MAX_INDEX_BYTES).decode("latin-1")
        return {found[0]: "" for found in FILE_NAME.finditer(page)}

    def read(self, name: str) -> bytes:
        return self._request(urljoin(self._index, name))

    def poll(self, transaction_id: str) -> bytes:
        return self._request(self.url, poll.write_request(poll.PollRequest(transaction_id)))

    def _request(self, url: str, soap: bytes | None = None, limit: int = xml.MAX_XML_BYTES) -> bytes:
        user, password = user_of(self.peer, url), self.peer.password
        secret = password.get_secret_value().encode() if password else None
        headers = {"Content-Type": poll.CONTENT_TYPE, "SOAPAction": f'"{poll.ACTION}"'} if soap else {}
        auth = HTTPBasicAuth(user.encode(), secret) if user and secret else None
        if soap and self.peer.token:
            auth = HTTPBasicAuth(b"token", self.peer.token.get_secret_value().encode())
        try:
            with requests.request(
                "POST" if soap else "GET",
                url,
                data=soap,
                headers=headers | {"User-Agent": f"tvws/{__version__}"},
                auth=auth,
                verify=str(self.peer.ca_file) if self.peer.ca_file else True,
                timeout=self.timeout_s,
                allow_redirects=False,  # One could lead off TLS.
                stream=True,
            ) as response:
                if response.status_code != 200:
                    raise ExchangeError(f"{url} answered {response.status_code} {response.reason}")
                length = response.headers.get("Content-Length", "")
                refuse_over(int(length) if length.isdecimal() else 0, limit)
                return read_within_limits(response.iter_content(2**14), limit)
        except OSError as error:
            raise ExchangeError(f"{url} {cause_of(error)}") from None
