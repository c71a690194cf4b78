"""What the docs point at exists. Their examples run in tests/demo."""

import re
from functools import partial
from importlib import import_module
from pathlib import Path

import pytest

from tvws.errors import InputError
from tvws.registering.files import entries_in_file
from tvws.registering.forms import read_form
from tvws.schedules.phrases import read_schedules
from tvws.times import time_or_now

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        text = (page.parent / file if file else page).read_text(errors="replace")
        headings = [
            re.sub(r"[^\w-]", "", line.lower().replace(" ", "-"))
            for line in re.findall(r"^#+ (.*)", text, re.MULTILINE)
        ]
        assert not anchor or anchor in headings, (file, anchor)


@pytest.mark.parametrize("term", ["BAS", "DAG", "EIRP", "ERP", "HAAT", "LMS", "MVPD", "PAWS", "ULS"])
def test_an_abbreviation_is_spelled_out_where_a_page_first_uses_it(term):
    prose = {
        page.name: re.sub(r"```.*?```|`.*?`|^#[^\n]*", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
        for page in PAGES
    }
    assert term in prose.pop("glossary.md")
    firsts = {name: re.search(rf"\(?\b{term}s?\b\)?", text) for name, text in prose.items()}
    assert [name for name, first in firsts.items() if first and not re.fullmatch(r"\(\w+\)", first[0])] == []


def test_the_example_files_of_registrations_are_valid(tmp_path):
    blocks = re.findall(r"```(?:yaml|csv)\n(.*?)```", (ROOT / "docs/registrations.md").read_text(), re.DOTALL)
    kinds = set()
    for block in blocks:
        (tmp_path / "example").write_text(block)
        kinds |= {read_form(each.content).kind for each in entries_in_file(tmp_path / "example", [])}
    assert kinds == {"microphone", "mvpd", "fixed_device"}


def test_the_example_schedules_are_accepted_or_refused_as_the_page_says():
    accepted, refused = re.split(r"\| Refused .*", (ROOT / "docs/schedules.md").read_text())
    good = [
        each
        for cell in re.findall(r"^\| (`.*?) \|", accepted, re.MULTILINE)
        for each in cell.split("`")[1::2]
    ]
    bad, mended = zip(*re.findall(r"^\| `(.*?)` \|.*`(.*?)` \|$", refused, re.MULTILINE), strict=True)
    read = partial(read_schedules, time=time_or_now("2026-12-01"), local=["America/Chicago"])
    assert len(good) > 9 and len(bad) > 5 and all(map(read, [*good, *mended]))
    for each in bad:
        with pytest.raises(InputError):
            read(each)


def test_the_architecture_follows_real_code():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    names = re.findall(r"`(\w+\.[\w.]+)\.(\w+)`", page)
    assert len(names) > 15
    for module, name in names:
        assert callable(getattr(import_module(f"tvws.{module}"), name))
