"""What maps and plots share: their files, and their inks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from tvws.errors import InputError
from tvws.storage import durable

INK, WARNING_COLOUR = "#222222", "#b00020"


def picture_format(out: Path, flag: str = "--out") -> str:
    if out.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{flag} {out} must end in .png, .svg or .pdf")
    return out.suffix[1:].lower()


@contextmanager
def picture_file(out: Path, dpi: float, flag: str = "--out") -> Iterator[Callable[[Figure], None]]:
    """Gives a function that saves a figure made within the block. A title's dollar signs stay text."""
    kind = picture_format(out, flag)
    with (
        durable.atomic_output(out) as pending,
        matplotlib.rc_context({"svg.fonttype": "none", "font.size": 9, "text.parse_math": False}),
    ):
        yield lambda figure: figure.savefig(pending, dpi=dpi, format=kind)
