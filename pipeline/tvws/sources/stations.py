"""What every reader of TV stations shares: service codes, filed figures, and notes on doubtful ones."""

from tvws.geo.geodesy import Floats, distance_km
from tvws.propagation import defaults
from tvws.propagation.contour import relative_fields
from tvws.records.facilities import SAME_PLACE_KM, SAME_SITE_KM, Pattern, Station
from tvws.report import Outcome
from tvws.sources.rows import Row
from tvws.user_files.delimited import RowError

# In each set, the codes of the FCC's older CDBS come first, then those of LMS.
ANALOG = {"TV", "TS", "CA", "TX", "TB", "ACA", "LPA", "LPX"}
LOW_POWER = {"DC", "LD", "CA", "TX", "TB", "DCA", "LPD", "LPT", "DRT", "ACA", "LPA", "LPX"}
LOW_POWER |= {"CADTS", "LDTS", "TDTS"}
DISTRIBUTED = defaults.DISTRIBUTED
AUXILIARY = {"DX", "TS", "DTX"}
KNOWN = {"DT", "DS", "DTV"} | ANALOG | LOW_POWER | DISTRIBUTED | AUXILIARY

# One station's translators on one channel are this far apart; a closer pair is one that moved.
SEPARATE_TRANSLATORS_KM = 5.0

_HIGHEST_LIKELY_AMSL_M = 4500


def of_service(service: str) -> dict[str, object]:
    """A station's fields that follow from its service. An unknown one protects the most."""
    return {"service": service, "digital": service not in ANALOG, "full_power": service not in LOW_POWER}


def same_transmitter(one: Station, other: Station) -> bool:
    return one.channel == other.channel and distance_km(one.position, other.position) < SAME_SITE_KM


def filed(row: Row, column: str, lowest: float) -> float | None:
    """An engineering figure. The files write 0 for one that was not filed."""
    try:
        value = row.number(column)
        if value is not None and value < lowest:
            raise RowError(f"{column} {value:g} is impossible")
    except RowError as error:
        row.doubt(f"{error}; it is taken as not filed")
        return None
    return value or None


def covers(one: Station, other: Station) -> bool:
    """Whether the first protects all that the second would, patterns apart."""
    # Each rounds its figures differently. A height that the first lacks is left to the others.
    heights = zip(_heights(one), _heights(other), strict=True)
    compared = [own >= theirs - 0.5 for own, theirs in heights if own is not None and theirs is not None]
    return (
        (one.channel, one.digital, one.country) == (other.channel, other.digital, other.country)
        and defaults.erp_kw(one) >= 0.995 * defaults.erp_kw(other)
        and (defaults.erp_kw(one) == defaults.erp_kw(other) or not defaults.is_too_weak(other))
        and (one.height_amsl_m is None) == (other.height_amsl_m is None)
        and (all(compared) if compared else _heights(one) == _heights(other))
        and distance_km(one.position, other.position) <= SAME_PLACE_KM
    )


def radiates_as_widely(one: tuple[Station, Pattern | None], other: tuple[Station, Pattern | None]) -> bool:
    """Whether the first antenna's relative field is nowhere below the second's."""

    def fields(station: Station, pattern: Pattern | None) -> Floats:
        return relative_fields(pattern, station.rotation_deg)

    return one[1] is None or bool((fields(*one) >= fields(*other) - 0.001).all())


def _heights(station: Station) -> tuple[float | None, ...]:
    return station.height_amsl_m, station.haat_m, station.height_agl_m


def aim(row: Row, rotation_column: str, antenna_id: str | None) -> dict[str, object]:
    try:
        rotation_deg = row.number(rotation_column) or 0.0
        if not 0 <= rotation_deg <= 360:
            raise RowError(f"{rotation_column} {rotation_deg:g} is not from 0 to 360")
    except RowError as error:
        row.doubt(f"{error}; the antenna is taken as non-directional", stand_in=True)
        return {}
    return {"rotation_deg": rotation_deg, "antenna_id": antenna_id}


def reviewed(record: Station, row: Row, *other_rows: Row, operators_own: bool = False) -> Station:
    """The station with the doubts of the rows that it was read from. What its figures lack is noted.

    A power that is too low to be credible gives way to its class's, unless the operator wrote it.
    """

    def note(outcome: Outcome, text: str) -> None:
        row.note(outcome, f"{record.call_sign} {text}")

    if record.service not in KNOWN:
        unknown = f"has the unknown service {record.service!r}; protected as full power digital"
        row.doubt(f"{record.call_sign} {unknown}", Outcome.DOUBTFUL, stand_in=True)
    if defaults.is_too_weak(record) and not operators_own:
        weak = f"has a power of {record.erp_kw:g} kW, which is not credible; it is taken as not filed"
        row.doubt(f"{record.call_sign} {weak}", Outcome.DOUBTFUL)
        record = record.model_copy(update={"erp_kw": None})
    if doubt := defaults.power_doubt(record):
        outcome = Outcome.ADJUSTED if record.erp_kw is None else Outcome.DOUBTFUL
        left_out = record.call_sign if defaults.is_too_weak(record) else None
        row.note(outcome, f"{record.call_sign} {doubt}", left_out)
    if record.height_amsl_m is None:
        if record.haat_m is None and record.height_agl_m is None:
            note(Outcome.ADJUSTED, f"has no height; protected with a {defaults.mast_m(record):g} m mast")
    elif record.height_amsl_m > _HIGHEST_LIKELY_AMSL_M:
        feet = f"is {record.height_amsl_m:g} m above sea level, which is not credible; perhaps they are feet"
        row.doubt(f"{record.call_sign} {feet}", Outcome.DOUBTFUL, stand_in=True)
    elif record.height_amsl_m < (record.height_agl_m or 0):
        note(Outcome.NOTICE, "is higher above ground than above sea level; the terrain will decide")
    rows = (row, *other_rows)
    if any(each.has_stand_in for each in rows):
        record = record.model_copy(update={"has_stand_in": True})
    return record.with_doubt(*(doubt for each in rows for doubt in each.doubts))
