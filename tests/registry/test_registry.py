"""Every test that takes `registry` runs on SQLite and on PostgreSQL."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta, timezone

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from sqlalchemy import NullPool, create_engine, text

from tests.administrator import TODAY
from tvws.errors import InputError, RegistryError
from tvws.geo.places import Position
from tvws.jobs.registry import fcc_directives
from tvws.records.registrations import MicrophoneUse, Registrant, Registration
from tvws.registry.directives import denial_of
from tvws.registry.history import LOCAL, Action, Changes, PlannedChange
from tvws.registry.registry import Registry, digest_of
from tvws.registry.schema import metadata
from tvws.storage.hashing import digest

ODD = "O'BRIEN; DROP TABLE -- É %S"


def booking(channel, name=ODD, registrar=""):
    use = MicrophoneUse(name=name, channels=(channel,), places=((Position(38.5, -98.5),),))
    return Registration(id=name, registrar=registrar, registrant=Registrant(organisation=name), uses=(use,))


@pytest.fixture
def empty(tmp_path, database):
    return Registry(tmp_path / "odd ?#% name.sqlite", database())


@pytest.fixture
def registry(empty):
    empty.load([booking(21)], TODAY)
    return empty


def sql(registry, statement):
    with registry.database.transaction(write=True) as connection:
        connection.execute(text(statement))


def history(registry):
    with registry.read_session() as session:
        return session.history.versions(LOCAL, [ODD])


def act(registry, action):
    with registry.write_session() as session:
        session.history.append([session.history.latest()[0].then(action, "why")], "clerk", TODAY)


def test_a_change_adds_a_version_and_overwrites_nothing(registry):
    later = (TODAY + timedelta(days=1)).astimezone(timezone(timedelta(hours=5)))
    assert registry.load([booking(22), booking(23, "Z")], later) == Changes(1, 1, 0)
    assert registry.registrations() == [booking(22), booking(23, "Z")]
    assert [
        (each.number, each.action, each.by, each.time, each.registration) for each in history(registry)
    ] == [
        (1, "added", "sync", TODAY, booking(21)),
        (2, "changed", "sync", later, booking(22)),
    ]


@pytest.mark.parametrize("table", ["registration_versions", "directives"])
@pytest.mark.parametrize("statement", ["UPDATE {} SET recorded_by = 'other'", "DELETE FROM {}"])
def test_the_database_itself_keeps_the_history(registry, table, statement):
    fcc_directives.direct(registry, "ABC1", "", "order", "clerk", TODAY, denied=True)
    with pytest.raises(RegistryError, match="history of the registry cannot be changed"):
        sql(registry, statement.format(table))


def test_a_failure_half_way_writes_nothing(registry):
    with pytest.raises(ZeroDivisionError), registry.write_session() as session:
        session.history.append([PlannedChange.to(booking(22, "NEW"), None)], "clerk", TODAY)
        raise ZeroDivisionError
    assert registry.registrations() == [booking(21)]


def test_writers_take_turns(registry):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda channel: registry.load([booking(channel)], TODAY), range(22, 34)))
    assert [each.number for each in history(registry)] == list(range(1, 14))


def test_a_step_that_was_overtaken_is_refused(registry):
    step = history(registry)[0].then(Action.WITHDRAWN)
    registry.load([booking(22)], TODAY)
    with pytest.raises(RegistryError, match="changed meanwhile"), registry.write_session() as session:
        session.history.refuse_if_overtaken([step])


def test_an_expired_booking_still_counts_for_its_own_hours(registry):
    act(registry, Action.EXPIRED)
    assert registry.registrations() == [booking(21)] and not history(registry)[-1].in_force


def test_syncing_the_same_file_does_not_undo_a_withdrawal(registry):
    act(registry, Action.WITHDRAWN)
    assert registry.load([booking(21)], TODAY) == Changes(0, 0, 1) and registry.registrations() == []
    assert registry.load([booking(22)], TODAY) == Changes(1, 0, 0)


def test_what_the_fcc_removed_returns_only_when_reinstated(registry):
    fcc_directives.remove(registry, ODD.lower(), "letter", "clerk", TODAY)
    registry.load([booking(22)], TODAY)
    assert registry.registrations() == []
    fcc_directives.reinstate(registry, ODD, "second letter", "clerk", TODAY)
    assert registry.registrations() == [booking(21)]
    assert [each.reason for each in history(registry)] == ["", "letter", "second letter"]


def test_an_adopted_record_stays_ours_when_its_file_is_synced_again(registry):
    with registry.write_session() as session:
        adopted = booking(21, registrar="SPBR").adopted()
        session.history.append([PlannedChange.to(adopted, session.history.latest()[0])], "clerk", TODAY)
    registry.load([booking(22, registrar="SPBR")], TODAY)
    assert history(registry)[-1].is_own("AAAA") and registry.registrations()[0].channels == [22]


def test_a_denial_covers_a_device_or_a_model_until_it_is_lifted(registry):
    def denied(fcc_id, serial):
        with registry.read_session() as session:
            return denial_of(session.directives.denials(fcc_id), fcc_id, serial) is not None

    fcc_directives.direct(registry, "abc-1", "sn 7", "order", "clerk", TODAY, denied=True)
    assert [denied("ABC-1", each) for each in ("SN7", "sn8", None)] == [True, False, True]
    fcc_directives.direct(registry, "ABC-1", "", "order", "clerk", TODAY, denied=True)
    assert denied("abc-1", "sn8") and not denied("ABC-2", "SN7")
    fcc_directives.direct(registry, "ABC-1", "", "order", "clerk", TODAY, denied=False)
    assert denied("ABC-1", "SN7") and not denied("ABC-1", "SN8")


def test_the_migrations_make_the_tables_that_the_code_expects(registry):
    with registry.read_session() as session:
        assert compare_metadata(MigrationContext.configure(session.connection), metadata) == []


def test_a_registry_of_revision_0001_opens_whole(empty):
    use = {"kind": "microphone", "name": "KAAA", "places": [[{"lat": 38.5, "lon": -98.5}]], "schedule": None}
    who = dict.fromkeys(("organisation", "contact", "address", "email", "phone"), "")
    with create_engine(empty.database.url, poolclass=NullPool).begin() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "tvws.registry:migrations")
        command.upgrade(config, "0001")
        for version in (1, 2):
            body = {
                "id": ODD,
                "registrar": "SPBR",
                "registrant": who,
                "uses": [use | {"channels": [20 + version]}],
            }
            connection.execute(
                text("INSERT INTO registration_versions VALUES (:n, :id, :n, :time, 'sync', :body)"),
                {"n": version, "id": ODD, "time": "2025-01-15 12:00:00.000000", "body": json.dumps(body)},
            )
    assert [(each.action, each.registration.channels) for each in history(empty)] == [
        ("added", [21]),
        ("changed", [22]),
    ]
    # As that release worked it out, so that its grid is not taken for outdated.
    assert digest_of(empty.registrations()) == digest([body])[:16]
    assert empty.load([booking(23)], TODAY) == Changes(0, 1, 0)
    with empty.read_session() as session:
        session.verify()


def test_a_later_releases_registry_is_refused(registry):
    sql(registry, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(RegistryError, match="upgrade tvws"):
        registry.registrations()


def test_a_missing_registry_does_not_pass_for_an_empty_one(empty):
    with pytest.raises(RegistryError, match="is missing") as caught:
        empty.registrations()
    assert "secret" not in str(caught.value)
    with pytest.raises(RegistryError, match="is missing"), empty.write_session():
        pass


@pytest.mark.parametrize("bytes_left", [b"", b"not a database, but long enough to be taken for one"])
def test_nor_does_a_ruined_one(tmp_path, bytes_left):
    (tmp_path / "registry.sqlite").write_bytes(bytes_left)
    with pytest.raises(RegistryError, match="the registry"):
        Registry(tmp_path / "registry.sqlite").registrations()


def test_a_sync_does_not_quietly_replace_a_lost_registry(tmp_path):
    registry = Registry(tmp_path / "registry.sqlite")
    registry.load([booking(21)], TODAY)
    act(registry, Action.RENEWED)
    registry.path.unlink()
    with pytest.raises(RegistryError, match=r"restore it, or delete .*registry.id"):
        registry.load([], TODAY)


def test_a_forgotten_or_new_url_does_not_lose_the_records(tmp_path, postgres):
    file, server = (
        Registry(tmp_path / "registry.sqlite"),
        Registry(tmp_path / "registry.sqlite", postgres.new_url()),
    )
    file.load([booking(21)], TODAY)
    with pytest.raises(RegistryError, match="tvws admin export"):
        server.load([], TODAY)
    with server.write_session(restoring=True):
        pass
    with pytest.raises(RegistryError, match="not the registry that this home has used"):
        file.registrations()


def test_a_bad_url_is_named_without_its_password(tmp_path):
    with pytest.raises(InputError, match="not a URL such as postgresql"):
        Registry(tmp_path / "r", "mysql://user:secret@127.0.0.1/x").registrations()
    with pytest.raises(RegistryError, match="cannot be used") as caught:
        Registry(tmp_path / "r", "postgresql://user:secret@127.0.0.1:1/x").registrations()
    assert "secret" not in str(caught.value)
