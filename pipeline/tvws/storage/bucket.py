"""Objects below a prefix in an S3-compatible store."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import obstore
from obstore import exceptions
from obstore.store import S3Store

from tvws.errors import StoreError
from tvws.settings import Settings, bucket_address
from tvws.storage.versioned import WritableFiles

LINKS_LAST = timedelta(hours=6)

_WRONG_REGION_CODES = ("AuthorizationHeaderMalformed", "IllegalLocationConstraintException")


@dataclass(frozen=True, slots=True)
class StoredObject:
    name: str
    size: int
    tag: str  # changes whenever the object does


@dataclass(frozen=True)
class Bucket(WritableFiles):
    name: str
    prefix: str  # empty, or ends with a slash
    store: S3Store = field(compare=False, repr=False)

    at_once = 16

    @classmethod
    def at(cls, address: str, settings: Settings) -> Self:
        """What the settings leave out comes from the usual AWS_ variables, or from the machine's role."""
        name, _, prefix = bucket_address(address).removeprefix("s3://").partition("/")
        secret = settings.s3_secret_key and settings.s3_secret_key.get_secret_value()
        if os.environ.get("AWS_PROFILE") and not (secret or os.environ.get("AWS_SECRET_ACCESS_KEY")):
            # It would go on with the machine's role, which may be another account's.
            raise StoreError(
                "AWS_PROFILE is set, but profiles are not read; set s3_access_key and s3_secret_key, or run "
                '`eval "$(aws configure export-credentials --format env)"`, or unset it'
            )
        given = {
            "endpoint": settings.s3_endpoint,
            "region": settings.s3_region,
            "access_key_id": settings.s3_access_key,
            "secret_access_key": secret,
        }
        config = tuple((key, str(value)) for key, value in given.items() if value)
        store = _connect(name, config, settings.timeout_s, settings.retries)
        return cls(name, prefix and f"{prefix}/", store)

    @property
    def address(self) -> str:
        return f"s3://{self.name}/{self.prefix}".rstrip("/")

    def below(self, folder: str) -> Self:
        return replace(self, prefix=f"{self.prefix}{folder}/") if folder else self

    def read(self, name: str) -> bytes | None:
        found = self.read_tagged(name)
        return found[0] if found else None

    def read_tagged(self, name: str) -> tuple[bytes, str] | None:
        with self._request():
            try:
                found = obstore.get(self.store, self.prefix + name)
            except FileNotFoundError as error:
                if "NoSuchBucket" in str(error):
                    raise
                return None
            tag = str(found.meta["e_tag"])
            return bytes(found.bytes()), tag

    def write(self, name: str, data: bytes | Path) -> None:
        with self._request():
            obstore.put(self.store, self.prefix + name, data)

    def write_if(self, name: str, data: bytes, tag: str | None) -> bool:
        """Only if the object still has that tag or, with no tag, does not exist."""
        mode: Any = "create" if tag is None else {"e_tag": tag}
        with self._request():
            try:
                obstore.put(self.store, self.prefix + name, data, mode=mode)
            except (exceptions.AlreadyExistsError, exceptions.PreconditionError):
                return False
        return True

    def share(self, name: str, source: Self, source_name: str) -> None:
        with self._request():
            obstore.copy(self.store, source.prefix + source_name, self.prefix + name)

    def objects(self) -> list[StoredObject]:
        with self._request():
            found = obstore.list(self.store, self.prefix or None).collect()
        return list(map(self._stored, found))

    def listing(self) -> tuple[list[str], list[StoredObject]]:
        """The folders and the objects directly below."""
        with self._request():
            found = obstore.list_with_delimiter(self.store, self.prefix or None)
        folders = [each.removeprefix(self.prefix) for each in found["common_prefixes"]]
        return folders, list(map(self._stored, found["objects"]))

    def is_empty(self) -> bool:
        """Of objects: SeaweedFS goes on listing a folder for a while after its last one is deleted."""
        with self._request():
            return next(iter(obstore.list(self.store, self.prefix or None, chunk_size=1)), None) is None

    def clear(self) -> None:
        self.delete([each.name for each in self.objects()])

    def delete(self, names: Sequence[str]) -> None:
        if names:
            with self._request():
                obstore.delete(self.store, [self.prefix + each for each in names])

    def every_stamp(self) -> Mapping[str, object]:
        return {each.name: (each.size, each.tag) for each in self.objects()}

    def link(self, name: str) -> str:
        """An address at which that one object can be read for a while, with no credentials."""
        with self._request():
            return obstore.sign(self.store, "GET", self.prefix + name, LINKS_LAST)

    def _stored(self, meta: Any) -> StoredObject:
        return StoredObject(meta["path"].removeprefix(self.prefix), meta["size"], meta["e_tag"])

    @contextmanager
    def _request(self) -> Iterator[None]:
        """Every request to the store is made within this, which makes its errors readable."""
        try:
            yield
        except (exceptions.BaseError, FileNotFoundError) as error:
            raise StoreError(f"the store {self.address} {_cause(error)}") from None


def _cause(error: Exception) -> str:
    text = str(error)
    code = re.search(r"<Code>(\w+)</Code>", text)
    if code and code[1] == "NoSuchBucket":
        return "has no such bucket; create it"
    if re.search(r"Received redirect|301 Moved|PermanentRedirect", text) or (
        code and code[1] in _WRONG_REGION_CODES
    ):
        region = re.search(r"<Region>([\w-]+)</Region>", text)
        return f"is in another region; set s3_region to {region[1] if region else 'that of its bucket'}"
    if isinstance(error, exceptions.PermissionDeniedError | exceptions.UnauthenticatedError):
        return f"refuses access ({code[1] if code else 'denied'}); check s3_access_key and s3_secret_key"
    if code:
        return f"answered {code[1]}"
    if re.search("/latest/(api|meta-data)", text):
        return "has no credentials; set s3_access_key and s3_secret_key"
    if re.search("Connect|TimedOut|timed out", text):
        return "cannot be reached; check s3_endpoint"
    return f"failed: {text.splitlines()[0]}"


@lru_cache(maxsize=8)
def _connect(name: str, config: tuple[tuple[str, str], ...], timeout_s: float, retries: int) -> S3Store:
    options: Any = dict(config)
    client: Any = {"timeout": timedelta(seconds=timeout_s), "allow_http": True}
    try:
        return S3Store(name, config=options, client_options=client, retry_config={"max_retries": retries})
    except exceptions.BaseError as error:
        raise StoreError(f"the store s3://{name} {_cause(error)}") from None
