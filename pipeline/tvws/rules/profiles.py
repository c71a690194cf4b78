"""Device profiles: the power and antenna height from which today's rules make a device class."""

from dataclasses import dataclass, fields
from typing import Literal, Protocol, Self

DeviceKind = Literal["fixed", "portable", "coordinated", "mobile", "mode_1"]
"""A coordinated device is a fixed one whose installer has notified broadcasters, so that it may be higher."""


class ProfileFields(Protocol):
    """Whatever names a profile's figures, such as an entry of the setting `devices`."""

    @property
    def kind(self) -> DeviceKind: ...
    @property
    def eirp_dbm(self) -> int: ...
    @property
    def antenna_m(self) -> float | None: ...
    @property
    def name(self) -> str | None: ...
    @property
    def haat_m(self) -> float | None: ...
    @property
    def master_dbm(self) -> int | None: ...


@dataclass(frozen=True, slots=True)
class DeviceProfile:
    """A profile covers the devices of its kind whose antenna is no higher than its own."""

    kind: DeviceKind
    eirp_dbm: int
    # Above the ground. A portable device has none. For Mode I it is that of its master, if that is fixed.
    antenna_m: float | None = None
    name: str | None = None
    haat_m: float | None = None  # Mobile: the antenna stays under this HAAT all over its geo-fence.
    master_dbm: int | None = None  # Mode I: its master's power

    @classmethod
    def of(cls, given: ProfileFields) -> Self:
        return cls(*(getattr(given, field.name) for field in fields(cls)))

    @property
    def label(self) -> str:
        if self.name:
            return self.name
        milliwatts = f"{10 ** (self.eirp_dbm / 10):.{0 if self.eirp_dbm > 9 else 1}f}mw"
        if self.kind == "portable":
            return f"portable_{milliwatts}"
        if self.kind == "mode_1":
            master = "portable" if self.antenna_m is None else f"{self.antenna_m:g}m"
            return f"mode1_{milliwatts}_master_{master}"
        height = f"haat_{self.haat_m:g}m" if self.kind == "mobile" else f"{self.antenna_m:g}m"
        return f"{self.kind}_{height}" + f"_{self.eirp_dbm}dbm" * (self.eirp_dbm != 36)
