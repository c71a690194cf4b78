"""Made-up files in the FCC's layouts, written without the code under test."""

import io
import zipfile
from collections import defaultdict
from itertools import count

from tvws.report import Report
from tvws.sources.file_readers import read_sources


def read(*paths):
    """The one batch that the files give, and the report."""
    report = Report()
    [batch] = read_sources(paths, report).batches
    return batch, report


def of_kind(batch, kind):
    return sorted((each for each in set(batch.records) if isinstance(each, kind)), key=repr)


def reasons(report, outcome):
    return "\n".join(map(str, report.notes_with(outcome)))


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def dms(degrees, directions):
    minutes, seconds = divmod(round(abs(degrees) * 3600, 1), 60)
    return [int(minutes // 60), int(minutes % 60), round(seconds, 1), directions[degrees < 0]]


class Files:
    def zipped(self):
        return zipped(self.members())

    def archive(self, path):
        path.write_bytes(self.zipped())
        return path

    def unpacked(self, folder):
        folder.mkdir(exist_ok=True)
        for name, data in self.members().items():
            (folder / name).write_bytes(data)
        return folder


class Lms(Files):
    """`tables` holds each table's rows, for a test to change."""

    def __init__(self):
        self.tables, self._ids = defaultdict(list), (f"{number:032x}" for number in count(0xA000))

    def station(self, facility, call, channel=25, service="DTV", status="LICEN", primary="", **filing):
        self.facility(facility, call, channel, service, status, primary)
        self.filing(facility, channel, service, **filing)
        return self

    def facility(self, facility, call, channel=25, service="DTV", status="LICEN", primary=""):
        self.tables["facility"].append(
            {"facility_id": facility, "callsign": call, "channel": channel, "service_code": service}
            | {"facility_status": status, "primary_station": primary, "active_ind": "Y", "atsc3_ind": "Y"}
            | {"expiration_date": "2001-01-01 00:00:00.0", "tv_virtual_channel": 2}
        )
        return self

    def filing(
        self, facility, channel, service="DTV", *, kind="L", purpose="L2C", state="GRA", day="2020-01-01",
        active="Y", country="US", sites=((38.5, -98.5),), erp=1, pattern=(), sharing=None,
        version=None, antenna=None,
    ):  # fmt: skip
        key = next(self._ids)
        self.tables["license_filing_version"].append(
            {"filing_version_id": key, "active_ind": active, "auth_type_code": kind, "purpose_code": purpose}
            | {"current_status_code": state, "service_code": service, "status_date": f"{day} 00:00:00.0"}
            | (version or {})
        )
        self.tables["application_facility"].append(
            {"afac_application_id": key, "afac_facility_id": facility, "afac_channel": channel}
            | {"country_code": country, "licensee_name": "SEÑAL ^ CO"}
        )
        self.tables["application"].append(
            {"aapp_application_id": key, "channel_sharing_ind": "NY"[bool(sharing)]}
        )
        if sharing:
            self.tables["shared_channel"].append(
                {"application_id": key, "facility_id": facility, "host_ind": "NY"[sharing == "host"]}
            )
        for number, (lat, lon, *reference) in enumerate(sites):
            place = next(self._ids)
            columns = [
                f"aloc_{axis}_{part}" for axis in ("lat", "long") for part in ("deg", "mm", "ss", "dir")
            ]
            self.tables["app_location"].append(
                {"aloc_aapp_application_id": key, "aloc_loc_record_id": place, "aloc_loc_seq_id": number + 1}
                | {"aloc_dts_reference_location_ind": "NY"[bool(reference)]}
                | dict(zip(columns, dms(lat, "NS") + dms(lon, "EW"), strict=True))
            )
            if not reference:
                self._antenna(place, erp, pattern, antenna or {})
        return self

    def _antenna(self, place, erp, pattern, more):
        key = next(self._ids)
        self.tables["app_antenna"].append(
            {"aant_aloc_loc_record_id": place, "aant_antenna_record_id": key, "aant_rotation_deg": 0}
            | {"aant_antenna_type_code": "DIR" if pattern else "", "aant_vert_rc_amsl": 500}
            | {"aant_rc_amsl": 600, "aant_rc_haat": 100, "aant_rc_hag": 100}
            | more
        )
        self.tables["app_antenna_frequency"].append(
            {"aafq_aant_antenna_record_id": key, "aafq_power_erp_kw": erp, "aafq_channel": 51}
            | {"aafq_trans_power_output_kw": 0.01}
        )
        self.tables["app_antenna_field_value"] += (
            {
                "aafv_aant_antenna_record_id": key,
                "aafv_azimuth": 360 * n / len(pattern),
                "aafv_field_value": field,
            }
            for n, field in enumerate(pattern)
        )

    def members(self):
        found = {}
        for name, rows in self.tables.items():
            if columns := sorted({column for row in rows for column in row}):
                records = [columns, *([str(row.get(column, "")) for column in columns] for row in rows)]
                found[f"{name}.dat"] = "".join("|".join(record) + "|^|\r\n" for record in records).encode()
        return found


class Uls(Files):
    WIDTHS = (("HD", 59), ("LO", 51), ("FR", 30), ("PA", 24), ("EN", 30))

    def __init__(self, created="Sun Dec 20 08:00:00 EST 2026"):
        self.lines, self.created = defaultdict(list), created

    def licence(self, call, service, status="A"):
        """Its expiry date is long past."""
        self._call = call
        return self.add("HD", {5: status, 6: service, 8: "06/01/2015"})

    def place(self, number, lat=None, lon=None, kind="", base="", radius="", code="", county="", state=""):
        position = dict(enumerate(dms(lat, "NS") + dms(lon, "EW"), 19)) if lat else {}
        return self.add(
            "LO", {7: kind, 8: number, 10: base, 13: county, 14: state, 15: radius, 16: code} | position
        )

    def frequency(self, place, low, high="", antenna=1):
        return self.add("FR", {6: place, 7: antenna, 10: low, 11: high})

    def path(self, start, end, antenna=1):
        return self.add("PA", {7: start, 8: antenna, 9: end})

    def link(self, call, lat=38.5, low=548, status="A"):
        self.licence(call, "TI", status).place(1, lat, -98, "T").place(2, lat, -98.5, "R")
        return self.frequency(1, low, low + 6).path(1, 2)

    def base(self, call, service, lat=38.5, lon=-98.5, mhz=482.3125):
        return self.licence(call, service).place(1, lat, lon).frequency(1, mhz)

    def add(self, kind, values):
        cells = {0: kind, 1: int(self._call, 36), 4: self._call} | values
        self.lines[kind].append(
            "|".join(str(cells.get(index, "")) for index in range(dict(self.WIDTHS)[kind]))
        )
        return self

    def members(self):
        texts = {
            f"{kind}.dat": "".join(f"{line}\r\n" for line in lines) for kind, lines in self.lines.items()
        }
        counts = "".join(f"{text.count(chr(10)):8} /data/{name}\r\n" for name, text in texts.items())
        texts["counts"] = f"File Creation Date: {self.created}\r\n{counts}"
        return {name: text.encode("latin-1") for name, text in texts.items()}


def tv_query_line(
    call="KAAA", facility=1, channel=25, lat=38.5, lon=-98.5, *, parts=42, service="DTV", status="LIC",
    number="0000012345", application=12345, filing="f" * 32, country="US", amsl="600.", erp="1.",
):  # fmt: skip
    (*north, ns), (*east, ew) = dms(lat, "NS"), dms(lon, "EW")
    cells = {1: call, 3: service, 4: channel, 5: "DA", 9: status, 12: country, 13: number, 14: f"{erp}  kW"}
    cells |= {
        16: "0.0",
        18: facility,
        31: f"{amsl}   m",
        33: 77,
        34: "40.",
        36: "0.",
        37: application,
        39: filing,
    }
    cells |= dict(enumerate([ns, *north, ew, *east], 19))
    return "|" + "".join(f"{cells.get(index, '-')}  |" for index in range(1, parts - 1)) + "\n"
