"""A damaged registry gives an error that names the place, and never other records."""

import random
import sqlite3
from contextlib import closing

import pytest

from tests.administrator import TODAY, booking
from tvws.errors import DamagedRegistryError, RegistryError
from tvws.jobs.registry import fcc_directives, tokens
from tvws.jobs.registry.registration_list import list_registrations
from tvws.settings import Settings


@pytest.fixture
def filled(ours):
    first, *_ = ours.add(*map(booking, range(3)))
    ours.add(booking(0, id=first, channels=[44]))
    tokens.issue(ours.registry, "maker", "device", "clerk", TODAY, ["ABC"])
    fcc_directives.direct(ours.registry, "ABC-P1", "", "order", "clerk", TODAY, denied=True)
    return ours


def contents(registry):
    with registry.read_session() as session:
        session.verify()
        return session.history.latest(), session.tokens.issued(), session.directives.denials()


def test_no_flipped_bit_changes_what_a_build_reads(filled):
    sound, data, chance = contents(filled.registry), filled.home.registry.read_bytes(), random.Random(5)
    noticed = 0
    for place in chance.sample([n for n, byte in enumerate(data) if byte], 400):
        damaged = bytearray(data)
        damaged[place] ^= 1 << chance.randrange(8)
        filled.home.registry.write_bytes(damaged)
        try:
            assert contents(filled.registry) == sound, place
        except RegistryError as error:
            noticed += "\n" not in str(error)
    assert noticed > 200


def test_a_changed_channel_is_named_and_the_rest_can_be_saved(filled, tvws_in, tmp_path):
    with closing(sqlite3.connect(filled.home.registry)) as connection, connection:
        connection.execute("DROP TRIGGER registration_versions_no_update")
        connection.execute(
            "UPDATE registration_versions SET body = replace(body, '[30,', '[20,') WHERE id = 2"
        )
    with pytest.raises(DamagedRegistryError, match=r"row 2 of registration_versions \('250115AAAA0000002'\)"):
        filled.listed()
    for command in (["build", "--terrain", "flat"], ["status"], ["admin", "export", "--out", "all.zip"]):
        code, _, err = tvws_in(*command, "--home", filled.home.root)
        assert code == 1 and "row 2" in err and "--skip-damaged" in err
    code, out, _ = tvws_in(
        "admin", "export", "--out", "all.zip", "--skip-damaged", "--home", filled.home.root
    )
    assert code == 0 and "250115AAAA0000002" in out
    assert tvws_in("admin", "import", "all.zip", "--home", tmp_path / "new")[0] == 0
    assert [each.registration.channels for each in list_registrations(Settings(home=tmp_path / "new"))] == [
        [44],
        [30, 31],
    ]
