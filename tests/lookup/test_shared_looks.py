"""One look at the registry may serve many requests, but never one that came after it."""

import asyncio
import shutil
import time

import pytest

from tests import radios
from tests.lookup.test_pending import VENUE, book
from tvws.grid.answer import plain_answer
from tvws.lookup import authorizations
from tvws.lookup.authorizations import LiveAuthorizations
from tvws.lookup.context import LookupContext
from tvws.records.tokens import digest_of
from tvws.registry.registry import Registry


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
