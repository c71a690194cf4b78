"""Requests as the RFC prints them, as real clients send them, and as nobody should."""

import json
import socket
from copy import deepcopy

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from benchmarks.agreement import powers_at
from tests import radios, town
from tests.commands import serving
from tests.radios import NOON, OWNER, PORTABLE_AT_HALL, bearer, device, fixed, point, request
from tvws.geo.places import Position
from tvws.times import now

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (b"", -32700),
        (b'{"jsonrpc": "2.0", "id": NaN}', -32700),
        (b'{"id": "\\ud800"}', -32700),
        (b"\xff\xff\xff\xff", -32700),
        (b"[" * 33 + b"]" * 33, -32700),
        (b"[" * 100_000, -32700),
        ([request()], -32600),
        (request() | {"id": None}, -32600),
        (request() | {"jsonrpc": "1.0"}, -32600),
        (request() | {"method": "spectrum.use.notify"}, -32601),
        (request() | {"params": []}, -32602),
        (request(version="1:.0"), -101),
        (request(deviceDesc={"rulesetIds": ["ETSI-EN-301-598-1.1.1"]}), -102),
        (request(location=point(Position(48.9, 2.3))), -104),
        (request("init", location=point(Position(48.9, 2.3))), -104),
        (request(type="INIT_REQ"), -202),
        (request(deviceDesc=device(fccTvbdDeviceType="AIRBORNE")), -202),
        (request(deviceDesc=device(serial="é" * 65)), -202),
        (request(deviceDesc="ABC-P1"), -202),
        (request(location={"point": {"center": {"latitude": True, "longitude": -98.5}}}), -202),
        (request(location={"point": {"center": {"latitude": 91, "longitude": -98.5}}}), -202),
        (request(location=point(semiMajorAxis=-1)), -202),
        (request(location=point() | {"region": {"exterior": [point()["point"]["center"]] * 4}}), -202),
        (request("register", deviceOwner={"owner": "me"}, **fixed()), -202),
        (request("register", deviceOwner=OWNER | {"operator": OWNER["owner"]}, **fixed()), -202),
    ],
    ids=lambda each: str(each)[-60:],
)
def test_each_fault_has_its_code(site, body, code):
    sent = body if isinstance(body, bytes) else json.dumps(body)
    response = site.web.post("/paws", content=sent, headers=bearer(site.token))
    reply = response.json()
    assert (response.status_code, reply["error"]["code"], reply["jsonrpc"]) == (200, code, "2.0")
    assert 0 < len(reply["error"]["message"].encode()) <= 128
    assert reply["id"] == (body["id"] if isinstance(body, dict) else None)


@pytest.mark.parametrize(
    ("method", "params", "names"),
    [
        (
            "getSpectrum",
            {"deviceDesc": None, "location": None, "version": None},
            "version deviceDesc location",
        ),
        (
            "getSpectrum",
            {"deviceDesc": {"fccId": "ABC-P1"}},
            "deviceDesc.serialNumber deviceDesc.fccTvbdDeviceType",
        ),
        ("init", {"location": {}}, "location.point"),
        ("register", {"deviceDesc": device("FIXED")}, "deviceOwner antenna.height"),
        ("register", fixed() | {"deviceOwner": {"owner": OWNER["owner"]}}, "deviceOwner.operator"),
        ("getSpectrumBatch", {}, "locations"),
        ("notifySpectrumUse", {}, "spectra"),
        ("verifyDevice", {"deviceDescs": [device(), {}]}, "deviceDescs.1.fccId"),
    ],
)
def test_all_that_is_missing_is_named(site, method, params, names):
    error = site.error(method, **params)
    assert (error["code"], error["data"]["parameters"]) == (-201, names.split())


def test_harmless_quirks_change_nothing(site):
    quirks = [
        {"location": {"point": {"center": {"latitude": "38.5", "longitude": "-98.5"}}}},
        {"deviceDesc": device(fccTvbdDeviceType="mode_2", fccId="abc-p1", serialNumber=1)},
        {"deviceDesc": device(rulesetIds=["ETSI-EN-301-598-1.1.1", "FccTvBandWhiteSpace-2010"])},
        {"owner": {"owner": {}}, "apiVersion": "v1explorer", "locations": 5},
        {"masterDeviceDesc": device(), "masterDeviceLocation": point(town.HILL)},
    ]
    assert [powers_at(site.result(**each), NOON) for each in quirks] == [PORTABLE_AT_HALL] * len(quirks)
    assert site.send(request() | {"id": 0, "timestamp": "today"})["id"] == 0
    for encoding in ("utf-8-sig", "utf-16"):
        sent = json.dumps(request()).encode(encoding)
        assert "result" in site.web.post("/paws", content=sent, headers=bearer(site.token)).json()
    cards = {name: json.dumps(card) for name, card in OWNER.items()}
    korean = fixed() | {"antenna": None, "antennaCharacteristics": {"height": "12.5"}, "deviceOwner": cards}
    assert list(powers_at(site.result(**korean), NOON)) == town.FIXED_AT_HALL


def _paths(value, path=()):
    yield from [path] * bool(path)
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from _paths(value[key], (*path, key))


_RING = {
    "region": {"exterior": [{"latitude": 38.5 + n / 100, "longitude": -98.5 + n % 2 / 100} for n in range(3)]}
}
_FULL = fixed(31) | {
    "locations": [point(semiMajorAxis=50, semiMinorAxis=20, orientation=10), _RING],
    "capabilities": {"frequencyRanges": [{"startHz": 0, "stopHz": 1e9}]},
    "spectra": [{"resolutionBwHz": 6e6, "profiles": [[{"hz": 1, "dbm": 1}]]}],
    "deviceDescs": [device()],
    "masterDeviceDesc": device(),
    "masterDeviceLocation": _RING,
    "deviceOwner": OWNER,
}
_ODD = [None, True, -1, 0, 1e308, 10**400, "", "\0", "nan", "MODE_1", "FIXED", [], [[]], {}, {"point": {}}]


@settings(max_examples=600, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_no_mangled_request_is_an_internal_error(site, data):
    methods = ["init", "register", "getSpectrum", "getSpectrumBatch", "notifySpectrumUse", "verifyDevice"]
    kind = {"deviceDesc": device(data.draw(st.sampled_from(["FIXED", "MODE_1", "MODE_2"])))}
    body = json.loads(json.dumps(request(data.draw(st.sampled_from(methods)), **_FULL | kind)))
    for _ in range(data.draw(st.integers(1, 2))):
        *way, last = data.draw(st.sampled_from([each for each in _paths(body["params"]) if len(each) < 6]))
        place = body["params"]
        for key in way:
            place = place[key]
        place[last] = deepcopy(data.draw(st.sampled_from(_ODD)))
    assert site.send(body).get("error", {}).get("code") != -32603


@pytest.fixture
def rfc_land(town_home, tmp_path, scheduler, monkeypatch):
    """Where the RFC's examples ask, under the rules of its day."""
    monkeypatch.setenv("TVWS_TRIAL", "true")
    radios.certify(town_home, tmp_path)
    town.build(town_home, scheduler, bbox="-101.4,36.9,-101.2,37.1", start=now(), rules="fcc-2011")
    with serving(town_home) as client:
        yield client, radios.issue(town_home)


def _shape(value):
    """Each member's path, with any index for a list's."""
    return {tuple(0 if isinstance(key, int) else key for key in path) for path in _paths(value)}


def test_the_rfcs_examples_and_the_recorded_clients(shared, rfc_land):
    client, token = rfc_land

    def printed(name):
        return json.loads((shared / f"paws/rfc7545-{name}.json").read_text())

    def send(body):
        return client.post("/paws", json=body, headers=bearer(token)).json()

    init, spectrum = printed("6.2-init-request"), printed("6.3-getSpectrum-request")
    assert send(init)["error"]["code"] == -301  # YYY is no certified device.
    assert send(spectrum)["error"]["data"] == {"parameters": ["deviceDesc.fccTvbdDeviceType"]}
    init["params"]["deviceDesc"]["fccId"] = "ABC-WS1"
    assert _shape(send(init)) >= _shape(printed("6.2-init-response"))
    spectrum["params"]["deviceDesc"] |= {"fccId": "ABC-WS1", "fccTvbdDeviceType": "FIXED"}
    assert send(spectrum)["error"]["code"] == -302
    spectrum["params"] |= printed("6.4-deviceOwner-fragment")
    assert _shape(send(spectrum)) >= _shape(printed("6.3-getSpectrum-response"))

    found = {}
    for each in json.loads((shared / "paws/captured-client-requests.json").read_text()):
        method, target, version = each["requestLine"].split()
        # An operator gives each client the address; the Microsoft one then leaves its path out.
        line = f"{method} {'/paws' * target.startswith('/')}?token={token} {version}"
        head = "".join(f"{name}: {value}\r\n" for name, value in each["headers"].items())
        with socket.create_connection(("127.0.0.1", client.base_url.port), 10) as connection:
            connection.sendall(f"{line}\r\n{head}\r\n{each['body']}".encode())
            reply = connection.makefile("rb")
            lines = list(iter(reply.readline, b"\r\n"))
            [length] = (int(line.split()[1]) for line in lines if line.startswith(b"content-length"))
            body = json.loads(reply.read(length))
        assert b" 200 " in lines[0] and body["id"] == json.loads(each["body"]).get("id")
        found[each["client"].split(" (")[0]] = (
            body["error"]["code"],
            *body["error"].get("data", {}).get("parameters", []),
        )
    latitude = "location.point.center.latitude"
    assert list(found.values()) == [
        *[(-32600,)] * 2,  # a draft of the RFC, with no envelope
        *((-201, latitude), (-201, "deviceDesc.fccTvbdDeviceType", latitude)),
        *[(-102,)] * 2,  # ETSI's rules only
    ]
