"""WaveDB's stations, receive sites, links and land mobile bases. No row of them stops a sync."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from tvws.records.base import Record
from tvws.records.facilities import BasLink, LandMobileSite, Pattern, ReceiveSite, Station, Unprotected
from tvws.report import Outcome
from tvws.rules.channels import channel_at
from tvws.sources import fields, pattern_rows, stations
from tvws.sources.batch import Holder, Source, SourceBatch, facility, licence
from tvws.sources.rows import Row
from tvws.sources.wavedb import files
from tvws.sources.wavedb.files import FileLayout, position, transmitter_position
from tvws.storage import hashing
from tvws.user_files.delimited import RowError

_COUNTRIES = {"CAN": "CA", "CA": "CA", "MEX": "MX", "MX": "MX"}
_DIPOLE_GAIN_DB = 2.15
_SAME_POWER = 1.1  # as a ratio


def read_facilities(rows: Mapping[FileLayout, Sequence[Row]]) -> SourceBatch:
    batch = SourceBatch(Source.WAVEDB)
    for layout, (table, read) in _READERS.items():
        if layout not in rows:
            batch.tables_not_given.add(table)
            continue
        # By rows, so that a dirty one does not make a small table seem to have shrunk.
        batch.table_rows[table] = len(rows[layout])
        for row in rows[layout]:
            try:
                batch.records += list(read(row))
            except RowError as error:
                batch.cannot_place(row, _lost(replace(row, fault=None), table, error))
    if files.STATIONS in rows:
        batch.table_rows["patterns"] = sum(
            bool(row.cells.get("antenna_pattern")) for row in rows[files.STATIONS]
        )
    return batch


def _lost(row: Row, table: str, error: RowError) -> Unprotected:
    name, channel = _name(row), row.text("channel") or row.text("channel_number")
    holder: Holder = ("receive site", name) if table == "receive_sites" else licence(name)
    if table == "stations":
        holder = facility(_facility_id(row)) or ("station", name)
    return Unprotected(
        who=name,
        why=f"its row in WaveDB's {table.replace('_', ' ')} cannot be used: {error}",
        table=table,
        holder=holder,
        channel=fields.channel_or_none(channel),
    )


def _name(row: Row) -> str:
    key = row.identifier("facility_id")
    return row.text("callsign").upper() or (f"FACILITY {key}" if key else "NO CALL SIGN")


def _facility_id(row: Row) -> str | None:
    """Canada's are not the FCC's, and repeat."""
    return None if _COUNTRIES.get(row.text("country_code").upper()) == "CA" else row.identifier("facility_id")


def _stations(row: Row) -> Iterator[Record]:
    site, channels, pattern = position(row), _channels(row), _pattern(row)
    figures = (
        {
            "call_sign": _name(row),
            "position": site,
            "country": _COUNTRIES.get(row.text("country_code").upper(), "US"),
            "facility_id": _facility_id(row),
            "application_id": row.text("file_number").upper().lstrip("0") or None,
            "erp_kw": _erp_kw(row),
            "height_amsl_m": stations.filed(row, "height_amsl", lowest=-100),
            "height_agl_m": stations.filed(row, "height_agl", lowest=0),
            "haat_m": stations.filed(row, "height_aat", lowest=-3000),
        }
        | stations.of_service(row.text("service_type").upper())
        | (stations.aim(row, "antenna_rotation", pattern.antenna_id) if pattern else {})
    )
    yield from (stations.reviewed(Station.model_validate(figures | {"channel": n}), row) for n in channels)
    if pattern and figures.get("antenna_id"):
        yield pattern


def _channels(row: Row) -> list[int]:
    """Canada's frequency is the channel's lower edge, which lies in the channel too."""
    by_frequency = channel_at((stations.filed(row, "centre_frequency_hz", lowest=0) or 0) / 1e6)
    try:
        channel = fields.channel(row.text("channel"), row)
    except RowError as error:
        if by_frequency is None:
            raise
        row.doubt(f"{error}; it is taken from the frequency")
        return [by_frequency]
    if by_frequency is None or by_frequency == channel:
        return [channel]
    disagreement = f"{_name(row)} is listed on channel {channel}, at a frequency in {by_frequency}"
    row.doubt(f"{disagreement}; both are protected", Outcome.DOUBTFUL)
    return [channel, by_frequency]


def _erp_kw(row: Row) -> float | None:
    erp_kw, eirp_dbm = stations.filed(row, "erp_kw", lowest=0), stations.filed(row, "eirp_dbm", lowest=0)
    if eirp_dbm is None or eirp_dbm > 120:
        return erp_kw
    by_eirp_kw = 10 ** ((eirp_dbm - _DIPOLE_GAIN_DB - 60) / 10)
    if erp_kw and not 1 / _SAME_POWER < erp_kw / by_eirp_kw < _SAME_POWER:
        powers = f"{_name(row)} is listed with {erp_kw:g} kW, and with an EIRP that means {by_eirp_kw:.4g} kW"
        row.doubt(f"{powers}; the greater is protected", Outcome.DOUBTFUL, stand_in=True)
        return max(erp_kw, by_eirp_kw)
    return erp_kw or by_eirp_kw


def _pattern(row: Row) -> Pattern | None:
    if not (text := row.text("antenna_pattern")):
        return None
    pairs = (each.strip().partition(":") for each in text.split(",") if each.strip())
    rows = [
        Row(row.file, 0, {"azimuth_deg": bearing, "relative_field": value}) for bearing, _, value in pairs
    ]
    try:
        found = pattern_rows.pattern("unnamed", rows)
    except RowError as error:
        row.doubt(f"{_name(row)} is taken as non-directional: {error}", stand_in=True)
        return None
    # It has no id of its own.
    return found.model_copy(update={"antenna_id": f"wavedb-{hashing.digest(found.model_dump())[:16]}"})


def _site(row: Row, prefix: str) -> dict[str, object]:
    channel = fields.channel(row.text("channel_number"), row)
    return {"name": _name(row), "channel": channel, "position": position(row, prefix)}


def _receive_sites(row: Row) -> Iterator[Record]:
    received = {"kind": "translator", "station_call_sign": row.text("retransmitted_callsign").upper() or None}
    site = ReceiveSite.model_validate(_site(row, "receiver_") | received)
    toward = transmitter_position(row, "retransmitted_", site.position)
    yield site.model_copy(update={"station_position": toward}).with_doubt(*row.doubts)


def link(row: Row) -> BasLink:
    found = BasLink.model_validate(_site(row, "receiver_"))
    toward = transmitter_position(row, "transmitter_", found.position)
    return found.model_copy(update={"station_position": toward}).with_doubt(*row.doubts)


def _bases(row: Row) -> Iterator[Record]:
    yield LandMobileSite.model_validate(_site(row, "")).with_doubt(*row.doubts)


_READERS: dict[FileLayout, tuple[str, Callable[[Row], Iterator[Record]]]] = {
    files.STATIONS: ("stations", _stations),
    files.RECEIVE_SITES: ("receive_sites", _receive_sites),
    files.LINKS: ("bas_links", lambda row: iter([link(row)])),
    files.LAND_MOBILE: ("land_mobile", _bases),
}
