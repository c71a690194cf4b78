"""The demo from start to end."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from tvws.analysis.choice import Terms, Where
from tvws.analysis.colours import Theme
from tvws.analysis.maps import draw_map
from tvws.demo.landscape import VENUE
from tvws.demo.sample import write_sample
from tvws.grid.answer import Answer, answer
from tvws.home import MADE_UP_PREFIX, Home
from tvws.jobs import tokens
from tvws.jobs.build import Order, build
from tvws.jobs.sync import Consent, sync
from tvws.progress import Progress, silent
from tvws.records.tokens import Role
from tvws.registry.store import Registry
from tvws.report import Report
from tvws.settings import Settings
from tvws.sources.batch import Source


@dataclass(frozen=True, slots=True)
class Shown:
    answer: Answer
    map: Path
    token: str
    registrant_token: str


def run_demo(home: Home, report: Report, time: datetime, progress: Progress = silent) -> Shown:
    home.claim_for_demo()
    sample = write_sample(home.root / "sample", time)
    # Made directly, so that none of an operator's own settings can reach the sample.
    settings = Settings.model_construct(
        home=home.root,
        terrain=(str(sample.terrain),),
        outline=sample.outline,
        rules="fcc-2011",
        keep_days=0,
        workers=2,
    )
    sync(settings, [sample.records], report, time, Consent(accept=list(Source)))
    grid = build(Order.of(settings, time), report, lambda: time, progress=progress).grid
    token, _ = tokens.issue(Registry.of(settings), "demo", Role.DEVICE, "demo", time, [MADE_UP_PREFIX])
    booking, _ = tokens.issue(Registry.of(settings), "demo-sound", Role.REGISTRANT, "demo", time)
    shown = Shown(answer(grid, VENUE, None, time), home.root / "map.png", token, booking)
    draw_map(grid.files, Theme(Terms.of(grid.description, None, time)), Where.of("ME", None), shown.map, 1200)
    return shown
