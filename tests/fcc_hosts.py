"""What a stand-in serves in the FCC's place."""

import json

from tests.fcc import Lms, Uls, tv_query_line
from tvws.geo.outline import states

PATHS = {
    "lms": "/lms",
    "uls_micro": "/uls/l_micro.zip",
    "uls_broadcast": "/uls/l_LMbcast.zip",
    "uls_private": "/uls/l_LMpriv.zip",
    "uls_commercial": "/uls/l_LMcomm.zip",
    "uls_paging": "/uls/l_paging.zip",
    "equipment": "/equipment",
}


def stations(count=3):
    lms = Lms()
    for number in range(1, count + 1):
        lms.station(number, f"K{number}", 24 + number % 20, pattern=(1, 0.9, 0.9, 0.9))
    return lms


def serve_fcc(server):
    bodies = [
        stations().zipped(),
        Uls().link("WAAA1", lat=40).zipped(),
        Uls().licence("WMIC1", "LP").zipped(),
        Uls().base("WPRI1", "PW", lat=41).zipped(),
        Uls().base("WCOM1", "YK", lat=42).zipped(),
        Uls().base("WPAG1", "CD", mhz=152).zipped(),
        json.dumps([{"fccid": "ABC1", "equipmentClass": "WGF"}]).encode(),
    ]
    server.files |= dict(zip(PATHS.values(), bodies, strict=True))
    server.compressed.add(PATHS["equipment"])
    return server


def serve_tv_query(server):
    for number, state in enumerate(sorted(states()), 1):
        line = tv_query_line(f"K{number}", number, 40, application=number, filing=f"{number:032x}")
        server.files[f"/tvq/{state}"] = b"\n" if state == "MP" else line.encode()
