"""No answer is older than its request: on either database, in several workers, and through a failover."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event
from urllib.parse import quote

import psycopg
import pytest

from tests import radios
from tests.commands import serving, wait_until
from tests.lookup.test_pending import VENUE, ask, book
from tests.postgres import behind_pgbouncer, running_postgres
from tvws.errors import RegistryError
from tvws.grid.generations import Generations
from tvws.jobs.registry import fcc_directives, tokens
from tvws.jobs.registry.full_export import export_all, import_all
from tvws.lookup.state import Refresher, SharedCall
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.times import iso, now

pytestmark = pytest.mark.slow

ASKED = {"lat": VENUE.lat, "lon": VENUE.lon, "at": iso(radios.NOON)}
NEW_CONNECTION = {"Connection": "close"}  # so that each worker gets some


@pytest.fixture
def site_on(town_home, tmp_path, monkeypatch):
    """Moves the town's registry to the database at a URL, unless that is None."""
    radios.certify(town_home, tmp_path)
    export_all(Settings(home=town_home.root), tmp_path / "all.zip", [], now())
    monkeypatch.setenv("TVWS_RATE_LIMIT", "0")

    def move(url):
        if url:
            monkeypatch.setenv("TVWS_REGISTRY", url)
            import_all(Settings(home=town_home.root), tmp_path / "all.zip", "clerk", now())
        return radios.Site(town_home)

    return move


def channels(client, **more):
    response = client.get("/v1/channels", params=ASKED | more, headers=NEW_CONNECTION)
    assert response.status_code == 200, response.text
    return response.json()["channels"]


@contextmanager
def kept_busy(client):
    """So that a query of the version is nearly always under way when something is committed."""
    stop = Event()

    def keep_asking():
        while not stop.is_set():
            client.get("/v1/channels", params=ASKED, headers=NEW_CONNECTION)

    with ThreadPoolExecutor(3) as pool:
        askers = [pool.submit(keep_asking) for _ in range(3)]
        try:
            yield
        finally:
            stop.set()
    for asker in askers:
        asker.result()


def test_a_caller_never_gets_the_result_of_a_call_that_began_before_it_asked():
    async def scenario():
        calls, first_may_end = [], asyncio.Event()

        async def call():
            calls.append(number := len(calls))
            await first_may_end.wait()
            return number

        shared = SharedCall(call, 10, RegistryError)
        early = asyncio.create_task(shared.result())
        while not calls:
            await asyncio.sleep(0)
        late = [asyncio.create_task(shared.result()) for _ in range(20)]
        await asyncio.sleep(0.01)
        assert calls == [0]
        late.pop().cancel()  # One caller who leaves takes nothing from the others.
        first_may_end.set()
        return await early, set(await asyncio.gather(*late)), calls

    assert asyncio.run(scenario()) == (0, {1}, [0, 1])


def test_a_change_is_read_once_for_all_who_wait_and_not_again(site, monkeypatch):
    refresher, readings, state_at = Refresher(Home.of(site.settings)), [], Refresher._state_at
    monkeypatch.setattr(Refresher, "_state_at", lambda *given: readings.append(1) or state_at(*given))

    async def states():
        return {id(state) for state in await asyncio.gather(*(refresher.current() for _ in range(30)))}

    assert len(first := asyncio.run(states())) == 1 and asyncio.run(states()) == first
    site.issue("another maker", "device")
    assert len(asyncio.run(states())) == 1 and len(readings) == 2


def test_a_slow_reading_of_an_older_generation_never_replaces_a_newer(site, scheduler, monkeypatch):
    store, refresher = Generations(site.home), Refresher(Home.of(site.settings))
    old = store.current().description.generation
    book(site)
    new = radios.town.build(site.home, scheduler).grid.description.generation
    store.put_in_service(old, now())
    is_opening_old, may_go_on, opened = Event(), Event(), Generations.opened

    def slowly(generations, name):
        if name == old:
            is_opening_old.set()
            assert may_go_on.wait(20)
        return opened(generations, name)

    async def scenario():
        early = asyncio.create_task(refresher.current())
        await asyncio.to_thread(is_opening_old.wait, 20)
        store.put_in_service(new, now())
        late = asyncio.create_task(refresher.current())
        await asyncio.sleep(0.1)
        may_go_on.set()
        return [await early, await late, await refresher.current()]

    monkeypatch.setattr(Generations, "opened", slowly)
    assert [state.grid.description.generation for state in asyncio.run(scenario())] == [old, new, new]


def test_every_worker_obeys_a_booking_a_token_and_a_denial_from_the_next_request(site_on, database):
    site = site_on(database())
    registrant = site.issue("sound", "registrant")

    def is_known(token):
        headers = radios.bearer(token) | NEW_CONNECTION
        return client.post("/paws", json=radios.request(), headers=headers).json()["error"]["code"] != -301

    with serving(site.home, "--workers", 2, "--only", "lookup") as client, kept_busy(client):
        for channel in range(40, 48):
            assert channel in channels(client)
            book(site, channel, registrant)
            assert not any(channel in channels(client) for _ in range(4))
            token = site.issue(f"maker {channel}", "device")
            assert all(is_known(token) for _ in range(4))
            tokens.revoke(site.registry, token, "clerk", radios.NOON)
            assert not any(is_known(token) for _ in range(4))
        assert channels(client, fcc_id="ABC-P1")
        fcc_directives.direct(site.registry, "ABC-P1", "", "order", "clerk", radios.NOON, denied=True)
        assert not any(channels(client, fcc_id="ABC-P1") for _ in range(4))


def test_a_token_that_is_deleted_by_hand_is_refused_though_there_are_as_many(site_on, postgres):
    site = site_on(url := postgres.new_url())
    assert site.result()
    with psycopg.connect(url) as by_hand:
        by_hand.execute("DELETE FROM tokens")
    site.issue("another maker", "device")
    assert site.error()["code"] == -301


@pytest.mark.parametrize("old_server", ["stops", "becomes read-only"])
def test_no_booking_is_missed_through_a_failover(site_on, postgres, old_server):
    with running_postgres() as first, running_postgres(standby_of=first) as second:
        site = site_on(f"{first.url},127.0.0.1:{second.port}/postgres")
        registrant = site.issue("sound", "registrant")
        with serving(site.home, "--workers", 2, "--only", "lookup") as client, kept_busy(client):
            assert all(44 in channels(client) for _ in range(10))
            wait_until(lambda: second.ask("SELECT count(*) FROM tokens") == 2)
            first.stop() if old_server == "stops" else first.make_read_only()
            second.promote()
            book(site, 44, registrant)
            assert second.ask("SELECT count(*) FROM registration_versions") == 2
            assert not any(44 in channels(client) for _ in range(10))


def test_a_standby_is_refused_since_it_may_lag(site_on, postgres, monkeypatch):
    with running_postgres() as first, running_postgres(standby_of=first) as second:
        home = site_on(f"{first.url}/postgres").home
        with pytest.raises(RegistryError, match="hot standby"):
            radios.Site(home, registry=f"{second.url}/postgres")


def test_a_frozen_server_gives_errors_within_seconds_and_answers_resume(site_on, postgres):
    with running_postgres() as server, (site := site_on(f"{server.url}/postgres")).web:
        assert site.result()
        with server.frozen(), ThreadPoolExecutor(30) as pool:
            for _ in range(2):  # on the connection that was kept, and then on new ones
                began = time.monotonic()
                radios_asking = [pool.submit(site.error) for _ in range(25)]
                ready, alive = (pool.submit(site.web.get, path) for path in ("/readyz", "/healthz"))
                assert {radio.result()["code"] for radio in radios_asking} == {-32603}
                assert (ready.result().status_code, alive.result().status_code) == (503, 200)
                assert time.monotonic() - began < 3
        book(site)
        assert 44 not in ask(site)["channels"]


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://spaced:{password}@127.0.0.1:{port}/postgres?{options}",
        "postgresql://tvws:secret@/postgres?host=127.0.0.1:1&host=127.0.0.1:{port}&{options}",
        "postgresql://tvws:secret@127.0.0.1:1,127.0.0.1:{port}/postgres?{options}",
        "postgres://tvws:secret@127.0.0.1:{port}/postgres?{options}%20-cstatement_timeout%3D9000",
    ],
)
def test_every_form_of_address_that_the_registry_takes_is_followed(site_on, postgres, form):
    options = postgres.new_url().partition("?")[2]
    site = site_on(form.format(password=quote(postgres.SPACED_PASSWORD), port=postgres.port, options=options))
    assert 44 in ask(site)["channels"]
    book(site)
    assert 44 not in ask(site)["channels"]


def test_it_works_behind_pgbouncer_in_transaction_mode(site_on, postgres, tmp_path):
    with running_postgres() as server, behind_pgbouncer(server) as url:
        site = site_on(url)
        for channel in range(40, 48):  # The driver would prepare a statement at its fifth use.
            rows = [radios.town.microphone_row(f"M{channel}X{n}", str(channel)) for n in range(8)]
            radios.town.sync(site.home, radios.town.write_csv(tmp_path / f"{channel}.csv", rows))
            assert channel in ask(site)["channels"]
            book(site, channel)
            assert channel not in ask(site)["channels"]
