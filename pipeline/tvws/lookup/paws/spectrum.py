"""getSpectrum and getSpectrumBatch (section 4.5)."""

from tvws.errors import OutsideCoverageError
from tvws.grid.answer import Plain, channels_in, schedule_end, warnings_for
from tvws.grid.format import Coverage
from tvws.lookup.paws import spectra
from tvws.lookup.paws.call import PawsCall
from tvws.lookup.paws.faults import ErrorCode, PawsFault
from tvws.lookup.paws.grants import Grant, grant_for
from tvws.lookup.paws.messages import MOBILE, Location, given


def get_spectrum(call: PawsCall) -> Plain:
    specs = _specs(call, grant_for(call, call.params.location))
    return {"timestamp": call.time, "deviceDesc": call.raw["deviceDesc"], "spectrumSpecs": specs}


def get_spectrum_batch(call: PawsCall) -> Plain:
    """A location that is not served, or where a fixed device is not registered, is left out."""
    geo_specs: list[Plain] = []
    faults: list[Exception] = []
    for location, raw in zip(given(call.params.locations), call.raw["locations"], strict=True):
        try:
            geo_specs.append({"location": raw, "spectrumSpecs": _specs(call, grant_for(call, location))})
        except (OutsideCoverageError, PawsFault) as fault:
            if isinstance(fault, PawsFault) and fault.code is not ErrorCode.NOT_REGISTERED:
                raise
            faults.append(fault)
            call.entry.setdefault("channels", []).append(None)
    if not geo_specs:
        raise next((error for error in faults if isinstance(error, PawsFault)), faults[0])
    return {"timestamp": call.time, "deviceDesc": call.raw["deviceDesc"], "geoSpectrumSpecs": geo_specs}


def barred(call: PawsCall, location: Location) -> bool:
    """Whether a fixed device would get no channels there, registered or not."""
    try:
        return grant_for(call, location).rule is spectra.nothing
    except PawsFault as fault:
        if fault.code is not ErrorCode.NOT_REGISTERED:
            raise
        return False


def _specs(call: PawsCall, grant: Grant) -> list[Plain]:
    grid = call.grid
    start = call.time
    values = grant.values
    end = schedule_end(grid, start)
    within = spectra.tunable(call.params.capabilities)
    spans = spectra.spans(grid, values, grant.rule, within, start, end)
    call.entry.setdefault("channels", []).append({dbm: channels_in(mask) for dbm, mask in spans[0][2]})
    is_served = grant.rule is not spectra.nothing and (
        spans[0][2] or call.device.fcc_tvbd_device_type != MOBILE
    )
    if is_served and values.coverage is Coverage.TOO_HIGH_FOR_FIXED:
        values = values._replace(coverage=Coverage.SERVED)  # It is not too high for this device.
    return [
        {
            "rulesetInfo": call.ruleset_info(),
            "spectrumSchedules": [spectra.schedule(*span, call.narrowband) for span in spans],
            "timeRange": {"startTime": start, "stopTime": end},
            "needsSpectrumReport": False,
            "tvws_warnings": [*warnings_for(grid, values, start, end), *grant.warnings, *call.warnings],
        }
    ]
