"""One look at the registry may serve many requests, but never one that came after it."""

import asyncio
import shutil
import time
from types import SimpleNamespace
from urllib.parse import unquote

import psycopg
import pytest

from tests import radios
from tests.lookup.test_pending import VENUE, ask, book, paws_offers
from tvws.grid.answer import plain_answer
from tvws.jobs import fcc_directives, tokens
from tvws.jobs.full_export import export_all, import_all
from tvws.lookup import authorizations
from tvws.lookup.authorizations import LiveAuthorizations
from tvws.lookup.context import LookupContext
from tvws.records.tokens import digest_of
from tvws.registry.bookmarks import IDENTITY
from tvws.registry.registry import Registry
from tvws.settings import Settings
from tvws.times import now


def test_a_request_that_arrives_after_a_booking_does_not_use_an_earlier_look(site):
    context = LookupContext(site.settings, None)

    def channels(arrived):
        asking = context.read(lambda grid: plain_answer(grid, VENUE, None, radios.NOON), arrived=arrived)
        return asyncio.run(asking)["channels"]

    before = time.monotonic()
    assert 44 in channels(before)
    book(site)
    assert 44 in channels(before)
    assert 44 not in channels(time.monotonic())


def test_a_request_that_arrives_after_a_new_token_does_not_use_an_earlier_look(site):
    live, before = LiveAuthorizations(site.settings), time.monotonic()
    asyncio.run(live.current(before))
    digest = digest_of(site.issue("another maker", "device"))
    assert digest not in asyncio.run(live.current(before)).tokens
    assert digest in asyncio.run(live.current(time.monotonic())).tokens


@pytest.mark.parametrize("change", ["nothing", "the snapshot", "the file, for its copy"])
def test_the_regular_reading_is_put_off_only_while_nothing_has_changed(site, tmp_path, monkeypatch, change):
    clock, readings, read_session = [time.monotonic()], [], Registry.read_session
    live = LiveAuthorizations(site.settings)

    def ask_for(seconds):
        with monkeypatch.context() as patch:
            fake = type("Clock", (), {"monotonic": lambda: clock[0]})
            for module in ("tvws.lookup.authorizations", "tvws.registry.change_watcher"):
                patch.setattr(f"{module}.time", fake)
            patch.setattr(Registry, "read_session", lambda self: readings.append(1) or read_session(self))
            for _ in range(2 * seconds):
                clock[0] += 0.5
                live.keep_fresh()
                found = asyncio.run(live.current(clock[0]))
        return found

    ask_for(5 * authorizations.RECHECK_S)
    readings.clear()
    if change == "the snapshot":
        (tmp_path / "more.csv").write_text("fcc_id\nABC-WS1\nABC-P1\nXYZ-C1\nXYZ-C2\n")
        radios.town.sync(site.home, tmp_path / "more.csv")
    elif change != "nothing":
        shutil.copyfile(shutil.copyfile(site.home.registry, tmp_path / "copy"), site.home.registry)
    found = ask_for(2 * authorizations.RECHECK_S)
    assert bool(readings) == (change != "nothing")
    assert (found.objection_to("XYZ-C2", None) is None) == (change == "the snapshot")


@pytest.fixture
def on_postgresql(town_home, tmp_path, postgres):
    """Gives a new replica of the town's registry on the server, each time that it is called."""
    radios.certify(town_home, tmp_path)
    export_all(Settings(home=town_home.root), tmp_path / "all.zip", [], now())

    def replica():
        settings = Settings(home=town_home.root, registry=(url := postgres.new_url()))
        import_all(settings, tmp_path / "all.zip", "clerk", now())
        with Registry.of(settings).write_session(restoring=True) as session:
            session.bookmarks.put(IDENTITY, "the town's")
        return url

    return replica


def test_a_look_at_postgresql_is_trusted_no_longer_than_a_writer_waits(town_home, on_postgresql, monkeypatch):
    # Long enough that a writer which did not wait would be back well within it.
    for module in ("change_watcher", "registry"):
        monkeypatch.setattr(f"tvws.registry.{module}.TRUSTED_FOR_S", 0.5)
    site = radios.Site(town_home, registry=on_postgresql())
    with site.web:
        assert site.result()
        token = site.issue("another maker", "device")
        assert paws_offers(site.result(token=token))
        fcc_directives.direct(site.registry, "ABC-P1", "", "order", "clerk", radios.NOON, denied=True)
        assert not site.result()["spectrumSpecs"][0]["spectrumSchedules"][0]["spectra"]
        tokens.revoke(site.registry, token, "clerk", radios.NOON)
        assert site.error(token=token)["code"] == -301
        assert 44 in ask(site)["channels"]
        book(site)
        assert 44 not in ask(site)["channels"]


def test_the_lookup_follows_a_failover_though_the_old_server_is_still_up(
    town_home, on_postgresql, monkeypatch
):
    (address, _, old), (*_, new) = (unquote(on_postgresql()).partition("?options=") for _ in range(2))
    monkeypatch.setattr("tvws.registry.change_watcher.RECONNECT_S", 0.1)
    monkeypatch.setenv("PGOPTIONS", old)  # Like a new address in DNS, it bears only on new connections.
    site = radios.Site(town_home, registry=address)
    assert 44 in ask(site)["channels"]
    monkeypatch.setenv("PGOPTIONS", new)
    time.sleep(0.2)
    book(radios.Site(town_home, registry=address))
    assert 44 not in ask(site)["channels"]


@pytest.mark.parametrize("changed", [False, True])
def test_postgresql_is_read_again_only_for_a_change_even_one_made_by_hand(
    town_home, on_postgresql, monkeypatch, changed
):
    site = radios.Site(town_home, registry=(url := on_postgresql()))
    live, clock = LiveAuthorizations(site.settings), [time.monotonic()]
    monkeypatch.setattr("tvws.lookup.authorizations.time", SimpleNamespace(monotonic=lambda: clock[0]))
    first = live.read(clock[0])
    if changed:  # There are as many tokens as before.
        with psycopg.connect(url) as by_hand:
            by_hand.execute("DELETE FROM tokens")
        site.issue("another maker", "device")
    for _ in range(4 * authorizations.RECHECK_S):
        clock[0] += 0.5
        live.keep_fresh()
    found = live.read(clock[0])
    assert (found is first) == (digest_of(site.token) in found.tokens) == (not changed)
