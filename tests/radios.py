"""The town of `tests/town.py` in service, with certified models, tokens and a clock of its own.

Its terrain is coarse and its records are few, so it serves radios as a trial.
"""

from datetime import timedelta

from fastapi.testclient import TestClient

from tests import town
from tvws.jobs.registry import tokens
from tvws.lookup.paws.methods import METHODS
from tvws.portal.app import create_app
from tvws.registry.registry import Registry
from tvws.settings import Settings

NOON = town.START + timedelta(hours=12, minutes=30)
PORTABLE_AT_HALL = {n: 16 if n in (24, 26) else 20 for n in range(21, 52) if n not in (25, 36, 37, 38)}

OWNER = {
    "owner": ["vcard", [["fn", {}, "text", "Smoky Hill Wireless"]]],
    "operator": [
        "vcard",
        [
            ["fn", {}, "text", "Front desk"],
            ["adr", {}, "text", ["", "", "12 Mill Road", "Ellsworth", "KS", "67439", "USA"]],
            ["tel", {}, "uri", "tel:+1-785-555-7342"],
            ["email", {}, "text", "desk@smokyhill.localhost"],
        ],
    ],
}


def device(kind="MODE_2", serial="1", **more):
    models = {"FIXED": "ABC-WS1", "MODE_2": "ABC-P1", "MODE_1": "XYZ-C1"}
    return {"serialNumber": serial, "fccId": models[kind], "fccTvbdDeviceType": kind} | more


def point(position=town.HALL, **more):
    return {"point": {"center": {"latitude": position.lat, "longitude": position.lon}} | more}


def request(method="getSpectrum", **params):
    name = f"spectrum.paws.{method}"
    usual = {"type": METHODS[name].request, "version": "1.0", "deviceDesc": device(), "location": point()}
    return {"jsonrpc": "2.0", "method": name, "id": "a", "params": usual | params}


def fixed(height=12.5, at=town.HALL, serial="1"):
    return {"deviceDesc": device("FIXED", serial), "location": point(at), "antenna": {"height": height}}


def certify(home, folder, **settings):
    (folder / "devices.csv").write_text("fcc_id\nABC-WS1\nABC-P1\nXYZ-C1\n")
    town.sync(home, folder / "devices.csv", settings=settings)


def issue(home, role="device", holder="maker", **options):
    return tokens.issue(Registry(home.registry), holder, role, "clerk", NOON, **options)[0]


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


class Site:
    def __init__(self, home, **settings):
        self.home, self.time = home, NOON
        self.settings = Settings(**{"home": home.root, "rate_limit": 0, "trial": True} | settings)
        self.registry = Registry.of(self.settings)
        self.web = TestClient(create_app(self.settings, clock=lambda: self.time), client=("127.0.0.1", 1))
        self.token = self.issue("maker", "device")

    def issue(self, holder, role, *fcc_ids):
        return tokens.issue(self.registry, holder, role, "clerk", NOON, fcc_ids)[0]

    def send(self, body, token=None):
        response = self.web.post("/paws", json=body, headers=bearer(token or self.token))
        assert response.status_code == 200 and len({"result", "error"} & response.json().keys()) == 1
        return response.json()

    def result(self, method="getSpectrum", token=None, **params):
        reply = self.send(request(method, **params), token)
        assert "result" in reply, reply
        return reply["result"]

    def error(self, method="getSpectrum", token=None, **params):
        return self.send(request(method, **params), token)["error"]
