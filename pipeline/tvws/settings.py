"""Settings, from flags, then `TVWS_*` variables, then `tvws.toml` or the file `TVWS_CONFIG`."""

import logging
import os
import re
import tomllib
from ipaddress import ip_network
from operator import not_
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    HttpUrl,
    IPvAnyNetwork,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import (
    BaseSettings,
    NoDecode,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
    TomlConfigSettingsSource,
)

from tvws.errors import InputError
from tvws.geo.places import Box
from tvws.version import __version__

log = logging.getLogger("tvws.settings")

MAX_HOURS = 744
MAX_PROFILES = 32

_PRIVATE_NETWORKS = tuple(
    map(ip_network, ("127.0.0.0/8", "10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "::1/128", "fc00::/7"))
)
_MAY_BE_SECRET = (
    "peers",
    "registry",
    "store",
    "s3_endpoint",
    "s3_secret_key",
    "alert_webhook",
    "request_headers",
)

Download = Literal[
    "lms",
    "tvq",
    "uls_micro",
    "uls_broadcast",
    "uls_private",
    "uls_commercial",
    "uls_paging",
    "equipment",
    "wavedb",
]
Address = Annotated[str, AfterValidator(lambda text: str(HttpUrl(text)).rstrip("/"))]


def _code(text: str) -> str:
    if not re.fullmatch(r"[A-Z][A-Z\d]{3,4}", code := text.strip().upper()):
        raise ValueError("an administrator's code is a letter and three more letters or digits, such as KEYB")
    return code


def _private(text: str) -> str:
    """§15.713(j)(i) has the link between databases secured, and the files hold people's addresses."""
    url = urlsplit(text)
    if url.scheme == "http" and url.hostname in ("127.0.0.1", "::1", "localhost"):
        return text
    if url.scheme not in ("https", "sftp") or not url.hostname or url.port == 0:
        raise ValueError("an address begins with https:// or sftp://; http:// is for loopback only")
    if url.password is not None:
        raise ValueError("the password goes in the peer's setting password, not in the address")
    return text


def _on_the_web(text: str) -> str:
    if urlsplit(text).scheme == "sftp":
        raise ValueError("a poll service's address begins with https://")
    return text


def _tile_address(text: str) -> str:
    found = re.fullmatch(r"https?://(\{s\}\.)?[A-Za-z\d.-]+(:\d+)?/[!-~]*", text := text.strip())
    if not found or set(re.findall(r"\{(.*?)\}", text)) - {"s", "r"} != {"x", "y", "z"}:
        raise ValueError("an address of tiles has the form https://tiles.example.org/{z}/{x}/{y}.png")
    return text


def bucket_address(text: str) -> str:
    found = re.fullmatch(r"s3://([a-z\d][\w.-]+)((?:/[^/]+)*)/*", text.strip(), re.IGNORECASE)
    if not found or {".", ".."} & {*found[2].split("/")}:
        raise InputError("an address in a store has the form s3://bucket or s3://bucket/folder")
    return f"s3://{found[1]}{found[2]}"


def _unless_default(value: object) -> object:
    """For the settings that a home keeps, which leaving out does not undo."""
    return None if lower_case(value) == "default" else value


def _box(value: object) -> object:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else value
    if isinstance(text, str):
        Box.parse(text)
    return text


def _headers_of_a_host(value: object) -> object:
    if not isinstance(value, dict):
        raise ValueError('put headers under the host that is to get them: {"apps.fcc.gov" = {From = "..."}}')
    return value


def lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


Code = Annotated[str, AfterValidator(_code)]
HeaderValue = Annotated[str, Field(pattern=r"^[!-~]([ -~]*[!-~])?$")]
Host = Annotated[str, Field(pattern=r"^[a-z\d.-]+(:\d+)?$"), BeforeValidator(lower_case)]
Headers = Annotated[
    dict[Annotated[str, Field(pattern=r"^[A-Za-z\d-]+$")], HeaderValue], BeforeValidator(_headers_of_a_host)
]
UserPath = Annotated[Path, AfterValidator(Path.expanduser)]


class Peer(BaseModel):
    """Another database."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    key: UserPath
    allow_sha1: bool = False
    files: Annotated[str, AfterValidator(lambda text: _private(text) if "://" in text else text)] | None = (
        None
    )
    poll: Annotated[str, AfterValidator(_private), AfterValidator(_on_the_web)] | None = None
    user: str | None = None
    password: SecretStr | None = None
    token: SecretStr | None = None
    ssh_key: UserPath | None = None
    host_key: str | None = None
    ca_file: UserPath | None = None


class DeviceSetting(BaseModel):
    """A device class of the operator's. It covers the devices of its kind with no higher an antenna."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    kind: Annotated[
        Literal["fixed", "portable", "coordinated", "mobile", "mode_1"], BeforeValidator(lower_case)
    ]
    eirp_dbm: int = Field(ge=0)
    antenna_m: float | None = Field(None, ge=0, le=1000, description="Above the ground")
    name: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_.-]{0,39}$"), BeforeValidator(lower_case)] | None = (
        None
    )

    haat_m: float | None = Field(
        None, gt=0, exclude_if=not_, description="Mobile: the HAAT that it stays under all over its fence"
    )
    master_dbm: int | None = Field(None, gt=0, exclude_if=not_, description="Mode I: its master's power")

    @model_validator(mode="after")
    def _fields_of_its_kind(self) -> Self:
        if self.kind != "mode_1" and (self.antenna_m is None) != (self.kind == "portable"):
            raise ValueError("a fixed device has an antenna_m, and a portable one has none")
        if (self.haat_m is None) == (self.kind == "mobile"):
            raise ValueError("a mobile device has a haat_m, and no other has")
        if (self.master_dbm is None) == (self.kind == "mode_1"):
            raise ValueError("a mode_1 device has a master_dbm, and no other has")
        return self


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="TVWS_",
        env_ignore_empty=True,
        env_nested_delimiter="__",
        extra="forbid",
        frozen=True,
    )

    home: Path = Path("tvws-data")
    terrain: Annotated[tuple[str, ...], NoDecode] = ()
    download_terrain: bool = True
    canopy_m: Annotated[Annotated[float, Field(ge=0, le=100)] | None, BeforeValidator(_unless_default)] = None
    outline: Annotated[Path | None, BeforeValidator(_unless_default)] = None
    bbox: Annotated[str | None, BeforeValidator(_box), BeforeValidator(_unless_default)] = None
    rules: Annotated[str | None, BeforeValidator(_unless_default)] = None
    devices: tuple[Annotated[DeviceSetting | None, BeforeValidator(_unless_default)], ...] = Field(
        (), max_length=MAX_PROFILES
    )
    hours: int = Field(96, ge=1, le=MAX_HOURS)
    workers: int | None = Field(None, ge=1)
    scheduler: str | None = None
    keep_days: float = Field(7, ge=0, le=36500)
    wait_s: float = Field(0, ge=0, le=86400)

    store: Annotated[str, AfterValidator(bucket_address)] | None = None
    store_sharing: bool = False
    s3_endpoint: Address | None = None
    s3_region: str | None = None
    s3_access_key: str | None = None
    s3_secret_key: SecretStr | None = None
    lease_s: float = Field(30, ge=1, le=3600)
    alert_webhook: SecretStr | None = None

    trial: bool = False
    max_record_age_days: int = Field(30, ge=1, le=36500)
    serve_refresh: bool = False
    serve_workers: int = Field(1, ge=1, le=256)
    tls_cert: UserPath | None = None
    tls_key: UserPath | None = None
    behind_proxy: bool = False
    proxies: Annotated[tuple[IPvAnyNetwork, ...], NoDecode] = _PRIVATE_NETWORKS
    rate_limit: float = Field(100, ge=0, le=1e9)
    rate_burst: float = Field(5000, ge=1, le=1e9)
    open_metrics: bool | None = None
    answer_log: str | None = None
    log_days: int = Field(30, ge=1, le=36500)
    log_mb: float = Field(1000, gt=0, le=1e9)
    portal_processes: bool = True
    portal_memory_mb: int = Field(4000, ge=100, le=10**6)
    operator_name: str | None = Field(None, max_length=200)
    operator_contact: str | None = Field(None, max_length=300)
    map_tiles: Annotated[str, AfterValidator(_tile_address)] | None = None
    map_credit: str | None = Field(None, max_length=300)
    cache_mb: float = Field(256, ge=0, le=1e6)

    registry: SecretStr | None = None
    registrar: Code = "TVWS"
    signing_key: UserPath | None = None
    outbox: UserPath | None = None
    peers: dict[Code, Peer] = {}
    max_events: int = Field(2000, ge=1)
    max_channel_km2_hours: float = Field(5e8, ge=0)
    max_removal: float = Field(0.1, ge=0, le=1)

    downloads: Annotated[tuple[Download, ...], NoDecode] = get_args(Download)
    sync_from: Annotated[tuple[UserPath, ...], NoDecode] = ()
    national_downloads: bool = True
    max_shrink: float = Field(0.05, ge=0, le=1)
    timeout_s: float = Field(60, gt=0, le=3600)
    retries: int = Field(4, ge=0, le=20)
    backoff_s: float = Field(2, ge=0, le=300)
    dead_host_s: float = Field(45, gt=0, le=86400)
    user_agent: HeaderValue = f"tvws/{__version__} (TV white space database)"
    request_headers: dict[Host, Headers] = Field({}, repr=False)
    lms_url: Address = "https://enterpriseefiling.fcc.gov/dataentry/api/download/dbfile/Current_LMS_Dump.zip"
    tvq_url: Address = "https://transition.fcc.gov/fcc-bin/tvq"
    uls_url: Address = "https://data.fcc.gov/download/pub/uls/complete"
    equipment_url: Address = "https://apps.fcc.gov/OETLabServices/getWhitespaceAuthorizations"
    wavedb_url: Address = "https://csv.wavedb.com"
    population: str | None = None
    population_url: Address = (
        "https://www2.census.gov/geo/docs/reference/cenpop2020/blkgrp/CenPop2020_Mean_BG.txt"
    )
    urban_blocks_url: Address = "https://www2.census.gov/geo/docs/reference/ua/2020_UA_BLOCKS.txt"
    copernicus_url: Address = "https://copernicus-dem-90m.s3.amazonaws.com"
    usgs_url: Address = "https://prd-tnm.s3.amazonaws.com/StagedProducts/Elevation"

    @field_validator("downloads", "proxies", mode="before")
    @classmethod
    def _split_names(cls, value: object) -> object:
        return value.lower().replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("peers", mode="before")
    @classmethod
    def _join_peers(cls, value: object) -> object:
        """Variables name a peer in lower case, and come after the file."""
        if not isinstance(value, dict) or not all(isinstance(each, dict) for each in value.values()):
            return value
        joined: dict[str, dict[str, object]] = {}
        for code, given in value.items():
            joined.setdefault(code.upper(), {}).update(given)
        return joined

    @field_validator("terrain", "sync_from", mode="before")
    @classmethod
    def _split_paths(cls, value: object) -> object:
        return re.split(f"{os.pathsep}(?!//)", value) if isinstance(value, str) else value

    @field_validator("home", "outline")
    @classmethod
    def _expand_user(cls, value: Path | None) -> Path | None:
        return value and value.expanduser()

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return init_settings, env_settings, TomlConfigSettingsSource(settings_cls, _settings_file())


def _settings_file() -> Path:
    if not (named := os.environ.get("TVWS_CONFIG")):
        return Path("tvws.toml")
    if not (path := Path(named).expanduser()).is_file():
        raise InputError(f"TVWS_CONFIG names {path}, which is not a file")
    return path


def load_settings(**flags: Any) -> Settings:
    """Settings with the flags that were given (not None) on top."""
    try:
        found = Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        cause = "there is no such setting" if fault["type"] == "extra_forbidden" else fault["msg"].lower()
        if fault["loc"][0] in (*_MAY_BE_SECRET, "devices"):
            name = ".".join(str(part) for part in fault["loc"] if part != "[key]")
        else:
            name = f"{fault['loc'][0]} = {fault['input']!r}"
        raise InputError(f"setting {name}: {fault.get('ctx', {}).get('error') or cause}") from None
    except SettingsError as error:
        raise InputError(f"a TVWS_ variable cannot be read: {error}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{_settings_file()} is not valid TOML in UTF-8: {error}") from None
    # Only their names, since some values are secret.
    log.info(
        "The home is %s; these are set: %s", found.home, ", ".join(sorted(found.model_fields_set)) or "none"
    )
    return found
