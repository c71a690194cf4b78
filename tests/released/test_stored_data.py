"""What a release stored opens whole, answers the same, and can be carried on."""

import json
import re
from datetime import timedelta

import pytest

from tests import administrator, radios, town
from tests.files import moved, station_row, write_csv, write_tile
from tests.plain_xarray import static_host, without_tvws
from tests.released.program import differences
from tvws.times import HOUR, iso, now

BOX = "-98.6,38.4,-98.2,38.6"
PLACES = [town.HALL, town.HILL, *(moved(town.HALL, 80, km) for km in range(2, 26, 3))]
# These follow the moment of asking, or are sentences for people.
MAY_CHANGE = re.compile(r"/(age_days|needs_attention|warnings|tvws_warnings|timestamp)\b")


def write_settings(folder, **settings):
    folder.mkdir(exist_ok=True)
    lines = (f"{name} = {json.dumps(value)}\n" for name, value in ({"home": "home"} | settings).items())
    (folder / "tvws.toml").write_text("".join(lines))


def register(program, folder, *forms):
    (folder / "forms.json").write_text(json.dumps(forms))
    program.run(folder, "registrations", "import", "forms.json")


class Database:
    """Made by the released code, with a peer. It has everything that a release stores."""

    def __init__(self, released, folder, **settings):
        self.folder, self.peer, self.at = folder / "ours", folder / "peer", now() + HOUR
        terrain = write_tile(folder / "terrain.tif", -100, 37, -96, 40, self.height)
        (folder / "devices.csv").write_text("fcc_id\nABC-WS1\nABC-P1\nXYZ-C1\n")
        stations = [station_row(), station_row("KFAR", 10, 38.5, -99.0)]
        records = "--from", write_csv(folder / "stations.csv", stations), "--from", folder / "devices.csv"

        write_settings(self.peer, registrar="BBBB", terrain=["flat"])
        released.run(self.peer, "sync", *records)
        released.run(self.peer, "exchange", "keygen")
        self.peer_books(released, 33)

        [certificate] = self.peer.glob("home/exchange/*cert*")
        peer = {"peers.BBBB.key": str(certificate), "peers.BBBB.files": str(certificate.with_name("outbox"))}
        self.settings = {"registrar": "AAAA", "terrain": [str(terrain)]} | peer
        write_settings(self.folder, **self.settings, bbox=BOX, rate_limit=0, **settings)
        released.run(self.folder, "sync", *records)
        released.run(self.folder, "exchange", "keygen")
        register(
            released,
            self.folder,
            self.booking(30),
            self.booking(31),
            *map(administrator.form, ("mvpd", "fixed_device")),
        )
        listed = released.json(self.folder, "registrations", "list", "--kind", "microphone")
        self.withdrawn = next(
            each["id"] for each in listed if each["registration"]["uses"][0]["channels"] == [31]
        )
        released.run(self.folder, "registrations", "remove", self.withdrawn, "--reason", "cancelled")
        released.run(self.folder, "admin", "deny", "ABC-P1", "--serial", "stolen", "--reference", "DA 1")
        self.tokens = {
            role: released.run(self.folder, "admin", "issue", role, "--role", role)
            for role in ("device", "registrant")
        }
        released.run(self.folder, "run", *records)
        released.run(self.folder, "admin", "export", "--out", folder / "export.zip")

    @staticmethod
    def height(lat, lon):
        return 500 + 200 * 2.718 ** (-((lat - town.HILL.lat) ** 2 + (lon - town.HILL.lon) ** 2) / 0.02**2)

    def booking(self, channel):
        when = f"{iso(self.at - 2 * HOUR)} to {iso(self.at + timedelta(hours=5))}"
        return administrator.form(channels=[channel], schedule=when)

    def peer_books(self, program, channel):
        register(program, self.peer, self.booking(channel))
        program.run(self.peer, "exchange", "publish")

    def records(self, program, folder=None):
        folder = folder or self.folder
        return {
            "registrations": program.json(folder, "registrations", "list", "--all"),
            "history": program.json(folder, "registrations", "show", self.withdrawn),
            "denials": program.run(folder, "admin", "denials"),
        }

    def answers(self, program):
        """Also the names of the CSV columns and of the metrics."""
        folder, at, hall = self.folder, iso(self.at), (town.HALL.lat, town.HALL.lon)
        write_csv(folder / "sites.csv", [{"name": "hall", "lat": hall[0], "lon": hall[1]}])
        tables = [
            ("export", "summary"),
            ("export", "sites", "sites.csv"),
            ("registrations", "export", "--format", "csv"),
        ]
        found = {
            "status": program.json(folder, "status"),
            "peers": program.json(folder, "exchange", "peers"),
            "channels": program.json(folder, "channels", *hall, "--at", at),
            "explain": program.json(folder, "explain", *hall, "--at", at),
            "columns": [
                dict.fromkeys(program.run(folder, *each).splitlines()[0].split(",")) for each in tables
            ],
        }
        with program.serving(folder) as web:

            def paws(**params):
                reply = web.post(
                    "/paws", json=radios.request(**params), headers=radios.bearer(self.tokens["device"])
                )
                [spec] = reply.json()["result"]["spectrumSpecs"]
                return [each["spectra"] for each in spec["spectrumSchedules"][:1]]

            found["rest"] = [
                web.get("/v1/channels", params={"lat": each.lat, "lon": each.lon, "device": device, "at": at})
                .raise_for_status()
                .json()
                for each in PLACES
                for device in found["status"]["grid"]["device_classes"]
            ]
            found["paws"] = [
                paws(),
                paws(**radios.fixed(at=administrator.SITE, serial="0042")),
                paws(deviceDesc=radios.device(serial="stolen")),
            ]
            found["public"] = web.get("/v1/registrations").raise_for_status().json()
            mine = web.get("/v1/registrations/mine", headers=radios.bearer(self.tokens["registrant"]))
            found["pages"] = [
                mine.status_code,
                *(web.get(each).status_code for each in ("/", "/docs", "/readyz")),
            ]
            found["metrics"] = dict.fromkeys(re.findall(r"^tvws_\w+", web.get("/metrics").text, re.MULTILINE))
        return found

    def channels_in_plain_xarray(self, program):
        """At the hall, from the served generation and from a release of it."""
        code = """
grid = xr.open_zarr(address, group="conus").sel(device_class="fixed_30m").sel(time=at, method="ffill")
cell = grid.sel(lat=38.5002, lon=-98.4998, method="nearest").load()
result = [n for n in range(64) if int(cell.static_mask & ~cell.schedule_mask[cell.schedule_id]) >> n & 1]
"""
        program.run(self.folder, "export", "release", "--out", "release")
        with program.serving(self.folder) as web, static_host(self.folder / "release") as host:
            addresses = web.get("/v1/grid").json()["zarr_url"], f"{host}/grid.zarr"
            return [without_tvws(code, address=address, at=iso(self.at)[:19]) for address in addresses]


def changes(old, new):
    return [each for each in differences(old, new) if not MAY_CHANGE.search(each.split()[0])]


@pytest.mark.parametrize("rules", ["fcc-2011", "fcc-2024"])
def test_a_released_home_opens_answers_the_same_and_is_carried_on(
    released, today, rules, request, tmp_path, monkeypatch
):
    """One is a folder with SQLite, and the other an object store with PostgreSQL."""
    monkeypatch.setenv("TVWS_TRIAL", "true")  # The terrain is coarse, and the records are few.
    servers = {}
    if rules == "fcc-2024":
        servers = request.getfixturevalue("s3") | {"registry": request.getfixturevalue("postgres").new_url()}
    database = Database(released, tmp_path, rules=rules, **servers)
    folder, records, answers = database.folder, database.records(released), database.answers(released)
    at_hall = answers["channels"]["channels"]
    assert {31, 34, 35} <= {*at_hall} and not {25, 30, 33} & {*at_hall}
    assert len({str(each["channels"]) for each in answers["rest"]}) > 4 and answers["pages"] == [200] * 4
    assert answers["paws"][0] != answers["paws"][2] and len(records["registrations"]) == 5
    logged = [line for path in folder.glob("home/logs/*") for line in path.read_text().splitlines()]

    assert changes(records, database.records(today)) == []
    assert changes(answers, database.answers(today)) == []
    assert database.channels_in_plain_xarray(today) == [at_hall, at_hall]
    usage = {each["holder"]: each for each in today.json(folder, "admin", "usage")["tokens"]}
    assert logged and usage["device"]["requests"] == 6  # three in each release's log

    # The settings no longer name the area, which the home must keep, or the rules, which move on.
    write_settings(folder, **database.settings, **servers)
    database.peer_books(released, 34)
    register(today, folder, database.booking(35))
    today.run(folder, "refresh")
    refreshed = today.json(folder, "channels", town.HALL.lat, town.HALL.lon, "--at", iso(database.at))
    assert refreshed["channels"] == [
        each for each in town.FIXED_TODAY if each not in (9, 10, 11, 30, 33, 34, 35)
    ]
    assert refreshed["rules"] == "fcc-2024" and refreshed["generation"] != answers["channels"]["generation"]
    assert len([*folder.glob("home/exchange/outbox/*.INC.*")]) == 1
    assert answers["channels"]["generation"] in today.run(
        folder, "rollback", answers["channels"]["generation"]
    )

    write_settings(successor := tmp_path / "successor", registrar="AAAA")
    today.run(successor, "admin", "import", tmp_path / "export.zip")
    assert changes(records, database.records(today, successor)) == []
    assert (
        today.json(successor, "status")["snapshot"]["rows"]
        == today.json(folder, "status")["snapshot"]["rows"]
    )
