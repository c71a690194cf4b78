"""Fetching a file over HTTP into a cache: with retries, resumed, and only if it has changed."""

import json
import logging
import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import HTTPError, InvalidHeader
from urllib3.util import Retry

from tvws.errors import DownloadError, TvwsError
from tvws.progress import Announce, no_announcements
from tvws.settings import Settings
from tvws.storage import durable

log = logging.getLogger("tvws.download")

T = TypeVar("T")

MAX_WAIT_S = 600
MAX_DOWNLOAD_BYTES = 10 * 10**9

_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_BLOCK_BYTES = 2**16
# Of `dead_host_s`: a host that has never answered is tried again only within this, and must connect in it.
_RETRYING_SHARE = 0.25


class AbsentError(DownloadError):
    """The server has no such file."""


class _TransientError(Exception):
    """A failure that another try may not meet."""

    def __init__(self, cause: str, wait_s: float = 0, *, gained: bool = False) -> None:
        super().__init__(cause)
        self.wait_s, self.gained = wait_s, gained


@dataclass(frozen=True, slots=True)
class _Validators:
    """How the server named the bytes that a file holds. It is kept beside that file."""

    url: str
    etag: str | None = None
    modified: str | None = None

    @classmethod
    def of(cls, path: Path, url: str) -> Self:
        with suppress(OSError, ValueError, TypeError):
            if path.exists() and (found := cls(**json.loads(_beside(path).read_bytes()))).url == url:
                return found
        return cls(url)

    def save(self, path: Path) -> None:
        _beside(path).write_text(json.dumps(asdict(self)))

    @property
    def exact(self) -> str | None:
        """A weak tag cannot show that two ranges are of the same bytes."""
        return self.etag if self.etag and not self.etag.startswith("W/") else self.modified


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.json")


def forget(path: Path) -> None:
    """Have the next download fetch the file whole, whatever the server says of it."""
    _beside(path).unlink(missing_ok=True)


@dataclass(frozen=True, slots=True)
class HostStates:
    """What the downloads of one run have learnt, so that a dead host is waited for only once."""

    answered: set[str] = field(default_factory=set)
    dead: dict[str, str] = field(default_factory=dict)  # with the cause


class _HeadersByHost(HTTPAdapter):
    """Adds the operator's headers last, so that they win, and to a copy, so that no redirect has them."""

    def __init__(self, by_host: Mapping[str, Mapping[str, str]]) -> None:
        super().__init__()
        self._by_host = by_host

    def send(self, request: requests.PreparedRequest, *args: Any, **kwargs: Any) -> requests.Response:
        address, request = urlsplit(request.url or ""), request.copy()
        for host in (address.hostname or "", address.netloc.lower()):
            request.headers.update(self._by_host.get(host, {}))
        return super().send(request, *args, **kwargs)


class Downloader:
    """For one thread."""

    def __init__(
        self, settings: Settings, announce: Announce = no_announcements, hosts: HostStates | None = None
    ) -> None:
        self._settings, self._session = settings, requests.Session()
        self._announce, self._hosts = announce, hosts or HostStates()
        self._session.headers["User-Agent"] = settings.user_agent
        # Ranges and lengths must count the file's own bytes.
        self._session.headers["Accept-Encoding"] = "identity"
        for scheme in ("http://", "https://"):
            self._session.mount(scheme, _HeadersByHost(settings.request_headers))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._session.close()

    def size(self, url: str) -> int:
        """In bytes; 0 if the server does not say."""

        def ask() -> int:
            with self._request("HEAD", url, {}) as response:
                return _length(response)

        return self._retrying(url, ask)

    def fetch(
        self,
        url: str,
        path: Path,
        check: Callable[[Path], None],
        arrived: Callable[[int, int], None] = lambda done, total: None,
        headers: Mapping[str, str] = {},
    ) -> None:
        """Bring `path` up to date. It is replaced only by a whole file that `check` does not refuse."""
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_name(f".{path.name}.part")
        log.info("Fetching %s from %s", path.name, urlsplit(url).hostname)
        if not self._retrying(url, lambda: self._transfer(url, path, part, arrived, headers)):
            return
        try:
            check(part)
        except TvwsError as error:
            _discard(part)
            raise DownloadError(str(error).replace(str(part), url)) from None
        durable.flush(part)
        forget(path)
        part.replace(path)
        _beside(part).replace(_beside(path))

    def _retrying(self, url: str, attempt: Callable[[], T]) -> T:
        settings, host, began, failures = self._settings, urlsplit(url).netloc, time.monotonic(), 0
        if cause := self._hosts.dead.get(host):
            raise DownloadError(f"{url} was not tried, since its host {cause}")
        while True:
            try:
                return attempt()
            except _TransientError as error:
                failure = error
            except (requests.RequestException, HTTPError) as error:
                failure = _TransientError(cause_of(error))
            # A transfer that can be resumed further on is not failing, however often it breaks.
            failures += not failure.gained
            if failure.wait_s > MAX_WAIT_S:
                raise DownloadError(f"{url} {failure}, and asked for a wait of {failure.wait_s:.0f} s")
            wait_s = max(failure.wait_s, min(settings.backoff_s * 2 ** (failures - 1), MAX_WAIT_S))
            unheard_of = host not in self._hosts.answered
            too_late = time.monotonic() - began + wait_s > _RETRYING_SHARE * settings.dead_host_s
            if failures > settings.retries or (unheard_of and too_late):
                if unheard_of:
                    self._hosts.dead[host] = str(failure)
                raise DownloadError(f"{url} {failure} ({failures} {'tries' if failures > 1 else 'try'})")
            log.info("%s %s", host, failure)
            self._announce(f"Trying {host} again in {wait_s:.0f} s")
            time.sleep(wait_s)

    def _timeouts_s(self, host: str) -> tuple[float, float]:
        """To connect, and to be answered. A host that has been silent so far is given less."""
        usual_s, dead_s = self._settings.timeout_s, self._settings.dead_host_s
        if host in self._hosts.answered or "timeout_s" in self._settings.model_fields_set:
            return usual_s, usual_s
        return min(usual_s, _RETRYING_SHARE * dead_s), min(usual_s, dead_s)

    def _request(self, method: str, url: str, headers: dict[str, str]) -> requests.Response:
        host = urlsplit(url).netloc
        response = self._session.request(
            method, url, headers=headers, timeout=self._timeouts_s(host), stream=True
        )
        self._hosts.answered.add(host)
        status = response.status_code
        if status in (200, 206, 304) or (status == 416 and "Range" in headers):
            return response
        response.close()
        cause = f"answered {status} {response.reason}".strip()
        if status in _PASSING_STATUSES:
            raise _TransientError(cause, _retry_after_s(response))
        raise (AbsentError if status == 404 else DownloadError)(f"{url} {cause}")

    def _transfer(
        self,
        url: str,
        path: Path,
        part: Path,
        arrived: Callable[[int, int], None],
        more_headers: Mapping[str, str],
    ) -> bool:
        """False if `path` is up to date."""
        cached, partial = _Validators.of(path, url), _Validators.of(part, url).exact
        held = part.stat().st_size if partial else 0
        asked = {"If-None-Match": cached.etag, "If-Modified-Since": cached.modified}
        if held:
            asked = {"Range": f"bytes={held}-", "If-Range": partial}
        headers = {name: value for name, value in asked.items() if value}
        with self._request("GET", url, {**headers, **more_headers}) as response:
            if response.status_code == 304 and headers and not held:
                return False
            version = _Validators(url, response.headers.get("ETag"), response.headers.get("Last-Modified"))
            if response.status_code == 200:
                part.write_bytes(b"")
                # A range would count compressed bytes, so a compressed transfer is not resumed.
                so_far = _Validators(url) if _is_compressed(response) else version
                so_far.save(part)
                _receive(response, part, arrived, resumable_past=None)
                version.save(part)
            elif _continues(response, held) and version.exact in (partial, None):
                _receive(response, part, arrived, resumable_past=held)
            else:
                _discard(part)
                raise _TransientError(f"answered {response.status_code}, which does not fit what was asked")
        return True


def _continues(response: requests.Response, held: int) -> bool:
    """Whether it is all the rest of the file."""
    found = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", response.headers.get("Content-Range", ""))
    return (
        response.status_code == 206
        and not _is_compressed(response)
        and found is not None
        and (int(found[1]), int(found[2]) + 1) == (held, int(found[3]))
    )


def _receive(
    response: requests.Response, part: Path, arrived: Callable[[int, int], None], resumable_past: int | None
) -> None:
    with part.open("ab") as file:
        total = file.tell() + _length(response) if _length(response) else 0
        try:
            for block in response.iter_content(_BLOCK_BYTES):
                file.write(block)
                if max(file.tell(), total) > MAX_DOWNLOAD_BYTES:
                    _discard(part)
                    raise DownloadError(f"{response.url} is larger than {MAX_DOWNLOAD_BYTES // 10**9} GB")
                arrived(file.tell(), total)
        except requests.RequestException:
            gained = resumable_past is not None and file.tell() > resumable_past
            raise _TransientError(f"was cut off after {file.tell():,} bytes", gained=gained) from None


def _discard(part: Path) -> None:
    forget(part)
    part.unlink(missing_ok=True)


def _is_compressed(response: requests.Response) -> bool:
    return response.headers.get("Content-Encoding", "identity").lower() != "identity"


def _length(response: requests.Response) -> int:
    """Of the file's own bytes; 0 if that is not known."""
    text = response.headers.get("Content-Length", "")
    return int(text) if text.isdecimal() and not _is_compressed(response) else 0


def _retry_after_s(response: requests.Response) -> float:
    try:
        return Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except InvalidHeader:
        return 0


def cause_of(error: Exception) -> str:
    if isinstance(error, requests.Timeout):
        return "timed out"
    while isinstance(inner := error.__cause__ or error.__context__, Exception):
        error = inner
    return f"could not be reached: {getattr(error, 'strerror', None) or error}"
