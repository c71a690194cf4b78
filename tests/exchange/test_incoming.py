"""What a peer's ensembles do to the registry, on SQLite and on PostgreSQL."""

from itertools import permutations

import pytest

from tests.administrator import TODAY, form
from tests.peers import EVENING, ensemble, key, record
from tvws.errors import InputError
from tvws.exchange.incoming import PeerState, apply
from tvws.jobs.exchange.peers import review
from tvws.jobs.registry import fcc_directives
from tvws.jobs.status import status
from tvws.records.registrations import Approval, UnplacedVenue, UnreadableUse
from tvws.registry.history import Changes
from tvws.report import Report

TEN = [record(n) for n in range(10)]


@pytest.fixture
def ours(new_administrator, database):
    return new_administrator("AAAA", registry=database())


def give(administrator, *ensembles, max_removal=0.1):
    with administrator.registry.write_session() as session:
        return [apply(session, each, "test", TODAY, max_removal) for each in ensembles][-1]


def held(administrator):
    return administrator.registry.registrations()


def test_any_order_and_any_repetition_end_in_the_same_records(ours):
    for number, order in enumerate(permutations(range(4))):
        code = f"P{number:03}"
        one, two, three, four = (record(n, code=code) for n in range(1, 5))
        files = [
            ensemble("ALL", 0, [one, two, three], code=code),
            ensemble("INC", 10, [record(1, 22, code), four], deleted=[two], code=code),
            ensemble("ALL", 20, [record(1, 22, code), four], code=code),
            ensemble("INC", 30, [one, two], deleted=[four], code=code),
        ]
        give(ours, *(files[n] for n in order))
        with ours.registry.write_session() as session:
            assert [each.registration for each in session.history.latest(code) if each.protected] == [
                one,
                two,
            ]
            assert not any(apply(session, each, "again", TODAY, 0.1).written for each in files)


def test_a_late_file_cannot_undo_a_change_that_was_changed_back(ours):
    give(
        ours,
        ensemble("INC", 0, [record(1)]),
        ensemble("INC", 20, [record(1)]),
        ensemble("INC", 10, [record(1, 22)]),
    )
    assert held(ours) == [record(1)]


def test_a_peer_can_change_only_its_own_records(ours):
    [own] = ours.add(form())
    give(ours, ensemble("ALL", 0, [record(1, code="CCCC")], code="CCCC"))
    before = held(ours)
    claims = [record(1, 44).model_copy(update={"id": each}) for each in (own, key(1, "CCCC"))]
    give(ours, ensemble("INC", 1, deleted=claims), ensemble("INC", 2, claims))
    assert [each for each in held(ours) if each not in claims] == before and len(held(ours)) == 4
    assert "another administrator has a record with this id" in ours.listed()[own].flags[0]
    give(ours, ensemble("ALL", 3), max_removal=1)
    assert held(ours) == before
    with pytest.raises(InputError, match="record of CCCC, which alone may change it"):
        ours.service().withdraw([key(1, "CCCC")], "")


def test_a_full_file_reconciles_deletions(ours):
    assert give(ours, ensemble("ALL", 0, TEN), ensemble("ALL", 1, TEN[2:])).changes == Changes(0, 0, 8, 2)
    assert held(ours) == TEN[2:]


def test_an_unusual_removal_is_held_but_what_the_file_adds_is_protected(ours):
    shrunk = ensemble("ALL", 1, [*TEN[3:], record(11)])
    assert give(ours, ensemble("ALL", 0, TEN), shrunk).held == "it would remove 3 of the peer's 10 records"
    assert held(ours) == [*TEN, record(11)]
    assert give(ours, shrunk, max_removal=1).held is None and held(ours) == [*TEN[3:], record(11)]


def test_an_empty_full_file_is_held_however_few_the_records(ours):
    assert give(ours, ensemble("ALL", 0, TEN[:1]), ensemble("ALL", 1)).held and held(ours) == TEN[:1]


def test_two_records_under_one_id_are_both_protected_and_a_deletion_is_the_last_word(ours):
    give(
        ours,
        ensemble("ALL", 0, [record(1), record(1, 22)]),
        ensemble("INC", 1, [record(2)], deleted=[record(2)]),
    )
    assert [each.channels for each in held(ours)] == [[21, 22]]


def test_an_unreadable_change_keeps_the_earlier_protection_and_is_shown_until_mended(ours):
    broken = record(1).model_copy(update={"uses": (UnreadableUse(reason="latitude 999"),)})
    give(ours, ensemble("ALL", 0, [record(1)]), ensemble("ALL", 1, [broken, record(2)]))
    assert [each.channels for each in held(ours)] == [[21], [21]]
    assert f"Not wholly protected: BBBB:{key(1)}, as latitude 999." in status(ours.settings, TODAY).warnings
    give(ours, ensemble("INC", 2, [record(1, 22)]))
    assert held(ours)[0] == record(1, 22)


def test_a_venue_sent_without_its_area_is_protected_once_we_know_the_place(ours):
    venue = {
        "uses": (UnplacedVenue(channels=(44,), schedule=EVENING),),
        "approval": Approval(file_number="0006012345"),
    }
    give(ours, ensemble("ALL", 0, [record(1).model_copy(update=venue)]))
    assert "fcc_file_number '0006012345'" in ours.listed()[key(1)].flags[0]
    ours.add(form("venue"))
    theirs, mine = (each.uses[0] for each in held(ours))
    assert (theirs.places, theirs.channels, theirs.schedule) == (mine.places, (44,), EVENING)
    assert ours.listed()[key(1)].flags == []


def test_what_we_would_refuse_is_protected_and_reported_once(ours):
    give(ours, ensemble("ALL", 0, [record(1, 37, schedule=None)]))
    review(ours.settings, report := Report(), TODAY)
    review(ours.settings, report, TODAY)
    [note] = report.notes
    assert note.outcome == "doubtful" and "our checks would refuse it: the schedule has no end" in note.reason
    assert held(ours) == [record(1, 37, schedule=None)] and ours.listed()[key(1)].flags


def test_a_peer_cannot_bring_back_what_the_fcc_removed(ours):
    ours.registry.load([record(2)], TODAY)
    give(ours, ensemble("INC", 0, [record(1)]))
    for number in (1, 2):
        fcc_directives.remove(ours.registry, key(number), "letter", "clerk", TODAY)
    give(ours, ensemble("INC", 1, deleted=[record(1)]), ensemble("ALL", 2, [record(1, 22), record(2)]))
    assert held(ours) == []


def test_copies_loaded_from_files_give_way_to_the_peers_own_word(ours):
    ours.registry.load([record(1), record(2), record(3, code="CCCC")], TODAY)
    assert give(ours, ensemble("ALL", 0, [record(1, 22)])).changes == Changes(1, 0, 0, 1)
    ours.registry.load([record(1), record(2)], TODAY)
    assert held(ours) == [record(1, 22), record(3, code="CCCC")]


def test_polling_does_not_go_on_from_a_file_that_follows_a_missed_one(ours):
    give(ours, ensemble("ALL", 0), ensemble("INC", 10, since=0), ensemble("INC", 30, since=20))
    with ours.registry.read_session() as session:
        assert PeerState.of(session, "BBBB").transaction_id == "id10"
