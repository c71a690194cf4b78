"""Whatever has been accepted is closed on every face, before any build."""

import csv
import io
import json
import random
import shutil
from datetime import timedelta

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

import tvws
from tests import administrator, radios, town
from tests.files import moved, station_row, write_csv, write_tile
from tests.radios import NOON
from tvws.analysis.colours import OPEN_RGB
from tvws.analysis.tiles import SIDE, MapTile
from tvws.grid.generations import Generations
from tvws.jobs.registry.registrations import RegistrationService
from tvws.registering.files import RegistrationEntry
from tvws.rules.channels import LOW_EDGE_MHZ
from tvws.storage.home import Home
from tvws.times import iso

pytestmark = pytest.mark.slow

AT, WHY = iso(NOON), ("--reference", "Letter 7")
BOX = "-98.6,38.4,-98.4,38.6"
VENUE = moved(town.HALL, 300, 2)


class Database:
    """A small home, and what an operator and its registrants can do to it."""

    def __init__(self, folder, tvws_in, scheduler, rules):
        self.folder, self._tvws, self.scheduler, self.rules = folder, tvws_in, scheduler, rules
        self.home = Home(folder / "home")
        self.terrain = str(write_tile(folder / "ground.tif", -102, 35, -95, 42, lambda lat, lon: 500, 30))
        self.rows = {"KAAA": station_row()}
        self.sync()
        radios.certify(self.home, folder)
        self.build()
        self.site = radios.Site(self.home)
        self.back_up()

    def run(self, *words):
        code, out, errors = self._tvws(*words, "--home", self.home.root)
        assert code == 0, errors
        return out

    def attempt(self, *words):
        """For what the state of the home may rightly refuse."""
        self._tvws(*words, "--home", self.home.root)

    def sync(self):
        sources = ["csv_stations_us", "csv_land_mobile", "csv_receive_sites", "csv_bas_links"]
        town.sync(self.home, write_csv(self.folder / "records.csv", list(self.rows.values())), accept=sources)

    def build(self):
        town.build(self.home, self.scheduler, bbox=BOX, rules=self.rules, terrain=(self.terrain,), hours=24)

    def book(self, channel, place=VENUE):
        hours = f"{AT} to {iso(NOON + timedelta(hours=2))}"
        form = administrator.form(channels=[channel], points=[[place.lat, place.lon]], schedule=hours)
        RegistrationService(self.site.settings, "clerk", NOON).register([RegistrationEntry("row 1", form)])

    def back_up(self):
        shutil.copyfile(self.home.registry, self.folder / "backup.sqlite")

    def restore(self):
        shutil.copyfile(self.folder / "backup.sqlite", self.home.registry)

    def allowed(self, places, device):
        return [set(self._get("/v1/explain", place, device=device)["channels"]) for place in places]

    def offered(self, places, device):
        """By face, each place's channels."""
        asked = {"device": device, "at": AT, "home": self.home.root}
        pairs = [(place.lat, place.lon) for place in places]
        sites = write_csv(self.folder / "sites.csv", [{"lat": lat, "lon": lon} for lat, lon in pairs])
        table = csv.DictReader(
            self.run("export", "sites", sites, "--device", device, "--at", AT).splitlines()
        )
        self.run(
            "export", "grid", "--bbox", BOX, "--device", device, "--at", AT, "--out", self.folder / "a.nc"
        )
        dense = xr.load_dataset(self.folder / "a.nc").available.squeeze()
        faces = {
            "REST": [self._get("/v1/channels", place, device=device)["channels"] for place in places],
            "Python": [tvws.channels(*pair, **asked)["channels"] for pair in pairs],
            "channels_at": tvws.channels_at(pairs, **asked)["tvws_channels"],
            "export sites": [map(int, filter(None, row["tvws_channels"].split("; "))) for row in table],
            "export grid": [
                dense.channel[dense.sel(lat=lat, lon=lon, method="nearest").values].values
                for lat, lon in pairs
            ],
        }
        if device == "portable_40mw":
            faces["PAWS"] = map(self._by_paws, places)
        return {face: list(map(set, channels)) for face, channels in faces.items()}

    def tile_offers(self, place, device, channel):
        point = np.array([[place.lon, place.lat]])
        x, y = map(int, MapTile(0, 0, 0).shares(point)[0] * 2**14)
        asked = {"device": device, "channel": channel, "at": AT}
        picture = Image.open(io.BytesIO(self.site.web.get(f"/tiles/14/{x}/{y}.png", params=asked).content))
        pixel = tuple(map(int, MapTile(14, x, y).shares(point)[0] * SIDE))
        return picture.convert("RGBA").getpixel(pixel)[:3] == OPEN_RGB

    def _get(self, route, place, **more):
        asked = {"lat": place.lat, "lon": place.lon, "at": AT} | more
        return self.site.web.get(route, params=asked).raise_for_status().json()

    def _by_paws(self, place):
        [first, *_] = self.site.result(location=radios.point(place))["spectrumSpecs"][0]["spectrumSchedules"]
        spans = [
            (each[0]["hz"], each[-1]["hz"]) for spectrum in first["spectra"] for each in spectrum["profiles"]
        ]
        return {
            n for n, mhz in LOW_EDGE_MHZ.items() if any(low < (mhz + 3) * 1e6 < high for low, high in spans)
        }


@pytest.fixture
def new_database(tmp_path, tvws_in, scheduler):
    return lambda rules="fcc-2011": Database(tmp_path, tvws_in, scheduler, rules)


def at(place):
    return f"latitude={place.lat}", f"longitude={place.lon}"


def add_by_sync(database):
    database.rows["KNEW"] = station_row("KNEW", 33)
    database.sync()


@pytest.mark.parametrize(
    "accept",
    [
        lambda database: database.book(33),
        lambda database: database.run(
            "corrections", "add", "KNEW", "channel=33", *at(VENUE), "erp_kw=1", *WHY
        ),
        add_by_sync,
    ],
    ids=["a booking", "a correction", "a sync"],
)
def test_every_face_closes_it_at_once_and_only_what_is_asked_for_as_stored_does_not(new_database, accept):
    database = new_database()
    asked, here = {"at": AT, "home": database.home.root}, {"lat": VENUE.lat, "lon": VENUE.lon}

    def faces_that_offer():
        offered = database.offered([VENUE], "portable_40mw")
        offered["tile"] = [{33} if database.tile_offers(VENUE, "portable_40mw", 33) else set()]
        return {face for face, [channels] in offered.items() if 33 in channels}

    def pictures_and_sums():
        tvws.draw_map(axes := Figure().subplots(), channel=33, cities=False, **asked)
        open_pixels = (axes.images[0].get_array()[..., :3] == OPEN_RGB).all(axis=-1).sum()
        summary = tvws.summary("nation", population="none", **asked)
        return open_pixels, summary.mean_channels[0], database.site.web.get("/v1/grid").json()["revision"]

    assert len(faces_that_offer()) == 7
    before = pictures_and_sums()
    accept(database)
    assert faces_that_offer() == set()
    after = pictures_and_sums()
    assert after[0] < before[0] and after[1] < before[1] and after[2] != before[2]

    name, out = Generations(database.home).store.current(), database.folder / "stored.nc"
    database.run("export", "grid", "--bbox", BOX, "--at", AT, "--generation", name, "--out", out)
    for stored in (xr.load_dataset(out), tvws.open_grid(database.home.root).sel(device_class=["fixed_30m"])):
        assert stored.available.sel(channel=33).sel(**here, method="nearest").isel(time=0).all()


def test_a_newer_snapshot_that_cannot_be_read_gives_no_answer(new_database):
    add_by_sync(database := new_database())
    (database.home.snapshots / "current/stations.parquet").write_bytes(b"damaged")
    assert database.site.web.get("/v1/channels?lat=38.5&lon=-98.5").status_code == 503


def test_a_receive_site_turns_with_its_station_before_any_build(new_database):
    database = new_database()
    site, there = moved(town.HALL, 180, 30), moved(town.HALL, 180, 200)
    toward = {"parent_callsign": "KFAR", "parent_latitude": there.lat, "parent_longitude": there.lon}
    database.rows["site"] = station_row("K40AA", 33, site.lat, site.lon, entity_type="TV_TRANSLATOR") | toward
    for station, channel, is_closed in ((there, 33, False), (moved(town.HALL, 0, 200), 20, True)):
        database.rows["KFAR"] = station_row("KFAR", channel, station.lat, station.lon)
        database.sync()
        assert (channel not in database.allowed([town.HALL], "fixed_30m")[0]) is is_closed
        assert {channel not in own for [own] in database.offered([town.HALL], "fixed_30m").values()} == {
            is_closed
        }
        database.build()


def test_a_registry_that_is_restored_and_written_to_is_not_taken_for_the_old_one(new_database, tvws_in):
    database = new_database()

    def closed_by_the_exact_routes():
        where = {"lat": VENUE.lat, "lon": VENUE.lon, "at": AT}
        spectrum = database.site.web.get("/v1/microphones", params=where).json()["spectrum"]
        booked = {each["channel"] for each in spectrum if each["bookings"]}
        return booked, {33, 34} - database.allowed([VENUE], "fixed_30m")[0]

    database.book(33)
    database.run("corrections", "add", "KNEW", "channel=10", *at(VENUE), "erp_kw=1", *WHY)
    database.build()
    assert closed_by_the_exact_routes() == ({33}, {33})
    database.restore()
    database.book(34)
    database.run("corrections", "add", "KNEW", "channel=20", *at(VENUE), "erp_kw=1", *WHY)
    assert closed_by_the_exact_routes() == ({34}, {34})
    assert not any({20, 34} & channels for [channels] in database.offered([VENUE], "fixed_30m").values())
    database.build()
    assert {10, 20, 33, 34} & set(
        json.loads(database.run("channels", VENUE.lat, VENUE.lon, "--at", AT, "--json"))["channels"]
    ) == {10, 33}


@pytest.mark.parametrize(("rules", "seed"), [("fcc-2011", 1), ("fcc-2024", 2)])
def test_after_any_history_no_face_offers_a_channel_that_explain_closes(new_database, rules, seed):
    database, dice = new_database(rules), random.Random(seed)
    places = [moved(town.HALL, dice.uniform(0, 360), dice.uniform(0, 8)) for _ in range(4)]
    channels = [*range(14, 36), *[36, 38, 39] * 3 * (rules == "fcc-2011")]

    def somewhere(km):
        return moved(town.HALL, dice.uniform(0, 360), dice.uniform(0, km))

    def name():
        return dice.choice(["KBBB", "KCCC", "KDDD"])

    def sync():
        place, kind = somewhere(70), dice.choice(["TV_US"] * 3 + ["PLCMRS", "BAS", "TV_TRANSLATOR"])
        row = station_row(name(), dice.choice(channels), place.lat, place.lon, entity_type=kind)
        database.rows[row["uid"] + kind] = row | {"parent_callsign": name(), "azimuth": dice.uniform(0, 360)}
        if dice.random() < 0.3:
            database.rows.pop(name() + "TV_US", None)
        database.sync()

    def correct():
        number, channel = dice.randint(1, 6), f"channel={dice.choice(channels)}"
        words = [
            ("add", name(), channel, *at(somewhere(60)), "erp_kw=1", "height_agl_m=80"),
            ("change", name(), dice.choice([channel, "erp_kw=500", "height_agl_m=400"]), "--record", 1),
            ("remove", name(), "--record", 1),
            ("withdraw", number),
            ("confirm", number, "--overrule"),
        ]
        database.attempt("corrections", *dice.choice(words[:2] + words), *WHY)

    def roll_back():
        database.attempt("rollback", *dice.choice([[], ["--with-snapshot"]]))

    def book():
        database.book(dice.choice(channels), dice.choice(places))

    steps = [book, sync, correct] * 2 + [sync, correct, database.build, database.build]
    steps += [roll_back, database.back_up, database.restore]
    seen, closed_before_a_build = set(), 0
    for _ in range(2):
        for step in dice.sample(steps, len(steps)):
            step()
            device = dice.choice(
                [
                    "portable_40mw",
                    *Generations(database.home).current().description.device_classes[:4],
                    "fixed_30m",
                ]
            )
            allowed = database.allowed(places, device)
            for face, offered in database.offered(places, device).items():
                assert [own - lawful for own, lawful in zip(offered, allowed, strict=True)] == [set()] * 4, (
                    face,
                    step,
                )
                seen |= set().union(*offered)
            stored = tvws.open_grid(database.home.root).available.sel(device_class=device).isel(time=12)
            here = stored.sel(lat=places[0].lat, lon=places[0].lon, method="nearest").values
            for channel in set(stored.channel[here].values.tolist()) - allowed[0]:
                closed_before_a_build += 1
                assert not database.tile_offers(places[0], device, channel)
    assert len(seen) > 15 and closed_before_a_build > 10
