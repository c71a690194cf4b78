"""Who asks about microphones: their licence and equipment, and the frequencies that those leave them."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from tvws.errors import InputError
from tvws.planning.models import MicrophoneFit, UsableBand
from tvws.rules.channels import WIDTH_MHZ
from tvws.rules.model import MicrophoneRules

Span = tuple[float, float]  # in MHz

BUILDING_LOSS_DB = 14  # ITU-R P.2109's median for a traditional building, in VHF and UHF alike
# In one TV channel, from makers' figures at second hand.
ANALOG_A_CHANNEL, DIGITAL_A_CHANNEL = 6, 17
MAX_COUNT = 10_000

_SPAN = re.compile(r"(\d+(?:\.\d+)?) ?(?:mhz)? ?(?:[-\u2010-\u2015\u2212]|to) ?(\d+(?:\.\d+)?) ?(?:mhz)?")
_LOWEST_MHZ, _HIGHEST_MHZ, _MOST_SPANS = 54, 10_000, 100


@dataclass(frozen=True, slots=True)
class MicrophoneUser:
    licensed: bool = False
    tunes: tuple[Span, ...] = ((0, math.inf),)
    indoors: bool = False
    count: int | None = None  # of microphones

    @classmethod
    def of(cls, licensed: bool, tunes: str | None, indoors: bool, count: int | None) -> "MicrophoneUser":
        if count is not None and not 1 <= count <= MAX_COUNT:
            raise InputError(f"count: give 1 to {MAX_COUNT:,} microphones, not {count}")
        return cls(licensed, read_tunes(tunes) if tunes else cls().tunes, indoors, count)

    def can_tune(self, low_mhz: float, high_mhz: float) -> bool:
        """Whether any part of that span is tuned."""
        return any(low < high_mhz and high > low_mhz for low, high in self.tunes)

    def bands(self, rules: MicrophoneRules, taken: Sequence[Span]) -> Iterator[UsableBand]:
        """Yields the lawful bands, less what is taken and what is not tuned."""
        untuned = without((0, math.inf), self.tunes)
        for band in rules.licensed if self.licensed else rules.unlicensed:
            for low, high in without((band.low_mhz, band.high_mhz), [*taken, *untuned]):
                yield UsableBand(low_mhz=low, high_mhz=high, max_mw=band.max_mw, measured=band.measured)


def read_tunes(text: str) -> tuple[Span, ...]:
    spans = []
    for part in re.split("[,;]| and ", " ".join(text.lower().split()), maxsplit=_MOST_SPANS):
        edges = _SPAN.fullmatch(part.strip())
        if not (edges and _LOWEST_MHZ <= float(edges[1]) < float(edges[2]) <= _HIGHEST_MHZ):
            raise InputError(f"tunes: {part.strip()[:40]!r} is not a range in MHz, as in 470-608,614-663")
        spans.append((float(edges[1]), float(edges[2])))
    return tuple(spans)


def without(span: Span, removed: Iterable[Span]) -> list[Span]:
    """Returns the parts of the span that none of the others covers."""
    parts, (start, end) = [], span
    for low, high in sorted(removed):
        if start < min(low, end):
            parts.append((start, min(low, end)))
        start = max(start, high)
    return [*parts, (start, end)] if start < end else parts


def fit_of(count: int, bands: Sequence[UsableBand], booked: Sequence[Span]) -> MicrophoneFit:
    widths_mhz = [
        high - low for band in bands for low, high in without((band.low_mhz, band.high_mhz), booked)
    ]
    fewest, most = (
        sum(math.floor(width_mhz * a_channel / WIDTH_MHZ) for width_mhz in widths_mhz)
        for a_channel in (ANALOG_A_CHANNEL, DIGITAL_A_CHANNEL)
    )
    verdict: Literal["likely", "possible", "unlikely"]
    if count <= fewest:
        verdict, gist = "likely", "are likely to fit"
    elif count <= most:
        verdict, gist = "possible", "may fit, if they are digital"
    else:
        verdict, gist = "unlikely", "are unlikely to fit"
    words = (
        f"{count:,} microphones {gist}: {sum(widths_mhz):g} MHz holds about {fewest:,} analog to {most:,} "
        "digital ones, and fewer where TV is strong. Your coordination program must place them."
    )
    return MicrophoneFit(count=count, fewest=fewest, most=most, verdict=verdict, words=words)
