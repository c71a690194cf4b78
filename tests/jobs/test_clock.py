"""One refresh under a clock that is 30 days fast."""

from datetime import timedelta

from tests import administrator, town
from tests.administrator import form
from tvws.exchange.keys import key_path
from tvws.grid.generations import Generations
from tvws.jobs.status import status
from tvws.times import now

MONTH = timedelta(days=30)


def test_it_is_noticed_and_the_next_refresh_undoes_it(ours, new_administrator, tvws_in, monkeypatch):
    def refresh(ahead):
        for module in ("run", "build_steps", "exchange_steps"):
            monkeypatch.setattr(f"tvws.workflows.{module}.now", lambda: now() + ahead)
        code, out, err = tvws_in("refresh", "--home", ours.home.root)
        assert code == 0, err
        return out

    def pulled():
        assert theirs.pull(time=now()) == []
        return set(theirs.listed())

    monkeypatch.setenv("TVWS_REGISTRAR", "AAAA")
    administrator.signer("AAAA").save(key_path(ours.settings))
    theirs, store = new_administrator("BBBB"), Generations(ours.home)
    theirs.befriend(ours)
    [key] = ours.add(form(schedule="daily all day for 2 weeks"), time=now())
    town.build(ours.home, None, bbox="-98.6,38.4,-98.4,38.6", start=None, hours=4)
    [first] = store.names()
    assert "Warning: The clock" not in refresh(timedelta(0)) and pulled() == {key}

    assert "30 days after the last build" in refresh(MONTH) and key in ours.listed()
    assert "1 expired" in refresh(MONTH) and first in store.names()
    assert "still to come" in status(ours.settings, now()).needs_attention[0]
    assert "clock or ours is wrong" in theirs.pull(time=now())[0]

    [later] = ours.add(form(channels=[40], schedule="tomorrow all day"), time=now())
    out = refresh(timedelta(0))
    assert "1 that a fast clock had ended" in out and "Withdrew AAAA" in out
    assert set(ours.listed()) == pulled() == {key, later}
    assert 30 not in town.at_hall(ours.home, None)["channels"]
    assert store.in_service_at(now()).generation == store.current().description.generation
    assert not any("to come" in each for each in status(ours.settings, now()).warnings)
