"""The demo from start to end."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from tvws.analysis.colours import MapTheme
from tvws.analysis.maps import draw_map
from tvws.analysis.selection import AreaOfInterest, Selection
from tvws.demo.landscape import VENUE
from tvws.demo.sample import write_sample
from tvws.grid.answer import Answer, answer
from tvws.jobs.build.grid import build
from tvws.jobs.build.request import BuildRequest
from tvws.jobs.registry import tokens
from tvws.jobs.sync.records import SyncOverrides, sync
from tvws.progress import Progress, no_progress
from tvws.records.tokens import Role
from tvws.registry.registry import Registry
from tvws.report import Report
from tvws.rules import rule_set
from tvws.settings import Settings
from tvws.sources.batch import Source
from tvws.storage.home import MADE_UP_PREFIX, Home


@dataclass(frozen=True, slots=True)
class DemoResult:
    answer: Answer
    map: Path
    token: str
    registrant_token: str


def run_demo(
    home: Home, report: Report, time: datetime, progress: Progress = no_progress, rules: str | None = None
) -> DemoResult:
    rule_set(rules)  # An unknown name is refused before anything is written.
    home.claim_for_demo()
    sample = write_sample(home.root / "sample", time)
    # Made directly, so that none of an operator's own settings can reach the sample.
    settings = Settings.model_construct(
        home=home.root,
        terrain=(str(sample.terrain),),
        outline=sample.outline,
        rules=rules,
        bbox=None,
        keep_days=0,
        workers=2,
    )
    sync(settings, [sample.records], report, time, SyncOverrides(accept=list(Source)))
    grid = build(BuildRequest.of(settings, time, replace=True), report, lambda: time, progress=progress).grid
    token, _ = tokens.issue(Registry.of(settings), "demo", Role.DEVICE, "demo", time, [MADE_UP_PREFIX])
    booking, _ = tokens.issue(Registry.of(settings), "demo-sound", Role.REGISTRANT, "demo", time)
    shown = DemoResult(answer(grid, VENUE, None, time), home.root / "map.png", token, booking)
    draw_map(
        grid.files,
        MapTheme(Selection.of(grid.description, None, time)),
        AreaOfInterest.of("ME", None),
        shown.map,
        1200,
    )
    return shown
