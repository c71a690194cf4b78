"""The six methods: what each requires, and what it answers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from tvws.grid.answer import Plain
from tvws.lookup.paws import fixed, owners, spectra, spectrum
from tvws.lookup.paws.call import PawsCall
from tvws.lookup.paws.faults import ErrorCode, PawsFault, clipped, invalid
from tvws.lookup.paws.messages import (
    FIXED,
    MAX_DEVICES,
    MOBILE,
    MODE_1,
    DeviceDescriptor,
    folded,
    given,
    member,
)

Raw = dict[str, Any]

_POINTS_LOGGED = 200
_IDENTITY = ("serialNumber", "fccId", "fccTvbdDeviceType")
_OWNER_NAMES = ("deviceOwner", "owner")


def _described(raw: Raw, name: str, members: tuple[str, ...] = _IDENTITY) -> list[str]:
    return [name] if raw.get(name) is None else [f"{name}.{field}" for field in members]


def _kind(raw: Raw) -> object:
    return folded(member(raw, "deviceDesc.fccTvbdDeviceType"))


def _height(raw: Raw) -> str:
    return (
        "antennaCharacteristics.height"
        if "antennaCharacteristics" in raw and "antenna" not in raw
        else "antenna.height"
    )


def _owner_name(raw: Raw) -> str:
    return next((name for name in _OWNER_NAMES if name in raw), _OWNER_NAMES[0])


def _for_init(raw: Raw) -> Iterator[str]:
    # The RFC's own example has no device type, and nothing here depends on it.
    yield from (*_described(raw, "deviceDesc", _IDENTITY[:2]), "location")


def _for_register(raw: Raw) -> Iterator[str]:
    yield from (*_described(raw, "deviceDesc"), "location")
    if _kind(raw) == FIXED:
        yield from (_owner_name(raw), _height(raw))


def _for_spectrum(raw: Raw) -> Iterator[str]:
    yield from _described(raw, "deviceDesc")
    if (kind := _kind(raw)) == MODE_1:
        yield from (*_described(raw, "masterDeviceDesc"), "masterDeviceLocation")
    elif kind in (FIXED, MOBILE):
        yield _height(raw)


def _for_one(raw: Raw) -> Iterator[str]:
    yield from _for_spectrum(raw)
    yield from ["location"] * (_kind(raw) != MODE_1)


def _for_batch(raw: Raw) -> Iterator[str]:
    yield from (*_for_spectrum(raw), "locations")


def _for_notify(raw: Raw) -> Iterator[str]:
    yield from (*_described(raw, "deviceDesc"), "spectra")
    yield "masterDeviceLocation" if _kind(raw) == MODE_1 else "location"


def _for_verify(raw: Raw) -> Iterator[str]:
    listed = raw.get("deviceDescs")
    yield "deviceDescs"
    yield from (
        f"deviceDescs.{index}.fccId"
        for index in range(len(listed) if isinstance(listed, list) else 0)[:MAX_DEVICES]
    )


def _init(call: PawsCall) -> Plain:
    call.values(given(call.params.location))
    return {"rulesetInfos": [call.ruleset_info()]}


def _notify(call: PawsCall) -> Plain:
    resolution_hz = call.narrowband.resolution_hz if call.narrowband else spectra.RESOLUTION_HZ
    if any(use.resolution_bw_hz != resolution_hz for use in given(call.params.spectra)):
        raise invalid(f"spectra.resolutionBwHz: this database gives only {resolution_hz:.0f}")
    used = (point for use in given(call.params.spectra) for profile in use.profiles for point in profile)
    call.entry["use"] = [(point.hz, point.dbm) for point in used][:_POINTS_LOGGED]
    return {}


def _verify(call: PawsCall) -> Plain:
    def validity(device: DeviceDescriptor, raw: object) -> Plain:
        reason = None
        if objection := call.authorizations.objection_to(given(device.fcc_id), device.fcc_tvbd_device_type):
            reason = f"the FCC ID {objection}"
        elif call.denied(device):
            reason = "the FCC has denied channels to this device"
        elif device.fcc_tvbd_device_type in (MODE_1, None):
            reason = call.mode_1_refusal or _objection_to_master(call)
        call.entry.setdefault("verified", []).append((device.fcc_id, device.serial_number, not reason))
        return {"deviceDesc": raw, "isValid": not reason} | ({"reason": clipped(reason)} if reason else {})

    return {"deviceValidities": list(map(validity, given(call.params.device_descs), call.raw["deviceDescs"]))}


def _objection_to_master(call: PawsCall) -> str | None:
    """Why the master may serve no Mode I device, or None if it may.

    §15.711(e)(3) has the database verify a fixed master's height.
    """
    master = call.params.master_device_desc
    mode_1 = call.rules.access.mode_1
    if call.denied(master):
        return "the FCC has denied channels to its master"
    if master is None or mode_1 is None:
        return None
    if master.fcc_tvbd_device_type in (MODE_1, MOBILE) or master.narrowband:
        return "a Mode I, mobile or narrowband device cannot be a master"
    sites = call.authorizations.fixed(master.fcc_id or "", master.serial_number or "")
    if master.fcc_tvbd_device_type == FIXED and not sites:
        return "its fixed master is not registered, so its HAAT cannot be verified"
    for site in sites:
        if site.ground_haat_m is None or site.antenna_height_m is None:
            return "its fixed master's HAAT is not known; register the master here"
        if breach := mode_1.master_limit.breach(site.ground_haat_m, site.antenna_height_m):
            return f"its master is too high: {breach} (§{mode_1.master_limit.paragraph})"
    return None


def _to_register(call: PawsCall) -> Plain | None:
    call.values(given(call.params.location))
    if call.denied(call.device):
        raise PawsFault(ErrorCode.UNAUTHORIZED, "the FCC has denied channels to this device")
    return _form(call)


def _to_register_too(call: PawsCall) -> Plain | None:
    """Section 4.5.1 lets a request for spectrum carry the owner."""
    params = call.params
    places = [params.location] if params.location else params.locations or []
    if not (params.owner and len(places) == 1) or spectrum.barred(call, places[0]):
        return None
    return _form(call)


def _form(call: PawsCall) -> Plain | None:
    """The form that registers the device, or None if it is already registered with these details."""
    params = call.params
    device = call.device
    location = params.location or given(params.locations)[0]
    if location.point is None:
        raise invalid("location: a fixed device is registered at a point, not in a region")
    height = fixed.height_m(given(params.antenna))
    details = owners.registrant(params.owner, _owner_name(call.raw))
    if not call.token.is_for(details["organisation"]):
        raise PawsFault(ErrorCode.UNAUTHORIZED, "the token is for another owner's devices")
    versions = call.authorizations.registered(given(device.fcc_id), given(device.serial_number))
    for version, site in zip(versions, call.registered(device), strict=True):
        # A receiver's fix wanders, and someone else's record is not to be rewritten.
        settled = (
            version.peer
            or version.by != call.token.actor
            or version.registration.registrant.model_dump() == details
        )
        if settled and fixed.fits(site, location, height, call.rules.access.fixed_accuracy_m):
            return None
    centre = location.point.center
    return details | {
        "kind": "fixed_device",
        "fcc_id": device.fcc_id,
        "serial": device.serial_number,
        "latitude": centre.latitude,
        "longitude": centre.longitude,
        "antenna_height_m": height,
    }


@dataclass(frozen=True, slots=True)
class Method:
    request: str
    response: str
    members: tuple[str, ...]  # beside the devices'; any other is ignored
    required: Callable[[Raw], Iterator[str]]
    answer: Callable[[PawsCall], Plain]
    # Gives the form of a fixed device that must be registered first.
    # A portable device's registration succeeds and stores nothing.
    form: Callable[[PawsCall], Plain | None] = lambda call: None


_SITE = ("antenna", "antennaCharacteristics", *_OWNER_NAMES)
_MASTER = ("masterDeviceDesc", "masterDeviceLocation")
_ASKING = ("deviceDesc", "capabilities", *_SITE, *_MASTER)

METHODS = {
    "spectrum.paws.init": Method("INIT_REQ", "INIT_RESP", ("deviceDesc", "location"), _for_init, _init),
    "spectrum.paws.register": Method(
        "REGISTRATION_REQ",
        "REGISTRATION_RESP",
        ("deviceDesc", "location", *_SITE),
        _for_register,
        _init,
        _to_register,
    ),
    "spectrum.paws.getSpectrum": Method(
        "AVAIL_SPECTRUM_REQ",
        "AVAIL_SPECTRUM_RESP",
        ("location", *_ASKING),
        _for_one,
        spectrum.get_spectrum,
        _to_register_too,
    ),
    "spectrum.paws.getSpectrumBatch": Method(
        "AVAIL_SPECTRUM_BATCH_REQ",
        "AVAIL_SPECTRUM_BATCH_RESP",
        ("locations", *_ASKING),
        _for_batch,
        spectrum.get_spectrum_batch,
        _to_register_too,
    ),
    "spectrum.paws.notifySpectrumUse": Method(
        "SPECTRUM_USE_NOTIFY",
        "SPECTRUM_USE_RESP",
        ("deviceDesc", "location", "spectra", *_MASTER),
        _for_notify,
        _notify,
    ),
    "spectrum.paws.verifyDevice": Method(
        "DEV_VALID_REQ", "DEV_VALID_RESP", ("deviceDescs", "masterDeviceDesc"), _for_verify, _verify
    ),
}
