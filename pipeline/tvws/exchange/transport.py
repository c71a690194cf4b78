"""Reaching a peer's files in a folder or over HTTPS, and its poll service."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol
from urllib.parse import unquote, urljoin, urlsplit

import requests
from requests.auth import HTTPBasicAuth

from tvws.errors import ExchangeError
from tvws.exchange import poll, xml
from tvws.exchange.ensemble import FILE_NAME
from tvws.settings import Peer
from tvws.sources.download import cause_of
from tvws.version import __version__

MAX_TRANSFER_S = 1800
BLOCK_BYTES = 2**20

_MAX_INDEX_BYTES = 16 * 2**20


class Files(Protocol):
    def listing(self) -> dict[str, str]:
        """Each file's name, with whatever else shows that it has changed."""

    def read(self, name: str) -> bytes: ...


def whole(blocks: Iterable[bytes], limit: int = xml.MAX_XML_BYTES) -> bytes:
    data, deadline = bytearray(), time.monotonic() + MAX_TRANSFER_S
    for block in blocks:
        data += block
        refuse_over(len(data), limit)
        if time.monotonic() > deadline:
            raise ExchangeError(f"it was still arriving after {MAX_TRANSFER_S // 60} minutes")
    return bytes(data)


def refuse_over(size: int, limit: int = xml.MAX_XML_BYTES) -> None:
    if size > limit:
        raise ExchangeError(f"it is larger than {limit // 2**20} MB")


def user_of(peer: Peer, url: str) -> str | None:
    return peer.user or unquote(urlsplit(url).username or "") or None


@contextmanager
def files_of(peer: Peer, timeout_s: float) -> Iterator[Files]:
    address = peer.files or ""
    if address.lower().startswith("sftp://"):
        from tvws.exchange.sftp import sftp_files

        with sftp_files(peer, address, timeout_s) as files:
            yield files
    else:
        yield Web(peer, address, timeout_s) if "://" in address else Folder(Path(address).expanduser())


@dataclass(frozen=True, slots=True)
class Folder:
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
class Web:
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
        return self._request(self.url, poll.write_request(poll.Request(transaction_id)))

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
                return whole(response.iter_content(2**14), limit)
        except OSError as error:
            raise ExchangeError(f"{url} {cause_of(error)}") from None
