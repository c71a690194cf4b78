"""What one ULS licence has protected."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from tvws.geo.places import Position
from tvws.records.facilities import BasLink
from tvws.rules.channels import LOW_EDGE_MHZ, WIDTH_MHZ
from tvws.sources import fields
from tvws.sources.rows import Row
from tvws.sources.uls.archive import LATITUDE, LONGITUDE
from tvws.user_files.delimited import RowError

T_BAND_MHZ = (470.0, 512.0)
TV_BANDS_MHZ = (54.0, 806.0)
_HIGHEST_MHZ = 300_000


@dataclass(slots=True)
class Licence:
    call_sign: str
    frequencies: Sequence[Row]
    locations: Sequence[Row]
    paths: Sequence[Row]
    faults: list[tuple[Row, str]] = field(default_factory=list)

    def fault(self, row: Row, reason: object) -> None:
        if (row, str(reason)) not in self.faults:
            self.faults.append((row, str(reason)))

    def doubts(self, frequency: Row, *locations: str | None) -> list[str]:
        rows = (frequency, *filter(None, map(self.location, locations)))
        return [doubt for row in rows for doubt in row.doubts]

    def location(self, number: str | None) -> Row | None:
        return next((row for row in self.locations if row.identifier("location") == number), None)

    def position(self, number: str | None) -> Position:
        row = self.location(number)
        if row is None:
            raise RowError(f"its location {number} is not in LO.dat")
        return fields.dms_position(row, LATITUDE, LONGITUDE)

    def channels(self, row: Row) -> list[int]:
        """Those that a frequency, or a band from it upward, falls in."""
        try:
            low, high = _band_mhz(row)
        except RowError as error:
            self.fault(row, error)
            return []
        return [n for n, edge in LOW_EDGE_MHZ.items() if low < edge + WIDTH_MHZ and high > edge]


def is_credible_band(low_mhz: float, high_mhz: float) -> bool:
    return 0 < low_mhz <= high_mhz <= _HIGHEST_MHZ


def _band_mhz(row: Row) -> tuple[float, float]:
    low, high = row.number("frequency"), row.number("upper_frequency")
    if low is None and high:
        row.doubt("frequency is empty, so the channels on both sides of upper_frequency are protected")
        return high - 1e-6, high + 1e-6
    low = row.required("frequency")
    if not is_credible_band(low, high or low):
        raise RowError(f"{low:g} to {high or low:g} MHz is not a credible band")
    return low, max(high or low, low + 1e-6)


def bas_links(licence: Licence) -> Iterator[BasLink]:
    """One for each path and channel."""
    sent = [(row, channel) for row in licence.frequencies for channel in licence.channels(row)]
    for row, channel in sent:
        receivers = _receivers(licence, row)
        if not receivers:
            licence.fault(row, "it has no receiver")
        for transmitter, receiver in receivers:
            yield from _link(licence, row, channel, transmitter, receiver)


def _receivers(licence: Licence, frequency: Row) -> set[tuple[str | None, str | None]]:
    """The locations at both ends of every hop that carries the frequency."""
    here, antenna = frequency.identifier("location"), frequency.identifier("antenna")
    hops = [
        (path.identifier("transmitter"), path.identifier("antenna"), path.identifier("receiver"))
        for path in licence.paths
    ]
    found = {(start, end) for start, aerial, end in hops if (start, aerial) == (here, antenna)}
    found = found or {(start, end) for start, _, end in hops if start == here}
    # A path that has lost its transmitter may be this one's.
    found |= {(here, end) for start, _, end in hops if licence.location(start) is None}
    if not found:
        ends = (row for row in licence.locations if row.text("class").upper() in ("R", ""))
        return {(here, row.identifier("location")) for row in ends}
    # A passive repeater has no frequency of its own, and passes on what reaches it.
    passive = {row.identifier("location") for row in licence.locations if row.text("class").upper() == "P"}
    for _ in passive:
        reached = {end for _, end in found} & passive
        found |= {(start, end) for start, _, end in hops if start in reached}
    return found


def _link(
    licence: Licence, row: Row, channel: int, transmitter: str | None, receiver: str | None
) -> Iterator[BasLink]:
    try:
        position = licence.position(receiver)
    except RowError as error:
        licence.fault(licence.location(receiver) or row, error)
        return
    try:
        toward: Position | None = licence.position(transmitter)
        if toward == position:
            raise RowError("it is the receiver's own")
    except RowError as error:
        reason = f"the position of the transmitter of {licence.call_sign} is unusable ({error})"
        row.doubt(f"{reason}; the wedge is protected in every direction")
        toward = None
    link = BasLink(name=licence.call_sign, channel=channel, position=position, station_position=toward)
    yield link.with_doubt(*licence.doubts(row, transmitter, receiver))
