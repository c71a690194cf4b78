"""What a registrant fills in, for each kind of registration."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import ConfigDict, Field, RootModel, ValidationError

from tvws.errors import FormFault, RefusedError
from tvws.records.base import Record
from tvws.records.registrations import RegistrationKind
from tvws.registering.form_values import (
    Areas,
    Channels,
    Counts,
    Day,
    Degrees,
    Number,
    OneChannel,
    Phrases,
    Points,
    Sign,
    Text,
)
from tvws.schedules.grammar import EXAMPLE
from tvws.user_files.delimited import is_blank

# Where the regulation lists what each kind must say.
PARAGRAPHS = {
    RegistrationKind.MVPD: "15.713(h)(6)",
    RegistrationKind.RECEIVE_SITE: "15.713(h)(7)",
    RegistrationKind.TEMPORARY_LINK: "15.713(h)(2)",
    RegistrationKind.MICROPHONE: "15.713(h)(8)",
    RegistrationKind.VENUE: "15.713(h)(9)",
    RegistrationKind.FIXED_DEVICE: "15.713(f)(3)",
    RegistrationKind.UNREADABLE: "15.713(h)",
}


class Form(Record):
    """Text that is left out is empty here; eligibility decides whether it may be."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    kind: RegistrationKind
    id: Sign = Field("", description="Of the registration to change; leave it out for a new one")
    organisation: Text = Field("", description="The responsible business or person")
    contact: Text = ""
    address: Text = ""
    email: Text = ""
    phone: Text = ""

    # A misplaced value would be lost, but these two are commonly filled in down a whole sheet.
    harmless: ClassVar[set[str]] = {"timezone", "call_sign"}


class _Site(Form):
    latitude: Degrees = Field(description="NAD83 degrees north")
    longitude: Degrees = Field(description="NAD83 degrees east")


class _Booking(Form):
    schedule: Phrases = Field(description=f"Such as {EXAMPLE!r}, or the text of an .ics file")
    timezone: Text = Field("", description="For a schedule that names none; by default, the place's")


class Reception(_Site):
    station: Sign = Field(description="The call sign of the station that is received")
    channel: OneChannel | None = Field(None, description="The station's; needed if it has several")
    transmitter_latitude: Degrees | None = Field(None, description="By default, as the FCC has it")
    transmitter_longitude: Degrees | None = None


class MvpdForm(Reception):
    """An MVPD's receive site or cable headend, for one station."""

    kind: Literal[RegistrationKind.MVPD]


class ReceiveSiteForm(Reception):
    """Where a translator, low power or Class A station receives the station that it repeats."""

    kind: Literal[RegistrationKind.RECEIVE_SITE]
    call_sign: Sign = Field("", description="The receiving station's")


class LinkForm(_Booking, _Site):
    """A temporary broadcast auxiliary link; its position is the receiver's."""

    kind: Literal[RegistrationKind.TEMPORARY_LINK]
    call_sign: Sign = ""
    channel: OneChannel
    transmitter_latitude: Degrees
    transmitter_longitude: Degrees


class Microphones(_Booking):
    channels: Channels
    latitude: Degrees | None = Field(None, description="With longitude, in place of one of `points`")
    longitude: Degrees | None = None
    points: Points = ()
    quadrilaterals: Areas = ()
    venue: Text = Field("", description="The name of the place")


class MicrophoneForm(Microphones):
    """Licensed wireless microphones."""

    kind: Literal[RegistrationKind.MICROPHONE]
    call_sign: Sign = ""


class VenueForm(Microphones):
    """Unlicensed wireless microphones at a venue that the FCC has approved."""

    kind: Literal[RegistrationKind.VENUE]
    fcc_file_number: Sign = ""
    fcc_filed: Day | None = Field(None, description="When the FCC was asked; by default, when it approved")
    fcc_approved: Day | None = None
    microphones: Counts | None = Field(
        None, description="How many use each channel: one number, or by channel"
    )
    certified: bool = Field(False, description="That all channels closed to TV band devices are in use first")


class DeviceForm(_Site):
    """A fixed TV band device."""

    kind: Literal[RegistrationKind.FIXED_DEVICE]
    fcc_id: Sign = ""
    serial: Text = ""
    antenna_height_m: Number | None = Field(None, description="Above the ground")
    broadcasters_notified: Day | None = Field(
        None,
        description="Above 250 m HAAT: the installer attests to having notified the stations on this day",
    )


AnyForm = MvpdForm | ReceiveSiteForm | LinkForm | MicrophoneForm | VenueForm | DeviceForm


class RegistrationForms(RootModel[list[Annotated[AnyForm, Field(discriminator="kind")]]]):
    """A file for `tvws registrations import`."""


FORMS: dict[RegistrationKind, type[AnyForm]] = {
    RegistrationKind.MVPD: MvpdForm,
    RegistrationKind.RECEIVE_SITE: ReceiveSiteForm,
    RegistrationKind.TEMPORARY_LINK: LinkForm,
    RegistrationKind.MICROPHONE: MicrophoneForm,
    RegistrationKind.VENUE: VenueForm,
    RegistrationKind.FIXED_DEVICE: DeviceForm,
}
FIELDS = tuple(dict.fromkeys(name for form in (Form, *FORMS.values()) for name in form.model_fields))

_KIND_NAMES = {
    name: kind
    for kind, names in {
        RegistrationKind.MVPD: "headend cable_headend cable mvpd_receive_site",
        RegistrationKind.RECEIVE_SITE: "translator lptv class_a translator_receive_site",
        RegistrationKind.TEMPORARY_LINK: "temporary_bas temporary_bas_link temp_bas bas link",
        RegistrationKind.MICROPHONE: "microphones licensed_microphone mic lp_aux",
        RegistrationKind.VENUE: "unlicensed_microphone unlicensed_venue",
        RegistrationKind.FIXED_DEVICE: "device fixed fixed_tvbd",
    }.items()
    for name in (kind.value, *names.split())
}
_FIELD_NAMES = {name.replace("_", ""): name for name in FIELDS} | {
    alias: name
    for name, aliases in {
        "kind": "type",
        "organisation": "organization owner company",
        "contact": "contactname",
        "phone": "telephone",
        "latitude": "lat",
        "longitude": "lon lng long",
        "serial": "serialnumber",
        "antenna_height_m": "antennaheight",
        "points": "point",
        "quadrilaterals": "quadrilateral",
    }.items()
    for alias in aliases.split()
}


# For a required field that cannot be read, so that the others can still be checked. Degrees get 0.
_STAND_INS: dict[str, object] = {"channel": 21, "channels": [21], "schedule": [], "station": "?"}


def field_named(name: object) -> str | None:
    return _FIELD_NAMES.get(re.sub(r"[\W_]", "", str(name).lower()))


def is_kind(name: str) -> bool:
    return _key(name) in _KIND_NAMES


def _key(name: object) -> str:
    return re.sub(r"[\s-]+", "_", name.strip().lower()) if isinstance(name, str) else ""


def kind_named(name: object) -> RegistrationKind:
    key = _key(name)
    if key not in _KIND_NAMES:
        fault = f"kind {name!r} is unknown" if key else "kind is missing"
        raise RefusedError([FormFault("kind", f"{fault}; choose from {', '.join(FORMS)}")])
    return _KIND_NAMES[key]


def read_form(given: Mapping[Any, object]) -> AnyForm:
    """Raises `RefusedError` with every fault of the form."""
    form, faults, _ = read_what_can_be(given)
    if faults:
        raise RefusedError(faults)
    return form


def read_what_can_be(given: Mapping[Any, object]) -> tuple[AnyForm, list[FormFault], set[str]]:
    """The form, its faults, and the fields that were not read. It raises only if the kind is unknown."""
    filled = {name: value for name, value in given.items() if value is not None and not _empty(value)}
    values = {field_named(name) or str(name): value for name, value in filled.items()}
    kind = kind_named(values.get("kind"))
    form = FORMS[kind]
    faults = [FormFault(None, "a field is given twice, under two names")] * (len(values) < len(filled))
    # One column may serve the kinds with one channel and those with many.
    one, other = ("channel", "channels") if "channels" in form.model_fields else ("channels", "channel")
    if one in values and other not in values:
        values[other] = values.pop(one)
    kept = {
        name: value
        for name, value in values.items()
        if name in form.model_fields or name not in form.harmless
    } | {"kind": kind}
    try:
        return form.model_validate(kept), faults, set()
    except ValidationError as error:
        errors = error.errors(include_input=False)
    faults += dict.fromkeys(_fault(dict(each), kind) for each in errors)
    unread = {str(name) for each in errors for name in each["loc"][:1]}
    required = (name for name, field in form.model_fields.items() if name in unread and field.is_required())
    rest = {name: value for name, value in kept.items() if name in form.model_fields and name not in unread}
    return form.model_validate(rest | {name: _STAND_INS.get(name, 0) for name in required}), faults, unread


def _empty(value: object) -> bool:
    return isinstance(value, str) and is_blank(value.strip())


def _fault(error: Mapping[str, object], kind: RegistrationKind) -> FormFault:
    place, context = error["loc"], error.get("ctx")
    name = str(place[0] if isinstance(place, tuple) else place)
    if error["type"] == "missing":
        return FormFault.missing(name).citing(PARAGRAPHS[kind])
    if error["type"] == "extra_forbidden":
        return FormFault(None, f"a {kind} has no field {name!r}")
    cause = context.get("error") if isinstance(context, dict) else None
    return FormFault.labelled(name, str(cause or str(error["msg"]).lower()))
