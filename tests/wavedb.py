"""Made-up files in WaveDB's layouts, written without the code under test."""

import math

from tests.fcc import Files

CONTACT = "contact_name,country,street_address,city,state,zip_code"
HEADERS = {
    "fcc_tv_station": "facility_id,latitude,longitude,file_number,channel,service_type,country_code,state,"
    "city,callsign,height_agl,height_aat,height_amsl,erp_kw,eirp_dbm,centre_frequency_hz,bandwidth_hz,"
    "antenna_rotation,antenna_pattern",
    "tv_receive_site": "callsign,receiver_latitude,receiver_longitude,channel_number,retransmitted_callsign,"
    "retransmitted_latitude,retransmitted_longitude",
    "permanent_bas_link": "transmitter_latitude,transmitter_longitude,receiver_latitude,receiver_longitude,"
    "channel_number,callsign",
    "mobile_radio_base_station": "latitude,longitude,channel_number,callsign",
    "licensed_low_power_auxiliary_station": f"registration_date,registration_id,callsign,{CONTACT},"
    "phone_number,email_address,channel_numbers,latitude,longitude,icalendar",
    "mvpd_receive_site": "registration_date,registration_id,channel_number,callsign,receiver_latitude,"
    f"receiver_longitude,cable_company_name,{CONTACT}",
    "temporary_bas_link": "channel_number,callsign,transmitter_latitude,transmitter_longitude,"
    f"receiver_latitude,receiver_longitude,icalendar,{CONTACT},phone_number,email_address",
}
# None of this may be stored.
PERSON = {
    "contact_name": "Secret Desk",
    "street_address": '"9 Secret Lane, Suite 4"',
    "city": "Secretville",
    "phone_number": "2025550177",
    "email_address": "secret@station.example",
}


def calendar(*events):
    lines = (f"BEGIN:VEVENT\\nUID:{n}\\n{each}\\nEND:VEVENT\\n" for n, each in enumerate(events))
    return f"BEGIN:VCALENDAR\\n{''.join(lines)}END:VCALENDAR\\n"


def event(start="20140710T180000Z", end="20140710T210000Z", rule=None):
    return f"DTSTART:{start}\\nDTEND:{end}" + (f"\\nRRULE:{rule}" if rule else "")


class WaveDb(Files):
    """`tables` holds each file's rows, for a test to change. Values are written as they are, unquoted."""

    def __init__(self):
        self.tables = {name: [] for name in HEADERS}

    def add(self, name, **row):
        self.tables[name].append(row)
        return self

    def station(self, facility=1, call="KAAA", channel=25, lat=38.5, lon=-98.5, kw=1.0, pattern=(), **more):
        pairs = ",".join(f"{360 * n / len(pattern):f}:{field:f}" for n, field in enumerate(pattern))
        row = {
            "facility_id": facility,
            "latitude": lat,
            "longitude": lon,
            "channel": channel,
            "callsign": call,
        }
        row |= {"service_type": "DTV", "country_code": "USA", "state": "KS", "city": '"HAYS, ETC."'}
        row |= {"height_agl": 100.0, "height_aat": 100.0, "height_amsl": 600.0, "erp_kw": kw}
        row |= {"eirp_dbm": round(62.15 + 10 * math.log10(kw), 4), "antenna_pattern": pairs and f'"{pairs}"'}
        row |= {
            "centre_frequency_hz": (389 + 6 * channel) * 10**6 if channel >= 14 else "",
            "antenna_rotation": 0.0,
        }
        return self.add("fcc_tv_station", **row | more)

    def receive_site(self, call="K30AA", channel=25, lat=39.3, station="KAAA"):
        ends = {"receiver_latitude": lat, "receiver_longitude": -98.5, "retransmitted_callsign": station}
        ends |= {"retransmitted_latitude": 38.5, "retransmitted_longitude": -98.5}
        return self.add("tv_receive_site", callsign=call, channel_number=channel, **ends)

    def link(self, call="WAAA1", channel=27, lat=40.0, name="permanent_bas_link", **more):
        ends = {"transmitter_latitude": lat, "transmitter_longitude": -98.0}
        ends |= {"receiver_latitude": lat, "receiver_longitude": -98.5}
        return self.add(name, callsign=call, channel_number=channel, **ends | more)

    def temporary_link(self, **more):
        return self.link("WTMP1", 18, name="temporary_bas_link", icalendar=calendar(event()), **PERSON | more)

    def base(self, call="WPRI1", channel=16, lat=41.0):
        place = {"latitude": lat, "longitude": -98.5}
        return self.add("mobile_radio_base_station", callsign=call, channel_number=channel, **place)

    def microphones(self, number=1, channels='"33,32"', **more):
        row = {"registration_id": f"140701NOMI{number:07}", "callsign": "wmic1", "channel_numbers": channels}
        row |= {"latitude": 38.5, "longitude": -98.5, "icalendar": calendar(event())}
        return self.add("licensed_low_power_auxiliary_station", **PERSON | row | more)

    def mvpd(self, number=1, channel=25, station="kaaa-tv", lat=39.2, **more):
        row = {"registration_id": f"140701SPBR{number:07}", "channel_number": channel, "callsign": station}
        row |= {"receiver_latitude": lat, "receiver_longitude": -98.5, "cable_company_name": "Secret Cable"}
        return self.add("mvpd_receive_site", **PERSON | row | more)

    def members(self):
        def line(name, row):
            return ",".join(str(row.get(column, "")) for column in HEADERS[name].split(","))

        return {
            f"{name}.csv": "".join(
                f"{each}\n" for each in (HEADERS[name], *(line(name, row) for row in rows))
            ).encode()
            for name, rows in self.tables.items()
        }

    def serve(self, server):
        server.files |= {f"/wavedb/{name}": data for name, data in self.members().items()}
        return self


def of_every_kind():
    wavedb = WaveDb().station(pattern=(1, 0.9, 0.5, 0.9))
    wavedb.station(2, "CAAA", 30, 49.5, country_code="CAN").station(
        3, "XHAA", 31, 31.0, -107.0, country_code="MEX"
    )
    return wavedb.receive_site().link().base().microphones().mvpd().temporary_link()
