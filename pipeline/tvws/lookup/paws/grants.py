"""What each kind of device is given: the cells that it may be in, and the classes that apply to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

from tvws.grid.format import Coverage
from tvws.grid.reader import CellValues
from tvws.lookup import denials
from tvws.lookup.paws import fixed, spectra
from tvws.lookup.paws.call import PawsCall
from tvws.lookup.paws.faults import ErrorCode, PawsFault, invalid
from tvws.lookup.paws.messages import FIXED, MOBILE, MODE_1, MODE_2, DeviceDescriptor, Location, given
from tvws.lookup.paws.powers import MatchingClasses
from tvws.rules.model import DeviceClass
from tvws.rules.profiles import DeviceKind


@dataclass(frozen=True, slots=True)
class Grant:
    values: CellValues
    rule: spectra.Rule = spectra.nothing
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class _FixedSite:
    values: CellValues
    antenna_m: float
    classes: list[DeviceClass]  # none, if it may not operate there
    warnings: tuple[str, ...] = ()


def grant_for(call: PawsCall, location: Location | None) -> Grant:
    kind = call.device.fcc_tvbd_device_type
    if call.device.narrowband and (call.narrowband is None or kind not in (FIXED, MODE_2)):
        served = "only as fixed or Mode II devices" if call.narrowband else f"by no rule of {call.rules.name}"
        raise PawsFault(ErrorCode.UNIMPLEMENTED, f"narrowband devices are served {served}")
    if call.device.serves_mode_1:
        _check_may_be_master(call, call.device, "deviceDesc")
    if kind == MODE_1:
        return _mode_1(call, location)
    values = call.values(place := given(location))
    antenna_m = None if kind == MODE_2 else fixed.height_m(given(call.params.antenna))
    if _is_denied(call):
        return Grant(values, warnings=(denials.WARNING,))
    if antenna_m is None and call.device.serves_mode_1:
        return Grant(values, _rule_of_master(call, call.rules.classes_of("portable"), None))
    if antenna_m is None:
        return _portable(call, values)
    return (_mobile if kind == MOBILE else _fixed)(call, place, values, antenna_m)


def _is_denied(call: PawsCall) -> bool:
    return call.denied(call.device) or call.denied(call.params.master_device_desc)


def _matching(call: PawsCall) -> MatchingClasses:
    return MatchingClasses(call.rules, call.grid.description)


def _portable(call: PawsCall, values: CellValues) -> Grant:
    if narrowband := call.narrowband:
        antenna = call.params.antenna
        antenna_m = narrowband.portable_antenna_m
        if antenna and antenna.height is not None:
            antenna_m = max(antenna_m, _with_uncertainty(call, fixed.height_m(antenna)))
        return _narrowband(
            call, values, _covering(call, "fixed", antenna_m), narrowband.portable_channels.mask
        )
    if not call.rules.classes_of("portable"):
        raise invalid("deviceDesc.fccTvbdDeviceType: this database has no class for portable devices")
    return Grant(values, _matching(call).portable)


def _fixed(call: PawsCall, place: Location, values: CellValues, antenna_m: float) -> Grant:
    site = _fixed_site(call, call.device, place, values, antenna_m)
    classes = [
        device_class for device_class in site.classes if device_class.kind == "fixed" or not call.narrowband
    ]
    if not classes:
        return Grant(site.values, warnings=site.warnings)
    if call.narrowband:
        return _narrowband(call, site.values, classes, spectra.EVERY_CHANNEL)
    if call.device.serves_mode_1:
        return Grant(site.values, _rule_of_master(call, classes, site.antenna_m), site.warnings)
    return Grant(site.values, partial(_matching(call).best, classes), site.warnings)


def _narrowband(call: PawsCall, values: CellValues, covering: Sequence[DeviceClass], within: int) -> Grant:
    least_dbm = given(call.narrowband).as_fixed_dbm
    if not (classes := [device_class for device_class in covering if device_class.eirp_dbm >= least_dbm]):
        raise invalid(f"antenna.height: a narrowband device needs a fixed class of {least_dbm} dBm this high")
    return Grant(values, partial(_matching(call).narrowband, classes, within))


def _mobile(call: PawsCall, fence: Location, values: CellValues, antenna_m: float) -> Grant:
    """§15.711(k). A mobile class has one row of the tables everywhere, and no channel on higher ground."""
    if not call.rules.classes_of("mobile"):
        raise PawsFault(ErrorCode.UNIMPLEMENTED, "this database has no class for mobile devices")
    if fence.region is None:
        raise invalid("location: a mobile device gives its geo-fence, as a region")
    classes = _covering(call, "mobile", _with_uncertainty(call, antenna_m))
    return Grant(values, partial(_matching(call).best, classes))


def _mode_1(call: PawsCall, location: Location | None) -> Grant:
    master = given(call.params.master_device_desc)
    place = given(call.params.master_device_location)
    _check_may_be_master(call, master, "masterDeviceDesc")
    values = call.values(place)
    own_values = call.values(location) if location else values
    if _is_denied(call):
        return Grant(values, warnings=(denials.WARNING,))
    rules = call.rules
    matching = _matching(call)
    if master.fcc_tvbd_device_type == MODE_2:
        if not rules.access.mode_1:
            return _portable(call, values & own_values)
        values = values & own_values
        master_classes = rules.classes_of("portable")
        antenna_m = None
    else:
        # The request's `antenna` may be either's, so the master's height is the registered one.
        site = _fixed_site(call, master, place, values, None)
        if not site.classes:
            return Grant(site.values, warnings=site.warnings)
        if not rules.access.mode_1:
            return Grant(site.values & own_values, partial(matching.sharing_with, site.classes))
        values = site.values & own_values
        master_classes = site.classes
        antenna_m = site.antenna_m
    covering = _mode_1_classes(call, antenna_m, "masterDeviceDesc")
    return Grant(values, partial(matching.mode_1, covering, master_classes))


def _check_may_be_master(call: PawsCall, master: DeviceDescriptor, member: str) -> None:
    if refusal := call.mode_1_refusal:
        raise PawsFault(ErrorCode.UNIMPLEMENTED, refusal)
    if master.fcc_tvbd_device_type not in (FIXED, MODE_2) or master.narrowband:
        raise invalid(f"{member}: a Mode I, mobile or narrowband device cannot be a master")


def _rule_of_master(
    call: PawsCall, master_classes: Sequence[DeviceClass], antenna_m: float | None
) -> spectra.Rule:
    """The rule for a master that will hand its own list to Mode I devices.

    A Mode II master has no `antenna_m`.
    """
    if not (mode_1 := call.rules.access.mode_1):
        return partial(_matching(call).within_portable_channels, master_classes)
    # The list does not limit their power, so a class must allow for all that they may use.
    covering = _mode_1_classes(call, antenna_m, "deviceDesc", mode_1.greatest_dbm)
    return partial(_matching(call).master_of_mode_1, covering, master_classes)


def _mode_1_classes(
    call: PawsCall, antenna_m: float | None, member: str, least_dbm: int = 0
) -> list[DeviceClass]:
    """The Mode I classes for a fixed master with that antenna or, with None, for a Mode II master."""
    covering = [
        device
        for device in call.rules.classes_of("mode_1", antenna_m or 0)
        if (device.site_limit is None) == (antenna_m is None)
        and device.eirp_dbm >= min(least_dbm, given(device.master_dbm))
    ]
    if not covering:
        whose = "a Mode II master" if antenna_m is None else f"a master at {antenna_m:g} m"
        raise invalid(f"{member}: no class of Mode I device here has {whose}")
    return covering


def _fixed_site(
    call: PawsCall, device: DeviceDescriptor, place: Location, values: CellValues, given_m: float | None
) -> _FixedSite:
    rules = call.rules
    tallest_m = call.rules.registration.antenna_height_m
    antenna_m = 0 if given_m is None else _with_uncertainty(call, given_m)
    too_tall = (f"A fixed device's antenna may be at most {tallest_m:g} m high.",)
    if antenna_m > tallest_m:
        return _FixedSite(values, antenna_m, [], too_tall)
    _covering(call, "fixed", antenna_m)
    registrations = call.registered(device)
    if values.coverage is Coverage.TOO_HIGH_FOR_FIXED and not any(
        registration.broadcasters_notified for registration in registrations
    ):
        return _FixedSite(values, antenna_m, [])
    registered = fixed.registration_at(registrations, place, given_m, rules.access.fixed_accuracy_m)
    # It may stand at either place.
    values &= call.grid.at_point(registered.position.lat, registered.position.lon)
    call.checked_in = True
    if (antenna_m := max(antenna_m, given(registered.antenna_height_m))) > tallest_m:
        return _FixedSite(values, antenna_m, [], too_tall)
    classes = [] if values.coverage is Coverage.TOO_HIGH_FOR_FIXED else _covering(call, "fixed", antenna_m)
    if not (rules.coordination and registered.broadcasters_notified):
        return _FixedSite(values, antenna_m, classes)
    # The day of the notice does not count, and it may have ended a day later than in UTC.
    first_day = registered.broadcasters_notified + timedelta(days=rules.coordination.notice_days + 2)
    above = f"above {rules.site_limit.max_haat_m:g} m HAAT"
    if call.time.date() < first_day:
        return _FixedSite(values, antenna_m, classes, (f"There are no channels {above} before {first_day}.",))
    if not (coordinated := rules.classes_of("coordinated", antenna_m)):
        return _FixedSite(values, antenna_m, classes, (f"No class here serves this antenna {above}.",))
    return _FixedSite(values, antenna_m, classes + coordinated)


def _with_uncertainty(call: PawsCall, antenna_m: float) -> float:
    return antenna_m + (given(call.params.antenna).height_uncertainty or 0)


def _covering(call: PawsCall, kind: DeviceKind, antenna_m: float) -> list[DeviceClass]:
    if classes := call.rules.classes_of(kind, antenna_m):
        return classes
    heights = [device_class.antenna_m for device_class in call.rules.classes_of(kind)]
    hint = f"; the tallest is {max(heights):g} m" if heights else ""
    raise invalid(f"antenna.height: no class of {kind} device here covers {antenna_m:g} m{hint}")
