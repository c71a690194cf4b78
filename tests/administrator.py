"""An administrator in the town of `tests/town.py`, with forms that it would accept."""

import shutil
from datetime import UTC, datetime
from functools import cache

from cryptography.hazmat.primitives.serialization import Encoding

from tests import town
from tests.files import moved, station_row, write_csv, write_tile
from tvws.exchange import publisher
from tvws.exchange.keys import SigningKey, key_path
from tvws.geo.places import Position
from tvws.jobs.exchange import peers as exchange
from tvws.jobs.registry.registration_list import list_registrations
from tvws.jobs.registry.registrations import RegistrationService
from tvws.registering.files import RegistrationEntry
from tvws.registry.database import Database
from tvws.registry.registry import Registry
from tvws.report import Report
from tvws.settings import Peer, Settings
from tvws.storage.home import Home

TODAY = datetime(2025, 1, 15, 12, tzinfo=UTC)  # a Wednesday
LAKE = Position(38.85, -97.35)

WHO = {
    "organisation": "Smoky Hill Sound",
    "contact": "Front desk",
    "address": "12 Mill Road\nEllsworth, KS 67439",
    "email": "desk@smokyhill.localhost",
    "phone": "+1 785 555 7342",
}
FRIDAYS = "Fridays 18:00-23:00 America/Chicago until June"


def at(position, prefix=""):
    return {f"{prefix}latitude": position.lat, f"{prefix}longitude": position.lon}


SITE = moved(town.HALL, 30, 5)
_MICROPHONES = {"channels": [30, 31], "points": [[38.5012, -98.5034]], "schedule": FRIDAYS}
_RECEPTION = {"station": "KAAA", **at(moved(town.HALL, 80, 70))}
FORMS = {
    "microphone": _MICROPHONES | {"call_sign": "KAAA"},
    "venue": _MICROPHONES
    | {"venue": "Grain Hall", "fcc_file_number": "0006012345", "microphones": 6, "certified": True}
    | {"fcc_filed": "2024-11-01", "fcc_approved": "2024-12-20"},
    "mvpd": _RECEPTION,
    "receive_site": _RECEPTION | {"call_sign": "K40AA-D"},
    "temporary_link": {
        "call_sign": "KAAA",
        "channel": 44,
        "schedule": "2025-02-01T00:00Z to 2025-02-10T00:00Z",
    }
    | at(SITE)
    | at(moved(SITE, 0, 3), "transmitter_"),
    "fixed_device": {"fcc_id": "ABC-WS1", "serial": "0042", "antenna_height_m": 12.5, **at(SITE)},
}


def form(kind="microphone", **changes):
    return {"kind": kind} | WHO | FORMS[kind] | changes


def booking(number, **changes):
    return form(points=[[38.4012 + number / 1000, -98.5034]], **changes)


@cache
def signer(code):
    return SigningKey.generate(code, TODAY, bits=2048)


def furnish(folder):
    """A snapshot, terrain and a migrated, empty registry for every administrator to copy."""

    def height(lat, lon):
        hill = 200 * 2.718 ** (-((lat - town.HILL.lat) ** 2 + (lon - town.HILL.lon) ** 2) / 0.02**2)
        return 500 + hill + 20 * (lon + 98) * (abs(lat - LAKE.lat) + abs(lon - LAKE.lon) > 0.06)

    write_tile(folder / "terrain.tif", -100, 37, -96, 40, height)
    translator = station_row("K40AA-D", 40, 38.6, -97.7, tx_type="LD", erp_watts=10)
    twice = [station_row("KTWO-TV", channel, 39.5, -99.5) for channel in (8, 9)]
    (folder / "devices.csv").write_text("fcc_id,equipment_class\nABC-WS1,WGF\nABC-P1,WG2\n")
    stations = write_csv(folder / "stations.csv", [station_row(), translator, *twice])
    town.sync(Home(folder / "home"), stations, folder / "devices.csv")
    with Database.file(folder / "empty.sqlite").transaction(write=True):
        return folder


class Administrator:
    def __init__(self, template, root, code, **settings):
        terrain = (str(template / "terrain.tif"),)
        # The rules of 2011 have every kind of registration.
        usual = {"home": root, "registrar": code, "terrain": terrain, "rules": "fcc-2011"}
        self.settings = Settings(**usual | settings)
        self.home, self.code = Home(root), code
        shutil.copytree(template / "home/snapshots", self.home.snapshots, symlinks=True)
        if (empty := template / "empty.sqlite").exists() and not self.settings.registry:
            shutil.copy(empty, self.home.registry)
        self.registry.load([], TODAY)
        self.certificate = root / "certificate.pem"
        self.certificate.write_bytes(signer(code).certificate.public_bytes(Encoding.PEM))

    @property
    def registry(self):
        return Registry.of(self.settings)

    @property
    def outbox(self):
        return self.home.exchange / "outbox"

    def service(self, time=TODAY):
        return RegistrationService(self.settings, "clerk", time)

    def register(self, *forms, time=TODAY, **options):
        entries = [RegistrationEntry(f"row {number}", each) for number, each in enumerate(forms, 1)]
        return self.service(time).register(entries, **options)[0]

    def add(self, *forms, **options):
        return [step.registration.id for step in self.register(*forms, **options)]

    def listed(self, **options):
        return {each.id: each for each in list_registrations(self.settings, **options)}

    def publish(self, time=TODAY, **options):
        if not key_path(self.settings).exists():
            signer(self.code).save(key_path(self.settings))
        return list(publisher.publish(self.settings, time, **options).files)

    def befriend(self, other, **peer):
        self.trust(other.code, **{"key": other.certificate, "files": str(other.outbox)} | peer)

    def trust(self, code, **peer):
        self.settings = self.settings.model_copy(update={"peers": self.settings.peers | {code: Peer(**peer)}})

    def pull(self, *files, time=TODAY, accept=()):
        """Gives every problem."""
        self.pulled = list(
            exchange.pull(self.settings, list(self.settings.peers), Report(), time, accept, files)
        )
        return [problem for each in self.pulled for problem in each.problems]
