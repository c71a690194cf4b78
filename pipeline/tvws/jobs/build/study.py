"""Running a what-if study: a scenario in, and a folder with its grid, map, tables and record out."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import BaseModel, Field

from tvws.analysis.paths import STUDY_GRID
from tvws.analysis.selection import ChannelChoice, ChannelList, Selection
from tvws.analysis.table_files import write_table
from tvws.build.identity import software_versions
from tvws.errors import InputError, OutsideHoursError
from tvws.garbage_collection import rare_garbage_collection
from tvws.geo.places import Box
from tvws.grid.format import BuiltFrom, Description
from tvws.grid.generations import Generations
from tvws.grid.reader import Grid
from tvws.jobs.build.request import BuildRequest
from tvws.jobs.build.study_grid import study_builder
from tvws.jobs.inputs import inputs_built_from
from tvws.jobs.saved_settings import settings_of
from tvws.lookup.earlier_grids import completed
from tvws.progress import Announce, Progress, no_announcements, no_progress
from tvws.protection.gather import Inputs
from tvws.records.summary import RecordsSummary
from tvws.rules.channels import ChannelSet
from tvws.rules.model import device_name
from tvws.settings import Settings
from tvws.storage import durable, hashing
from tvws.storage.home import Home
from tvws.studies.records import with_record_changes
from tvws.studies.results import COLUMNS, Side, compare_grids
from tvws.studies.scenario import Scenario
from tvws.times import now
from tvws.user_files.population_choice import chosen_population

RECORD = "study.json"
_FILES = {RECORD, "scenario.toml", "states.csv", "counties.csv", "difference.png", STUDY_GRID}


class StudyInputs(BaseModel):
    """A study with the same of these gives the same arrays and tables."""

    scenario_sha256: str
    generation: str = Field(description="From which its records, terrain, area and hours are taken")
    built_from: BuiltFrom
    rules: str = Field(description="Before the scenario's changes")
    terrain_digest: str = Field(description="Of the files' names, sizes and times of change")
    population: str | None
    population_sha256: str | None
    software: dict[str, str]


class StudyRecord(BaseModel):
    """What a study's study.json holds, and `tvws study --json` prints."""

    format_version: int = 1
    title: str
    created: datetime
    device: str
    device_before: str
    selection: str = Field("all channels", description="The channels that are counted")
    start: datetime
    hours: int
    squares_rebuilt: int
    states: list[str] = Field(description="Those in which anything may have changed")
    totals: dict[str, Any] = Field(description="The tables' figures, over those states")
    records: RecordsSummary | None = Field(None, description="Before the scenario's changes")
    warnings: list[str]
    inputs: StudyInputs


@rare_garbage_collection()
def run_study(
    settings: Settings,
    scenario_file: Path,
    out: Path,
    population: str | Path | None = None,
    generation: str | None = None,
    progress: Progress = no_progress,
    announce: Announce = no_announcements,
    *,
    full: bool = False,
    channels: ChannelList = None,
) -> StudyRecord:
    """The folder appears, or replaces an earlier study's, only when it is whole."""
    scenario, text = Scenario.read(scenario_file)
    _check_folder(out, Home.of(settings))
    out = out.resolve()
    base = Generations(Home.of(settings)).named_or_current(generation)
    about = base.description = completed(base.description, Home.of(settings))
    request = BuildRequest.of(settings_of(settings, about))
    unchanged = inputs_built_from(settings, about)
    with _naming(scenario_file):
        changed = with_record_changes(unchanged, scenario.records, scenario.rules.unprotected)
        changed = replace(changed, rules=scenario.rules.applied_to(unchanged.rules))
        terms, device = _what_to_compare(scenario, about, changed)
        in_box = (
            replace(request, bbox=Box.parse(",".join(map(str, scenario.bbox)))) if scenario.bbox else request
        )
    usable_after = ChannelSet.of(*(device_class.channels for device_class in changed.rules.devices))
    terms = replace(terms, choice=ChannelChoice.of(about, channels, usable_after))
    people = chosen_population(settings, population, announce)
    title = " ".join(scenario.title.split())
    base.verify()
    out.parent.mkdir(parents=True, exist_ok=True)
    if out.is_dir() and not any(out.iterdir()):
        out.rmdir()
    with (
        durable.atomic_output(out, folder_with=RECORD) as folder,
        TemporaryDirectory(dir=folder.parent) as scratch,
    ):
        with study_builder(in_box, base, Path(scratch), progress, announce, full=full) as builder:
            before = base
            # Or the difference would hold more than the scenario's doing.
            if in_box.fingerprint(about.hours) != about.inputs.fingerprint:
                announce(
                    "The grid has another area, release or terrain, so it is first built as it would be now."
                )
                before, _ = builder.build(unchanged, "no change", Path(scratch, "before"), [base])
            after, rebuilt = builder.build(changed, title, folder / STUDY_GRID, [base, before])
        sides = _side(before, terms, terms.device), _side(after, terms, device)
        comparison = compare_grids(*sides, people, progress)
        write_table(folder / "states.csv", COLUMNS, comparison.rows(comparison.states))
        write_table(folder / "counties.csv", COLUMNS, comparison.rows(comparison.counties))
        comparison.draw(folder / "difference.png", title)
        (folder / "scenario.toml").write_bytes(text.encode())
        record = StudyRecord(
            title=title,
            created=now(),
            device=device,
            device_before=terms.device,
            selection=terms.choice.name,
            start=terms.period.start,
            hours=terms.period.count,
            squares_rebuilt=rebuilt,
            states=[area.state for area, _ in comparison.states],
            totals=comparison.total.figures(),
            records=about.records,
            warnings=sides[1].terms.warnings,
            inputs=StudyInputs(
                scenario_sha256=hashing.checksum(folder / "scenario.toml"),
                generation=about.generation,
                built_from=about.inputs,
                rules=about.rules,
                terrain_digest=request.terrain.files_digest(),
                population=people.name if people else None,
                population_sha256=people.sha256 if people else None,
                software=software_versions(),
            ),
        )
        (folder / RECORD).write_text(record.model_dump_json(indent=1) + "\n", "utf-8")
        _keep_other_files(out, folder)
    return record


def _check_folder(out: Path, home: Home) -> None:
    if any(out.resolve().is_relative_to(folder.resolve()) for folder in (home.grid, home.snapshots)):
        raise InputError(f"--out {out} is among the home's own files; give a folder beside it")
    if any(folder.resolve().is_relative_to(out.resolve()) for folder in (Path.cwd(), home.root)):
        raise InputError(f"--out {out} holds the working folder or the home; give a folder of its own")
    if out.exists() and not (out / RECORD).is_file() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"--out {out} exists, and is not a study's folder; give a new or empty one")


def _keep_other_files(earlier: Path, folder: Path) -> None:
    """An analyst may have put notes or pictures beside an earlier study's files."""
    for path in earlier.iterdir() if earlier.is_dir() else ():
        if path.name not in _FILES and path.is_dir() and not path.is_symlink():
            shutil.copytree(path, folder / path.name, symlinks=True)
        elif path.name not in _FILES:
            shutil.copy2(path, folder / path.name, follow_symlinks=False)


@contextmanager
def _naming(scenario_file: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, OutsideHoursError) as error:
        raise InputError(f"{scenario_file}: {error}") from None


def _what_to_compare(scenario: Scenario, about: Description, changed: Inputs) -> tuple[Selection, str]:
    """Returns the class and hours before the changes, and the class after them."""
    names = [device_class.name for device_class in changed.rules.devices]
    device = device_name(scenario.device, names, changed.rules.default_device.name)
    if not scenario.device_before and device not in about.device_classes:
        raise InputError(
            f"the grid has no class {device}; set device_before to {', or '.join(about.device_classes)}"
        )
    # By default the first hour and not the present, so that the study can be repeated.
    return Selection.of(
        about, scenario.device_before or device, scenario.at or about.start, scenario.hours
    ), device


def _side(grid: Grid, terms: Selection, device: str) -> Side:
    return Side(grid.files, replace(terms, about=grid.description, device=device))
