"""Device profiles: the power and antenna height from which today's rules make a device class."""

from dataclasses import dataclass
from typing import Literal, Protocol, Self

DeviceKind = Literal["fixed", "portable"]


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


@dataclass(frozen=True, slots=True)
class DeviceProfile:
    """It covers the devices of its kind whose antenna is no higher."""

    kind: DeviceKind
    eirp_dbm: int
    antenna_m: float | None = None  # above the ground. A portable device has none.
    name: str | None = None

    @classmethod
    def of(cls, given: ProfileFields) -> Self:
        return cls(given.kind, given.eirp_dbm, given.antenna_m, given.name)

    @property
    def label(self) -> str:
        if self.antenna_m is None:
            return self.name or f"portable_{10 ** (self.eirp_dbm / 10):.{0 if self.eirp_dbm > 9 else 1}f}mw"
        return self.name or f"fixed_{self.antenna_m:g}m" + f"_{self.eirp_dbm}dbm" * (self.eirp_dbm != 36)
