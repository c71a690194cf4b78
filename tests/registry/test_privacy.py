"""Files that hold contact details are for their owner and group alone."""

import os

import pytest

from tests.administrator import form


@pytest.fixture(autouse=True)
def _usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def mode(path):
    return path.stat().st_mode & 0o777


def test_a_new_registry_its_export_and_our_files_for_peers_are_closed_to_others(ours, tvws_in, tmp_path):
    ours.add(form())
    (out := tmp_path / "ours.csv").write_text("an earlier export")
    flags = "--registrar", "all", "--out", out, "--home", ours.home.root
    assert tvws_in("registrations", "export", *flags)[0] == 0 and "Mill Road" in out.read_text()
    assert list(map(mode, [ours.home.registry, out, *ours.publish()])) == [0o640] * 3


@pytest.mark.parametrize("command", [("status",), ("channels", 38.5, -98.5, "--at", "2014-07-10T12:00Z")])
def test_an_existing_registry_is_closed_by_the_first_command_that_reads_it(town_home, tvws_in, command):
    town_home.registry.chmod(0o664)
    assert tvws_in(*command, "--home", town_home.root)[0] == 0
    assert mode(town_home.registry) == 0o660
