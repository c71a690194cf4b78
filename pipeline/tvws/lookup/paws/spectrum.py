"""getSpectrum and getSpectrumBatch (section 4.5)."""

from dataclasses import dataclass
from functools import partial

from tvws.errors import OutsideCoverageError
from tvws.grid.answer import Plain, channels_in, schedule_end, warnings_for
from tvws.grid.format import Coverage
from tvws.grid.reader import CellValues
from tvws.lookup import denials
from tvws.lookup.paws import fixed, spectra
from tvws.lookup.paws.call import PawsCall
from tvws.lookup.paws.faults import ErrorCode, PawsFault, invalid
from tvws.lookup.paws.messages import MODE_1, MODE_2, DeviceDescriptor, Location, given
from tvws.lookup.paws.powers import MatchingClasses
from tvws.rules.model import DeviceClass


@dataclass(frozen=True, slots=True)
class _Grant:
    values: CellValues
    rule: spectra.Rule = spectra.nothing
    why_none: tuple[str, ...] = ()


def get_spectrum(call: PawsCall) -> Plain:
    found = _specs(call, _grant(call, call.params.location))
    return {"timestamp": call.time, "deviceDesc": call.raw["deviceDesc"], "spectrumSpecs": found}


def get_spectrum_batch(call: PawsCall) -> Plain:
    """A location that is not served, or where a fixed device is not registered, is left out."""
    found: list[Plain] = []
    faults: list[Exception] = []
    for location, raw in zip(given(call.params.locations), call.raw["locations"], strict=True):
        try:
            found.append({"location": raw, "spectrumSpecs": _specs(call, _grant(call, location))})
        except (OutsideCoverageError, PawsFault) as fault:
            if isinstance(fault, PawsFault) and fault.code is not ErrorCode.NOT_REGISTERED:
                raise
            faults.append(fault)
            call.entry.setdefault("channels", []).append(None)
    if not found:
        raise next((each for each in faults if isinstance(each, PawsFault)), faults[0])
    return {"timestamp": call.time, "deviceDesc": call.raw["deviceDesc"], "geoSpectrumSpecs": found}


def barred(call: PawsCall, location: Location) -> bool:
    """Whether a fixed device would get no channels there, registered or not."""
    try:
        return _grant(call, location).rule is spectra.nothing
    except PawsFault as fault:
        if fault.code is not ErrorCode.NOT_REGISTERED:
            raise
        return False


def _grant(call: PawsCall, location: Location | None) -> _Grant:
    device, master = call.device, call.params.master_device_desc
    classes, slave = MatchingClasses(call.rules, call.grid.description), device.fcc_tvbd_device_type == MODE_1
    if slave and not call.rules.access.serves_mode_1:
        raise PawsFault(ErrorCode.UNIMPLEMENTED, call.no_mode_1)
    if slave and given(master).fcc_tvbd_device_type == MODE_1:
        raise invalid("masterDeviceDesc.fccTvbdDeviceType: a Mode I device cannot be a master")
    asker, place = (
        (given(master), given(call.params.master_device_location)) if slave else (device, given(location))
    )
    values = call.values(place)
    own = call.values(location) if slave and location else values
    height = fixed.height_m(given(call.params.antenna)) if call.is_fixed else None
    if call.denied(device) or call.denied(master):
        return _Grant(values, why_none=(denials.WARNING,))
    if asker.fcc_tvbd_device_type == MODE_2:
        if all(each.fixed for each in call.rules.devices):
            raise invalid("deviceDesc.fccTvbdDeviceType: this database has no class for portable devices")
        return _Grant(values if own is values else values & own, classes.portable)
    found = _fixed_class(call, asker, place, values, height)
    if isinstance(found, _Grant):
        return found
    values, covering = found
    if slave:
        return _Grant(values & own, partial(classes.served_by, covering))
    return _Grant(values, partial(classes.best, covering))


def _fixed_class(
    call: PawsCall, device: DeviceDescriptor, place: Location, values: CellValues, height: float | None
) -> tuple[CellValues, list[DeviceClass]] | _Grant:
    """A master that asks for its slave gives no height: `antenna` may be either's."""
    rules, antenna = call.rules, call.params.antenna
    highest = 0 if height is None else height + (given(antenna).height_uncertainty or 0)
    too_tall = (f"A fixed device's antenna may be at most {rules.registration.antenna_height_m:g} m high.",)
    if highest > rules.registration.antenna_height_m:
        return _Grant(values, why_none=too_tall)
    _covering(call, highest)
    if values.coverage is Coverage.TOO_HIGH_FOR_FIXED:
        return _Grant(values)
    registered = fixed.registration_at(call.registered(device), place, height, rules.access.fixed_accuracy_m)
    # It may stand at either place.
    values &= call.grid.at_point(registered.position.lat, registered.position.lon)
    call.checked_in = True
    if (highest := max(highest, given(registered.antenna_height_m))) > rules.registration.antenna_height_m:
        return _Grant(values, why_none=too_tall)
    return (
        _Grant(values)
        if values.coverage is Coverage.TOO_HIGH_FOR_FIXED
        else (values, _covering(call, highest))
    )


def _covering(call: PawsCall, antenna_m: float) -> list[DeviceClass]:
    if found := call.rules.fixed_classes(antenna_m):
        return found
    heights = [each.antenna_m for each in call.rules.devices if each.fixed]
    hint = f"; the tallest is {max(heights):g} m" if heights else ""
    raise invalid(f"antenna.height: no class of fixed device here covers {antenna_m:g} m{hint}")


def _specs(call: PawsCall, grant: _Grant) -> list[Plain]:
    grid, start, values = call.grid, call.time, grant.values
    end, within = schedule_end(grid, start), spectra.tunable(call.params.capabilities)
    spans = spectra.spans(grid, values, grant.rule, within, start, end)
    call.entry.setdefault("channels", []).append({dbm: channels_in(mask) for dbm, mask in spans[0][2]})
    if grant.rule is not spectra.nothing and values.coverage is Coverage.TOO_HIGH_FOR_FIXED:
        values = values._replace(coverage=Coverage.SERVED)  # The warning is not for a portable device.
    return [
        {
            "rulesetInfo": call.ruleset_info(),
            "spectrumSchedules": [spectra.schedule(*each) for each in spans],
            "timeRange": {"startTime": start, "stopTime": end},
            "needsSpectrumReport": False,
            "tvws_warnings": [*warnings_for(grid.description, values, start, end), *grant.why_none],
        }
    ]
