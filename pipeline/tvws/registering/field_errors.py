"""Which field of a form a fault is about, so that a page can show it there."""

import re
from collections.abc import Mapping
from typing import Any

from tvws.registering.forms import FIELDS, field_named

_NAMED = re.compile(rf"({'|'.join(FIELDS)})(:| is missing| ['\"])")
_DESCRIBED = {
    "schedule": r"the schedule ",
    "transmitter_latitude": r"the transmitter",
    "latitude": r"the (site|place|area|ground) |-?\d[\d.e+]*, -?\d|it cannot be checked",
    "call_sign": r"\S+ is not a translator|the snapshot has no TV station",
    "channel": r"channel 37|\S+ (transmits on|has) channel",
}
_NO_STATION = re.compile(r"the snapshot has no station ['\"](.*?)['\"]")


def field_of(fault: str, form: Mapping[Any, object]) -> str | None:
    """None for a fault of the form as a whole. `latitude` stands for the place."""
    given = {field_named(name): "".join(str(value).upper().split()) for name, value in form.items()}
    if named := _NAMED.match(fault):
        found: str | None = named[1]
    elif sign := _NO_STATION.match(fault):
        found = "station" if given.get("station") == sign[1] else "call_sign"
    else:
        found = next((name for name, words in _DESCRIBED.items() if re.match(words, fault)), None)
    return "channels" if found == "channel" and "channels" in given else found


def fields_in(fault: str) -> set[str]:
    """Those whose absence may have brought the fault about."""
    named = {each for each in FIELDS if "_" in each and each in fault}
    return named | ({"microphones", "channels"} if fault.startswith("each channel needs") else set())
