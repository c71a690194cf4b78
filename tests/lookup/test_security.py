"""Tokens, TLS and the limits."""

import json
import socket
import ssl
from datetime import timedelta
from ipaddress import ip_address

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests import radios, town
from tests.commands import serving
from tests.radios import NOON, OWNER, Site, bearer, device, fixed, point, request
from tvws.jobs.registry import fcc_directives, tokens
from tvws.storage.home import Home
from tvws.times import now
from tvws.web.rate_limiter import RateLimiter

HALL = "/v1/channels?lat=38.5&lon=-98.5&at=2014-07-10T12:00Z"


def test_a_token_is_shown_once_stored_hashed_and_revoked_at_once(site, tvws_in):
    home = "--home", site.home.root
    code, out, err = tvws_in("admin", "issue", "Okv Radios", "--role", "Device", "--fcc-id", "abc", *home)
    secret = out.strip()
    assert code == 0 and secret not in err and site.result(token=secret)
    listed = tvws_in("admin", "tokens", *home)[1]
    assert "okv radios" in listed and "for ABC" in listed and secret not in listed
    assert secret[5:].encode() not in site.home.registry.read_bytes()
    assert "Revoked" in tvws_in("admin", "revoke", "OKV radios", *home)[1]
    assert site.error(token=secret)["code"] == -301 and site.result()
    assert "okv" not in tvws_in("admin", "tokens", *home)[1]
    assert "revoked" in tvws_in("admin", "tokens", "--all", *home)[1]
    code, _, err = tvws_in("admin", "revoke", secret, *home)
    assert code == 1 and secret not in err
    assert "choose from device" in tvws_in("admin", "issue", "x", "--role", "king", *home)[2]


def test_each_change_counts_from_the_next_request_on_either_database(tmp_path, database, scheduler):
    home, chosen = Home(tmp_path / "home"), {"registry": database()}
    town.sync(home, town.write_csv(tmp_path / "tv.csv", [town.station_row()]), settings=chosen)
    radios.certify(home, tmp_path, **chosen)
    town.build(home, scheduler, bbox="-98.6,38.4,-98.4,38.6", **chosen)
    site = Site(home, **chosen)

    def has_channels(token):
        return bool(
            site.result(token=token, **fixed())["spectrumSpecs"][0]["spectrumSchedules"][0]["spectra"]
        )

    site.result("register", deviceOwner=OWNER, **fixed())
    assert Site(home, **chosen).result(**fixed())
    for number in range(3):
        token = site.issue(f"holder {number}", "device")
        assert has_channels(token)
        for denied in (True, False):
            fcc_directives.direct(site.registry, "ABC-WS1", "", "order", "clerk", NOON, denied=denied)
            assert has_channels(token) != denied
        tokens.revoke(site.registry, token, "clerk", NOON)
        assert site.error(token=token)["code"] == -301
    [stored] = site.web.get("/v1/registrations").json()["registrations"]
    fcc_directives.remove(site.registry, stored["id"], "order", "clerk", NOON)
    assert site.error(**fixed())["code"] == -302
    assert "removed at the FCC's direction" in site.error("register", deviceOwner=OWNER, **fixed())["message"]


def test_each_role_opens_only_its_own_routes(site):
    def opened(headers):
        paws = site.web.post("/paws", json=request(), headers=headers).json()
        others = [
            site.web.get("/v1/registrations/mine", headers=headers),
            site.web.post("/ws/RealTimePoll", content=b"<a/>", headers=headers),
            site.web.get("/metrics", headers=headers | {"X-Forwarded-For": "192.0.2.1"}),
            site.web.get(HALL, headers=headers),
        ]
        return [paws.get("error", {}).get("code", 200), *(each.status_code for each in others)]

    assert opened({}) == opened(bearer("tvws_0")) == [-301, 401, 401, 401, 200]
    assert {
        role: opened(bearer(site.issue("a", role))) for role in ("device", "registrant", "peer", "operator")
    } == {
        "device": [200, 403, 403, 403, 200],
        "registrant": [-301, 200, 403, 403, 200],
        "peer": [-301, 403, 200, 403, 200],
        "operator": [200] * 5,
    }


def test_a_makers_token_is_kept_to_its_devices_and_their_slaves(site):
    token, slave = site.issue("abc", "device", "ABC"), device("MODE_1")
    assert site.result(token=token, deviceDesc=slave, masterDeviceDesc=device(), masterDeviceLocation=point())
    assert (
        site.error(token=token, deviceDesc=device(fccId="XYZ-C1"), masterDeviceDesc=device())["code"] == -301
    )


def test_a_token_is_taken_wherever_clients_put_it_and_is_never_logged(site, scheduler, capfd, monkeypatch):
    monkeypatch.setenv("TVWS_TRIAL", "true")
    town.build(site.home, scheduler, start=now(), rules="fcc-2011")
    token, revoked = site.token, site.issue("gone", "device")
    tokens.revoke(site.registry, revoked, "clerk", NOON)
    with serving(site.home) as client:
        for secret in (token, revoked):
            replies = [
                *(client.post(f"/paws?{name}={secret}", json=request()) for name in ("token", "key")),
                *(client.post("/paws", json=request(**{name: secret})) for name in ("key", "apiKey")),
                client.post("/paws", json=request(), auth=("any", secret)),
            ]
            assert ["result" in each.json() for each in replies] == [secret == token] * 5
            client.get(f"{HALL}&token={secret}"), client.get(f"/{secret}")
        metrics = client.get("/metrics").text
    written = "".join(
        [*capfd.readouterr(), metrics, *(each.read_text() for each in site.home.logs.iterdir())]
    )
    assert "ABC-P1" in written and token not in written and revoked not in written


def write_certificate(folder):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=tvws")
    day = timedelta(days=1)
    made = x509.CertificateBuilder(name, name, key.public_key(), 1, now() - day, now() + day)
    made = made.add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False)
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    (folder / "cert.pem").write_bytes(made.sign(key, hashes.SHA256()).public_bytes(pem))
    (folder / "key.pem").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain))
    return folder / "cert.pem", folder / "key.pem"


def test_tls_is_served_directly(built_town, tmp_path, monkeypatch):
    monkeypatch.setenv("TVWS_ANSWER_LOG", "off")
    certificate, key = write_certificate(tmp_path)
    trust = ssl.create_default_context(cafile=certificate)
    with serving(built_town, "--tls-cert", certificate, "--tls-key", key, verify=trust) as client:
        assert client.base_url.scheme == "https" and client.get(HALL).json()["channels"] == town.FIXED_AT_HALL
        with pytest.raises(httpx.TransportError):
            client.get(f"http://127.0.0.1:{client.base_url.port}{HALL}")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--host 0.0.0.0", "would answer in plain HTTP"),
        ("--host ::", "would answer in plain HTTP"),
        ("--tls-key key.pem", "needs --tls-cert"),
        ("--tls-cert none.pem", "there is no file none.pem"),
        ("--tls-cert cert.pem", "are not a certificate and its own key"),
        ("--only portal", "the one part that runs alone is lookup"),
    ],
)
def test_an_unsafe_or_faulty_start_is_refused(tvws_in, tmp_path, flags, words):
    write_certificate(tmp_path)
    code, out, err = tvws_in("serve", "--port", 0, *flags.split())
    assert (code, out) == (1, "") and words in err


@pytest.mark.parametrize(
    ("flags", "statuses"), [((), [200, 200, 429, 429]), (("--behind-proxy",), [200] * 4)]
)
def test_only_a_declared_proxy_says_who_is_calling(town_home, monkeypatch, flags, statuses):
    monkeypatch.setenv("TVWS_RATE_LIMIT", "0.01")
    monkeypatch.setenv("TVWS_RATE_BURST", "2")
    with serving(town_home, *flags) as client:

        def ask(chain):
            return client.get(HALL, headers={"X-Forwarded-For": chain})

        assert [ask(f"192.0.2.{n}").status_code for n in range(4)] == statuses
        # What stands before the proxy's own entry is the caller's word.
        refused = [ask(f"198.51.100.{n}, 192.0.2.0") for n in range(2)][-1]
        assert refused.status_code == 429 and 90 < int(refused.headers["Retry-After"]) <= 100
        assert client.get("/healthz").status_code != 429


def test_the_bucket_refills_counts_costly_work_and_joins_an_ipv6_network():
    time = 1000.0
    limiter = RateLimiter(10, 3, lambda: time)
    assert [bool(limiter.wait_s(f"2001:db8::{n}")) for n in range(4)] == [False, False, False, True]
    assert not limiter.wait_s("2001:db8:1::1")
    time += 0.1
    assert [bool(limiter.wait_s("2001:db8::1")) for _ in range(2)] == [False, True]
    limiter.charge("192.0.2.1", 52)
    assert limiter.wait_s("::ffff:192.0.2.1") == pytest.approx(5)


def test_large_or_deep_requests_are_refused_without_being_read(town_home):
    with serving(town_home) as client:

        def first_line(data):
            with socket.create_connection(("127.0.0.1", client.base_url.port), 10) as connection:
                connection.sendall(data)
                return connection.makefile("rb").readline()

        assert b" 413 " in first_line(b"POST /paws HTTP/1.1\r\nHost: a\r\nContent-Length: 1048577\r\n\r\n")
        assert b" 400 " in first_line(b"GET /healthz HTTP/1.1\r\nX: " + b"a" * 33_000)
        assert client.post("/v1/channels/batch", content=iter([b" " * 2**16] * 17)).status_code == 413
        deep = client.post("/v1/channels/area", content=b"[" * 33 + b"]" * 33)
        assert deep.status_code == 400 and "nested more than 32" in deep.text
        # A body may be far larger than a head, in the same packet or not, again and again.
        padded = json.dumps({"points": [{"lat": 38.5, "lon": -98.5}], "at": "2014-07-11"}) + " " * 900_000
        assert [client.post("/v1/channels/batch", content=padded).status_code for _ in range(3)] == [200] * 3
