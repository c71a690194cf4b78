"""Writing to the terminal: plain lines, and progress."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from rich import progress as bars
from rich.console import Console

from tvws.progress import Output, Progress

_STEPS_IN_A_LOG = 4


def say(*lines: str, aside: bool = False) -> None:
    """Names come from other people's files, so nothing in them may act on the terminal."""
    stream = sys.stderr if aside else sys.stdout
    encoding = stream.encoding or "utf-8"
    for line in lines:
        text = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in line)
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def announce(line: str) -> None:
    say(line, aside=True)


@contextmanager
def progress_display() -> Iterator[Progress]:
    """Bars on a terminal; a few lines a stage in a log."""
    if not sys.stderr.isatty():
        yield partial(_log_progress, {})
        return
    columns = "{task.description:18}", bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn()
    with bars.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as display:
        rows: dict[str, bars.TaskID] = {}

        def show(stage: str, done: int, total: int) -> None:
            if stage not in rows and total:
                rows[stage] = display.add_task(stage, total=total)
            if total:
                display.update(rows[stage], completed=done, total=total)

        yield show


def _log_progress(logged: dict[str, int], stage: str, done: int, total: int) -> None:
    steps = _STEPS_IN_A_LOG if total >= 100 else 1
    if total and (step := done * steps // total) > logged.get(stage, 0):
        logged[stage] = step
        say(f"{stage}: {100 * done // total}%", aside=True)


TERMINAL = Output(say, announce, progress_display)
