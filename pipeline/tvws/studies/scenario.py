"""A scenario: the changes that a study makes to the records and the rules, as a TOML file states them."""

import math
import re
import tomllib
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from tvws.errors import InputError
from tvws.rules import rule_set
from tvws.rules.channels import Band, ChannelSet, listed_channels
from tvws.rules.model import RuleSet
from tvws.rules.variants import NO_HEIGHT_LIMIT_M, ProtectedKind, RuleChanges, SeparationChange, with_changes
from tvws.settings import MAX_HOURS, MAX_PROFILES, DeviceSetting, lower_case
from tvws.storage.input_files import InputFile

FORMAT_VERSION = 1
MAX_BYTES = 4 * 2**20


Channels = Annotated[list[int], BeforeValidator(listed_channels)]
DeviceChannels = Annotated[list[Annotated[int, Field(le=51)]], BeforeValidator(listed_channels)]
Kilometres = Annotated[float, Field(ge=0, le=300)]
ContourLevels = dict[Band, Annotated[float, Field(ge=10, le=120)]]
AnyKind = Annotated[ProtectedKind, BeforeValidator(lower_case)]


class _Table(BaseModel):
    # A misspelt key must not pass for a change that had no effect.
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _lower_keys(cls, value: Any) -> Any:
        return {lower_case(key): each for key, each in value.items()} if isinstance(value, dict) else value


class StationName(_Table):
    call_sign: str = Field(min_length=1)
    on_channel: int | None = None  # Only its transmitters on this channel are meant.


class StationFigures(_Table):
    call_sign: str = Field(min_length=1)
    channel: int | None = None
    latitude: float | str | None = None
    longitude: float | str | None = None
    erp_kw: float | None = None
    height_agl_m: float | None = None
    height_amsl_m: float | None = None
    haat_m: float | None = None
    antenna_id: str | None = None
    rotation_deg: float | None = None
    service: str | None = None

    @property
    def given(self) -> dict[str, str]:
        figures = self.model_dump(exclude={"call_sign", "on_channel"}, exclude_none=True)
        return {name: str(value) for name, value in figures.items()}


class StationChange(StationFigures, StationName):
    pass


class RecordChanges(_Table):
    clear_channels: Channels = []
    omnidirectional: bool = False
    remove: list[StationName] = []
    change: list[StationChange] = []
    add: list[StationFigures] = []


class SeparationFigures(_Table):
    factor: float = Field(1, ge=0, le=4)
    co_channel_km: Kilometres | None = None
    adjacent_km: Kilometres | None = None


class RuleFigures(_Table):
    base: str | None = None
    devices: list[DeviceSetting] | None = Field(None, min_length=1, max_length=MAX_PROFILES)
    separations: dict[
        Annotated[ProtectedKind | Literal["all"], BeforeValidator(lower_case)], SeparationFigures
    ] = {}
    unprotected: list[AnyKind] = []
    height_limit_m: float | None = Field(None, ge=0)
    analog_contour_dbu: ContourLevels = {}
    digital_contour_dbu: ContourLevels = {}
    reserve_for_microphones: bool | None = None
    fixed_channels: DeviceChannels | None = None
    portable_channels: DeviceChannels | None = None
    withheld_channels: Channels | None = None

    def applied_to(self, in_force: RuleSet) -> RuleSet:
        rules = rule_set(self.base or in_force.name, self.devices or in_force.profiles)
        if self.devices and not rules.profiles:
            raise InputError(f'{rules.name} has fixed device classes; set base = "fcc-2024" for your own')
        if self.reserve_for_microphones and not rules.reservation:
            raise InputError(f"{rules.name} reserves no channels; name some in withheld_channels")
        # Foreign stations have the separations of ours, unless they are given their own.
        sources: dict[ProtectedKind, tuple[str, ...]] = {
            each: (each, "all") for each in get_args(ProtectedKind)
        }
        sources["foreign_tv"] = "foreign_tv", "tv", "all"
        given: dict[Any, SeparationFigures] = self.separations
        separations = {
            kind: SeparationChange(**figures.model_dump())
            for kind, names in sources.items()
            if (figures := next((given[each] for each in names if each in given), None))
        }
        fixed, portable, withheld = (
            None if each is None else ChannelSet.of(each)
            for each in (self.fixed_channels, self.portable_channels, self.withheld_channels)
        )
        changes = RuleChanges(
            separations=separations,
            unprotected=tuple(sorted(self.unprotected)),
            height_limit_m=NO_HEIGHT_LIMIT_M if self.height_limit_m == math.inf else self.height_limit_m,
            analog_contour_dbu=self.analog_contour_dbu,
            digital_contour_dbu=self.digital_contour_dbu,
            reserve_for_microphones=self.reserve_for_microphones is not False,
            fixed_channels=fixed,
            portable_channels=portable,
            withheld_channels=withheld,
        )
        return with_changes(rules, changes)


class Scenario(_Table):
    format_version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    title: str = Field(pattern=r"[^\s\x1c-\x1f]", max_length=100)  # Never blank, since it marks the grid.
    device: str | None = None
    device_before: str | None = None
    at: datetime | str | None = None
    hours: int = Field(1, ge=1, le=MAX_HOURS)
    bbox: tuple[float, float, float, float] | None = None
    records: RecordChanges = RecordChanges()
    rules: RuleFigures = RuleFigures()

    @classmethod
    def read(cls, path: Path) -> tuple[Self, str]:
        """Also returns the file's text."""
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        if (size := path.stat().st_size) > MAX_BYTES:
            raise InputError(f"{path} is larger than {MAX_BYTES // 2**20} MB")
        text = InputFile(path, size).read_text(MAX_BYTES, [])
        try:
            return cls.model_validate({"title": path.stem[:100]} | tomllib.loads(text)), text
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"{path} is not TOML: {error}") from None
        except ValidationError as error:
            raise InputError(f"{path}: {_first_fault(error)}") from None


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    steps = (each for each in fault["loc"] if not re.search(r"\[", str(each)))
    place = "".join(f" number {each + 1}" if isinstance(each, int) else f".{each}" for each in steps)[1:]
    if fault["type"] == "extra_forbidden":
        return f"{place} is not a key of a scenario; docs/studies.md lists them"
    return f"{place}: {fault['msg'].removeprefix('Value error, ')}"
