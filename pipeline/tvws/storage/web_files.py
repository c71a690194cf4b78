"""Files below a web address."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import requests
from requests.adapters import HTTPAdapter
from urllib3.util import Retry

from tvws.errors import DownloadError
from tvws.storage.download import cause_of
from tvws.storage.versioned import Files

_TIMEOUT_S = 60
# It also waits for as long as a busy server asks.
_RETRY = Retry(total=5, connect=1, backoff_factor=0.5, status_forcelist=(502, 504), raise_on_status=False)


@dataclass(frozen=True)
class WebFiles(Files):
    url: str

    @property
    def address(self) -> str:
        return self.url

    def read(self, name: str) -> bytes | None:
        url = f"{self.url}/{name}"
        try:
            response = _session().get(url, timeout=_TIMEOUT_S)
        except requests.RequestException as error:
            raise DownloadError(f"{url} {cause_of(error)}") from None
        if response.status_code == 404:
            return None
        if response.status_code != 200:
            raise DownloadError(f"{url} answered {response.status_code}: {_reason(response)}")
        return response.content


@cache
def _session() -> requests.Session:
    session = requests.Session()
    for scheme in ("http://", "https://"):
        session.mount(scheme, HTTPAdapter(max_retries=_RETRY))
    return session


def _reason(response: requests.Response) -> str:
    """The message of a refusal by `tvws serve`, or else the status in words."""
    with suppress(ValueError, KeyError, TypeError):
        return str(response.json()["error"]["message"])
    return response.reason
