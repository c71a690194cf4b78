"""Protected-entity rows that come from the FCC's databases."""

from typing import Literal

from tvws.records.facilities import BasLink, Country, LandMobileSite, ReceiveSite, Station
from tvws.sources import fields, stations
from tvws.sources.rows import Row


def station(row: Row, country: Country) -> Station:
    erp_watts = stations.filed(row, "erp_watts", lowest=0)
    record = Station.model_validate(
        {
            "call_sign": row.text("uid").upper(),
            "channel": fields.channel(row.text("channel"), row),
            "position": fields.position(row),
            "country": country,
            "facility_id": row.identifier("facility_id"),
            "site_number": row.identifier("site_number"),
            "application_id": row.identifier("application_id"),
            "erp_kw": erp_watts and erp_watts / 1000,
            "height_amsl_m": stations.filed(row, "rcamsl_meters", lowest=-100),
            "height_agl_m": stations.filed(row, "rcagl_meters", lowest=0),
            "haat_m": stations.filed(row, "haat_meters", lowest=-3000),
        }
        | stations.of_service(row.text("tx_type").upper())
        | stations.aim(row, "antenna_rotation_degrees", row.identifier("antenna_id"))
    )
    return stations.reviewed(record, row, operators_own=True)


def receive_site(row: Row, kind: Literal["translator", "mvpd"]) -> ReceiveSite:
    return ReceiveSite.model_validate(
        {"kind": kind, "station_call_sign": row.text("parent_callsign").upper() or None}
        | _site(row)
        | fields.direction(row)
    ).with_doubt(*row.doubts)


def bas_link(row: Row) -> BasLink:
    return BasLink.model_validate(_site(row) | fields.direction(row)).with_doubt(*row.doubts)


def land_mobile(row: Row) -> LandMobileSite:
    return LandMobileSite.model_validate(_site(row) | {"city": row.text("data_source").upper() == "CFR"})


def _site(row: Row) -> dict[str, object]:
    return {
        "name": row.text("uid").upper(),
        "channel": fields.channel(row.text("channel"), row),
        "position": fields.position(row),
    }
