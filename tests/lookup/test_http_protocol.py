"""Connections to the running service."""

import json
import socket
import time
from http.client import parse_headers

import pytest

from tests import radios
from tests.commands import serving
from tests.lookup.test_pending import VENUE

pytestmark = pytest.mark.slow


def test_answers_and_refusals_follow_one_another_on_one_connection(town_home):
    asked = {"lat": VENUE.lat, "lon": VENUE.lon, "at": "2014-07-10T12:00Z"}
    with serving(town_home, "--only", "lookup") as client:
        for _ in range(2):
            assert 44 in client.get("/v1/channels", params=asked).json()["channels"]
            head = client.head("/v1/channels", params=asked)
            assert (head.status_code, head.content) == (200, b"") and int(head.headers["Content-Length"])
            assert client.head("/healthz").status_code == client.get("/healthz").status_code
            assert client.get("/v1/channels").status_code == 400
            assert client.post("/paws", json=radios.request()).json()["error"]["code"] == -301
            assert client.get("/openapi.json").json()["info"]["title"] == "tvws"


def test_a_post_that_offers_http_2_keeps_its_body(town_home):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAMAAABk"}
    asked = {"points": [{"lat": VENUE.lat, "lon": VENUE.lon}], "at": "2014-07-10T12:00Z"}
    with serving(town_home, "--only", "lookup") as client:
        for _ in range(2):
            [answer] = client.post("/v1/channels/batch", json=asked, headers=offer).json()["answers"]
            assert 44 in answer["channels"]


def test_requests_sent_without_waiting_are_answered_in_order_and_a_pause_closes_nothing(town_home):
    lats = [round(VENUE.lat + n / 1000, 4) for n in range(5)]
    line = f"GET /v1/channels?lon={VENUE.lon}&at=2014-07-10T12:00Z&lat=%s HTTP/1.1\r\nHost: here\r\n\r\n"
    with (
        serving(town_home, "--only", "lookup") as client,
        socket.create_connection((client.base_url.host, client.base_url.port), 20) as connection,
        connection.makefile("rb") as answers,
    ):
        for pause_s in (0, 5.5):  # uvicorn's own default is 5 s.
            time.sleep(pause_s)
            connection.sendall("".join(line % each for each in lats).encode())
            for lat in lats:
                assert answers.readline() == b"HTTP/1.1 200 OK\r\n"
                size = int(parse_headers(answers)["content-length"])
                assert json.loads(answers.read(size))["lat"] == lat


def test_a_client_that_closes_its_own_side_after_asking_is_answered(town_home):
    body = json.dumps(radios.request())
    requests = {
        f"GET /v1/channels?lat={VENUE.lat}&lon={VENUE.lon}&at=2014-07-10T12:00Z HTTP/1.1\r\n\r\n": "channels",
        f"POST /paws HTTP/1.1\r\nContent-Length: {len(body)}\r\n\r\n{body}": "jsonrpc",
    }
    with serving(town_home, "--only", "lookup") as client:
        for request, key in [*requests.items()] * 5:
            with socket.create_connection((client.base_url.host, client.base_url.port), 4) as connection:
                connection.sendall(request.encode())
                connection.shutdown(socket.SHUT_WR)
                with connection.makefile("rb") as answer:
                    assert key in json.loads(answer.read().partition(b"\r\n\r\n")[2])
