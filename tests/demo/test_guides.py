"""Each guide's commands run as written, and print what the guide shows."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
GUIDES = sorted(ROOT.glob("docs/guides/*.md"))
# The fixture `demo_run` and the tests' own environment have done these.
SET_UP = "make demo\nsource .venv/bin/activate\nexport TVWS_HOME=tvws-demo\n"
ADDRESS = "http://127.0.0.1:8000"
# Generations, times, durations, ids and days.
VARYING = r"\d{8}T\d{6}Z-\w+|\d{4}-\d\d-\d\d[T ][\d:]+Z?|after \d+ s|\d{6}TVWS|\w+day \w+ \d+, \d{4}|E[SD]T"


def lacking_lines(shown, printed):
    """A guide may leave lines out, and `...` stands for any text."""
    printed = re.sub(VARYING, "*", printed).splitlines()
    patterns = {e: re.escape(re.sub(VARYING, "*", e)).replace(r"\.\.\.", ".*") for e in shown.splitlines()}
    return [line for line, pattern in patterns.items() if not any(re.fullmatch(pattern, e) for e in printed)]


def test_a_line_that_was_not_printed_is_noticed():
    shown = "Grid 20261224T235259Z-b4ce47\n...21,22...\nchannel 21"
    assert lacking_lines(shown, "Grid 20270101T000000Z-000000\n[20,21,22]\nchannel 22") == ["channel 21"]
    assert len(GUIDES) == 4


@pytest.mark.parametrize("guide", GUIDES, ids=lambda path: path.stem)
def test_a_guide_can_be_followed_word_for_word(guide, demo_run, tmp_path, monkeypatch):
    shutil.copytree(demo_run[0] / "tvws-demo", tmp_path / "tvws-demo", symlinks=True)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TVWS_HOME", "tvws-demo")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    text, address = guide.read_text("utf-8"), None
    [set_up] = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    assert set_up.startswith(SET_UP)
    subprocess.run(["bash", "-ec", set_up.removeprefix(SET_UP)], check=True)
    blocks = "".join(re.findall(r"```console\n(.*?)```", text, re.DOTALL)).replace("\\\n", "")
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", blocks, re.MULTILINE)
    assert len(steps) >= 3
    with ExitStack() as running:
        for command, shown in steps:
            if command.startswith("tvws serve"):
                words = [*command.split(), "--port", "0"]
                server = running.enter_context(subprocess.Popen(words, stdout=subprocess.PIPE, text=True))
                running.callback(server.terminate)
                printed = server.stdout.readline() + server.stdout.readline()
                address = re.search(r"http://[\d.:]+", printed)[0]
                printed = printed.replace(address, ADDRESS)
            else:
                assert address or ADDRESS not in command
                words = ["bash", "-c", f"{command.replace(ADDRESS, address or '')} 2>&1"]
                run = subprocess.run(words, stdout=subprocess.PIPE, text=True, timeout=240)
                assert run.returncode == 0, run.stdout
                printed = run.stdout
            assert lacking_lines(shown, printed) == [], printed
            assert all(Path(each).exists() for each in re.findall(r"--out (\S+)", command))
    python = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(python, {}, guide.name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0
