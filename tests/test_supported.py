import subprocess
import sys

import pytest

from infra import supported


@pytest.mark.parametrize(
    ("machine", "words"),
    [
        (("3.11", "Linux", "x86_64", "2.36"), ""),
        (("3.14", "Darwin", "arm64", "26.1"), ""),
        (("3.15", "Linux", "x86_64", "2.36"), "3.11 to 3.14, not 3.15"),
        (("3.12", "Darwin", "x86_64", "15.2"), "Apple silicon"),
        (("3.12", "Darwin", "arm64", "14.7"), "macOS 15"),
        (("3.12", "Linux", "x86_64", ""), "glibc"),
    ],
)
def test_a_machine_without_wheels_is_told_so(machine, words):
    objection = supported.objection(*machine)
    assert words in objection and bool(words) == bool(objection)


def test_this_machine_will_do():
    assert subprocess.run([sys.executable, supported.__file__]).returncode == 0
