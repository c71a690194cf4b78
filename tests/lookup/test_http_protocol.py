"""Connections to the running service."""

import json
import socket
import time
from http.client import parse_headers

from tests import radios
from tests.commands import serving
from tests.lookup.test_pending import VENUE


def test_answers_and_refusals_follow_one_another_on_one_connection(town_home):
    asked = {"lat": VENUE.lat, "lon": VENUE.lon, "at": "2014-07-10T12:00Z"}
    with serving(town_home, "--only", "lookup") as client:
        for _ in range(2):
            assert 44 in client.get("/v1/channels", params=asked).json()["channels"]
            assert client.head("/v1/channels", params=asked).status_code == 405
            assert client.get("/v1/channels").status_code == 400
            assert client.post("/paws", json=radios.request()).json()["error"]["code"] == -301
            assert client.get("/openapi.json").json()["info"]["title"] == "tvws"


def test_the_quick_way_to_answer_gives_the_same_as_the_usual_way(town_home):
    asked = {"lat": VENUE.lat, "lon": VENUE.lon, "at": "2014-07-10T12:00Z"}
    with serving(town_home, "--only", "lookup") as client:
        quick = client.get("/v1/channels", params=asked)
        usual = client.get("/v1/channels", params=asked, headers={"Connection": "close"})
        assert (
            'tvws_request_seconds_count{route="/v1/channels",status="200"} 2' in client.get("/metrics").text
        )
    assert quick.content == usual.content and "date" in quick.headers
    assert dict(quick.headers) | {"date": "", "connection": "close"} == dict(usual.headers) | {"date": ""}


def test_requests_sent_without_waiting_are_answered_in_order_and_only_an_idle_connection_is_closed(town_home):
    lats = [round(VENUE.lat + n / 1000, 4) for n in range(5)]
    line = f"GET /v1/channels?lon={VENUE.lon}&at=2014-07-10T12:00Z&lat=%s HTTP/1.1\r\nHost: here\r\n\r\n"
    with (
        serving(town_home, "--only", "lookup") as client,
        socket.create_connection((client.base_url.host, client.base_url.port), 20) as connection,
        connection.makefile("rb") as answers,
    ):
        # Together the pauses are longer than a connection may be idle.
        for pause_s in (0, 2, 2, 2):
            time.sleep(pause_s)
            connection.sendall("".join(line % each for each in lats).encode())
            for lat in lats:
                assert answers.readline() == b"HTTP/1.1 200 OK\r\n"
                size = int(parse_headers(answers)["content-length"])
                assert json.loads(answers.read(size))["lat"] == lat
        assert answers.read() == b""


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
