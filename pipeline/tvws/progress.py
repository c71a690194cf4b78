"""How long work tells its caller what it has done, and how far it is."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the items done, and the items in all."""

Announce = Callable[[str], None]
"""Called with a line that the operator should see before the work goes on."""

MOST_LINES_LISTED = 20


class Say(Protocol):
    def __call__(self, *lines: str) -> None: ...


@dataclass(frozen=True, slots=True)
class Output:
    """Where a job of many steps tells of each as it ends. The caller decides how that is shown."""

    say: Say
    announce: Announce
    progress_display: Callable[[], AbstractContextManager[Progress]]


def no_announcements(line: str) -> None:
    """The `Announce` of a caller that shows none."""


def no_progress(stage: str, done: int, total: int) -> None:
    """The `Progress` of a caller that shows none."""


def abridged(lines: Sequence[str], where_the_rest_is: str = "") -> Iterator[str]:
    yield from lines[:MOST_LINES_LISTED]
    if len(lines) > MOST_LINES_LISTED:
        yield f"and {len(lines) - MOST_LINES_LISTED:,} more{where_the_rest_is}"
