"""From chosen filings to transmitters: power, heights, pattern and tilt."""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass

from tvws.propagation.antenna_height import TALLEST_MAST_M, TOLERANCE_M
from tvws.records.facilities import Pattern, Station
from tvws.report import Note, Outcome
from tvws.sources import pattern_rows, stations
from tvws.sources.lms.dump import ANTENNA, FIELD_VALUE, POWER, Dump
from tvws.sources.lms.filings import active, code, tv_channel
from tvws.sources.lms.locations import Site
from tvws.sources.lms.selection import ChosenFiling, FilingSelection
from tvws.sources.rows import Row
from tvws.user_files.delimited import RowError

_MAIN = ("DTV", "TV")
# No antenna radiates less than this share of what it is fed.
_LEAST_GAIN = 0.1


@dataclass(frozen=True, slots=True)
class LmsTransmitter:
    station: Station
    pattern: Pattern | None
    chosen: ChosenFiling
    antenna: Row


def transmitters(dump: Dump, selection: FilingSelection, notes: list[Note]) -> Iterator[LmsTransmitter]:
    chosen = selection.chosen
    places = {site.id for each in chosen for site in each.sites}
    antennas = dump.by_key(ANTENNA, "aant_aloc_loc_record_id", places - {""})
    rows = [row for found in antennas.values() for row in found]
    powers = dump.by_key(POWER, "aafq_aant_antenna_record_id", {_antenna_id(row) for row in rows} - {""})
    patterns = _patterns(dump, {_antenna_id(row) for row in rows if _directional(row)} - {""}, notes)
    # A broken record costs its antenna the power or the pattern, for which there are stand-ins.
    for broken in dump.broken_in(POWER):
        powers |= {key: [] for key in broken.values("aafq_aant_antenna_record_id")}
    for broken in dump.broken_in(FIELD_VALUE):
        patterns |= dict.fromkeys(broken.values("aafv_aant_antenna_record_id"))
    broken_antennas = {
        place: broken
        for broken in dump.broken_in(ANTENNA)
        for place in broken.values("aant_aloc_loc_record_id")
    }
    for each in chosen:
        equipped = any(site.id in antennas for site in each.sites)
        for site in each.sites:
            if lost := broken_antennas.get(site.id):
                selection.cannot_place(each.filing, lost.readings[0], f"in {lost.table.name}, {lost.why}")
            found = active(antennas.get(site.id, []), "aant_active_ind")
            # A distributed system's reference point has no antenna. On a site that has, the flag is stray.
            if equipped and not found and code(site.row, "aloc_dts_reference_location_ind") == "Y":
                continue
            # Where no antenna is filed, the place is still protected, with stand-ins.
            for antenna in found or [site.row]:
                power = active(powers.get(_antenna_id(antenna), []), "aafq_active_ind")
                if not (channels := _channels(each, power)):
                    selection.cannot_place(each.filing, each.filing.party, "afac_channel is not a TV channel")
                pattern = patterns.get(_antenna_id(antenna))
                if _directional(antenna) and not pattern:
                    reason = "is directional, but its pattern is missing; protected as non-directional"
                    antenna.doubt(f"{each.call_sign} {reason}", stand_in=True)
                for channel in channels:
                    station = _station(each, channel, site, antenna, power, pattern)
                    yield LmsTransmitter(station, pattern if station.antenna_id else None, each, antenna)


def _channels(chosen: ChosenFiling, power: Sequence[Row]) -> list[int]:
    if chosen.channel:
        return [chosen.channel]
    found = sorted({channel for row in power if (channel := tv_channel(row, "aafq_channel"))})
    if found:
        chosen.filing.party.doubt("afac_channel is not a TV channel, so the antenna's is taken")
    return found


def _station(
    chosen: ChosenFiling, channel: int, site: Site, antenna: Row, power: list[Row], pattern: Pattern | None
) -> Station:
    filing = chosen.filing
    station = Station.model_validate(
        {
            "call_sign": chosen.call_sign,
            "channel": channel,
            "position": site.position,
            "country": filing.country,
            "facility_id": filing.facility_id,
            "site_number": site.row.identifier("aloc_loc_seq_id"),
            "application_id": filing.id,
            "erp_kw": max(filter(None, (_erp_kw(row, chosen) for row in power)), default=None),
            "electrical_tilt_deg": _tilt(antenna, "aant_electrical_deg")
            or _tilt(antenna, "foreign_station_beam_tilt"),
            "mechanical_tilt_deg": _tilt(antenna, "aant_mechanical_deg"),
            "tilt_bearing_deg": _tilt(antenna, "aant_true_deg"),
            "has_stand_in": chosen.borrowed,
            "doubt": chosen.doubt,
        }
        | stations.of_service(filing.service)
        | _heights(chosen.call_sign, site.row, antenna)
        | (stations.aim(antenna, "aant_rotation_deg", pattern.antenna_id) if pattern else {})
    )
    return stations.reviewed(station, antenna, site.row, filing.party, *power)


def _erp_kw(row: Row, chosen: ChosenFiling) -> float | None:
    def filed(name: str) -> float:
        return stations.filed(row, f"aafq_{name}_kw", lowest=0) or 0

    erp_kw = filed("power_erp") or filed("max_erp") or max(filed("horiz_erp"), filed("vert_erp"))
    # Low power stations often file their transmitter's output in watts.
    if chosen.filing.service in _MAIN and 0 < erp_kw < _LEAST_GAIN * (
        output_kw := filed("trans_power_output")
    ):
        reason = f"has a power of {erp_kw:g} kW, which is not credible from a transmitter of {output_kw:g} kW"
        row.doubt(f"{chosen.call_sign} {reason}; it is taken as not filed", Outcome.DOUBTFUL)
        return None
    return erp_kw or None


def _heights(call_sign: str, location: Row, antenna: Row) -> dict[str, object]:
    def filed(column: str, spare_column: str, lowest: float) -> float | None:
        return stations.filed(antenna, column, lowest) or stations.filed(antenna, spare_column, lowest)

    # Never aant_vert_rc_amsl, which can hold the ground's elevation.
    amsl_m, agl_m = (
        filed("aant_rc_amsl", "aant_horiz_rc_amsl", -100),
        filed("aant_rc_hag", "aant_horiz_rc_hgt", 0),
    )
    haat_m, ground_m = (
        filed("aant_rc_haat", "aant_horiz_rc_haat", -3000),
        stations.filed(location, "aloc_ground_elev", -100),
    )
    others_m = [stations.filed(antenna, "aant_horiz_rc_amsl", -100)]
    others_m += [ground_m + agl_m] if ground_m and agl_m and agl_m <= TALLEST_MAST_M else []
    highest_m = max(filter(None, others_m), default=None)
    if amsl_m and highest_m and highest_m > amsl_m + TOLERANCE_M:
        reason = f"is filed at {amsl_m:g} m above sea level, but its other heights add up to {highest_m:g} m"
        antenna.doubt(f"{call_sign} {reason}, which is protected", Outcome.DOUBTFUL, stand_in=True)
        amsl_m = highest_m
    return {"height_amsl_m": amsl_m or highest_m, "height_agl_m": agl_m, "haat_m": haat_m}


def _tilt(antenna: Row, column: str) -> float | None:
    try:
        return antenna.number(column)
    except RowError:
        return None  # No contour depends on it.


def _patterns(dump: Dump, wanted: Set[str], notes: list[Note]) -> dict[str, Pattern | None]:
    """None for a pattern that is filed but unsound."""
    values, file = defaultdict(list), ""
    key = "aafv_aant_antenna_record_id"
    # Kept as tuples: a national dump has a million of them.
    for row in dump.rows(FIELD_VALUE, (key,), lambda antenna: antenna.lower() in wanted):
        values[_id(row, key)].append((row.line, row.cells["aafv_azimuth"], row.cells["aafv_field_value"]))
        file = row.file
    patterns: dict[str, Pattern | None] = dict.fromkeys(values)
    for antenna, found in values.items():
        rows = [Row(file, line, {"azimuth_deg": az, "relative_field": value}) for line, az, value in found]
        try:
            patterns[antenna] = pattern_rows.pattern(antenna, rows)
        except RowError as error:
            reason = f"antenna {antenna} is taken as non-directional: {error}"
            notes.append(Note(Outcome.ADJUSTED, reason, file, rows[0].line))
    return patterns


def _directional(antenna: Row) -> bool:
    return code(antenna, "aant_antenna_type_code") == "DIR"


def _antenna_id(antenna: Row) -> str:
    return _id(antenna, "aant_antenna_record_id")


def _id(row: Row, column: str) -> str:
    return row.cells.get(column, "").lower()
