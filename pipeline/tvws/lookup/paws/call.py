"""One request that has been read, and what is known when it is answered."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

from tvws.errors import OutsideCoverageError
from tvws.geo.cell_polygons import MAX_SPAN_KM
from tvws.grid.answer import Plain, schedule_end, served
from tvws.grid.format import Coverage
from tvws.grid.reader import CellValues, Grid
from tvws.lookup.paws.faults import ErrorCode, PawsFault, invalid
from tvws.lookup.paws.messages import FIXED, MODE_1, DeviceDescriptor, Location, Params, given
from tvws.records.facilities import plain_fcc_id
from tvws.records.tokens import Token
from tvws.rules.model import Narrowband, RuleSet

if TYPE_CHECKING:
    from tvws.lookup.authorizations import Authorizations
    from tvws.records.registrations import FixedDevice

CONFIDENCE = 95
MAX_KM2 = round((MAX_SPAN_KM * 1.01) ** 2)


@dataclass(slots=True)
class PawsCall:
    raw: dict[str, Any]
    params: Params
    token: Token
    authorizations: "Authorizations"
    grid: Grid
    rules: RuleSet
    time: datetime
    entry: Plain = field(default_factory=dict)  # for the log
    warnings: list[str] = field(default_factory=list)  # for every answer of a trial
    km2: float = 0  # that have been read
    checked_in: bool = False  # A registered fixed device asked for its channels.

    @property
    def device(self) -> DeviceDescriptor:
        return given(self.params.device_desc)

    @property
    def names(self) -> tuple[str, str]:
        return given(self.device.fcc_id), given(self.device.serial_number)

    @property
    def is_fixed(self) -> bool:
        device = self.params.device_desc
        return device is not None and device.fcc_tvbd_device_type == FIXED

    @property
    def narrowband(self) -> Narrowband | None:
        """The rules for the device, if it says that it is a narrowband one."""
        device = self.params.device_desc
        return self.rules.narrowband if device and device.narrowband else None

    @property
    def mode_1_refusal(self) -> str | None:
        if not self.rules.access.mode_1 or self.rules.classes_of("mode_1"):
            return None
        return "this database has no class for Mode I devices, nor may a master share its own list"

    def check_certified(self, device: DeviceDescriptor) -> None:
        """§15.713(j)(ii)"""
        if objection := self.authorizations.objection_to(
            fcc_id := given(device.fcc_id), device.fcc_tvbd_device_type
        ):
            hint = (
                ""
                if self.authorizations.certified
                else ", which the database has not loaded; tell its operator"
            )
            raise PawsFault(ErrorCode.UNAUTHORIZED, f"FCC ID {fcc_id} {objection}{hint}")

    def check_covered(self) -> None:
        """A Mode I device has no token: its master speaks for it."""
        device = self.params.device_desc
        caller = (
            device if device and device.fcc_tvbd_device_type != MODE_1 else self.params.master_device_desc
        )
        if caller and caller.fcc_id and not self.token.covers(plain_fcc_id(caller.fcc_id)):
            raise PawsFault(ErrorCode.UNAUTHORIZED, f"the token is not for FCC ID {caller.fcc_id}")
        if caller and not self.token.is_for_serial(caller.serial_number or ""):
            raise PawsFault(ErrorCode.UNAUTHORIZED, "the token is for a device with another serial number")
        if caller and self.token.owner:
            records = self.authorizations.registered(caller.fcc_id or "", caller.serial_number or "")
            if not all(self.token.is_for(record.registration.registrant.organisation) for record in records):
                raise PawsFault(
                    ErrorCode.UNAUTHORIZED, "the device is registered to another owner than the token's"
                )

    def denied(self, device: DeviceDescriptor | None) -> bool:
        return bool(
            device and device.fcc_id and self.authorizations.denies(device.fcc_id, device.serial_number)
        )

    def registered(self, device: DeviceDescriptor) -> "list[FixedDevice]":
        return self.authorizations.fixed(given(device.fcc_id), given(device.serial_number))

    def values(self, location: Location) -> CellValues:
        assumed_m = self.rules.access.assumed_uncertainty_m
        confidence = location.confidence
        is_sure = confidence is None or (isinstance(confidence, int | float) and confidence >= CONFIDENCE)
        if assumed_m is not None and not is_sure:
            raise invalid(f"location.confidence: give the uncertainty at {CONFIDENCE}% (§15.711(b))")
        if (patch := location.patch(assumed_m)) is None:
            return served(self.grid, given(location.point).center.position)
        self.km2 += patch.km2
        if self.km2 > MAX_KM2:
            raise invalid(f"the locations together may span at most {MAX_SPAN_KM} by {MAX_SPAN_KM} km")
        if (values := self.grid.over(patch)).coverage is Coverage.NOT_SERVED:
            raise OutsideCoverageError("the location is outside the area that the grid serves")
        return values

    def ruleset_info(self) -> Plain:
        access = self.rules.access
        time_left = schedule_end(self.grid, self.time) - self.time
        return {
            "authority": "us",
            "rulesetId": access.paws_id,
            "maxLocationChange": access.fixed_accuracy_m if self.is_fixed else access.portable_moves_m,
            "maxPollingSecs": min((self.narrowband or access).recheck_s, int(time_left.total_seconds())),
        }
