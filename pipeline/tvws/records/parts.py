"""Registrations in the shape that forms and other databases need: one kind, one area, one set of channels.

A registration that was loaded from a file, or adopted, may have any shape, and then has several parts.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta

from tvws.records.facilities import BasLink
from tvws.records.registrations import MicrophoneUse, Registration, UnplacedVenue, UnreadableUse, Use

# What one record of the exchange's schema can hold.
MAX_POINTS = 25
MAX_AREAS = 4

# No database ran in these years, so an id that is dated in them cannot be another's.
_UNUSED_DAYS = (date(2000, 1, 1), 3650)


def parts(registration: Registration) -> list[Registration]:
    """The uses of each part differ only in their schedules. All parts keep the registration's id."""
    alike: dict[Use, list[Use]] = defaultdict(list)
    for use in registration.uses:
        for piece in _pieces(use):
            timed = isinstance(piece, MicrophoneUse | BasLink | UnplacedVenue)
            alike[piece.model_copy(update={"schedule": None}) if timed else piece].append(piece)
    return [registration.model_copy(update={"uses": tuple(uses)}) for uses in alike.values()]


def derived_id(registration_id: str, part: int, registrar: str) -> str:
    """An id of the standard form that is the same whenever it is worked out."""
    number = int.from_bytes(hashlib.sha256(f"{part} {registration_id}".encode()).digest())
    first, days = _UNUSED_DAYS
    return f"{first + timedelta(days=number % days):%y%m%d}{registrar}{number // days % 10**7:07}"


def _pieces(use: Use) -> Iterator[Use]:
    if isinstance(use, MicrophoneUse):
        points = [place for place in use.places if len(place) == 1]
        areas = [place for place in use.places if len(place) > 1]
        for places, most in ((points, MAX_POINTS), (areas, MAX_AREAS)):
            for start in range(0, len(places), most):
                yield use.model_copy(update={"places": tuple(places[start : start + most])})
    elif not isinstance(use, UnreadableUse):
        yield use
