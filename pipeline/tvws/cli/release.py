"""`tvws export release`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tvws.cli import options as opt
from tvws.records.summary import records_line
from tvws.settings import load_settings
from tvws.terminal import progress_display, say
from tvws.times import now


def release(
    out: Annotated[Path, Option(metavar="FOLDER", help="The new folder to write.")],
    author: Annotated[
        str | None, Option(metavar="NAME", help="For the citation. [default: the setting operator_name]")
    ] = None,
    url: Annotated[
        str | None, Option(metavar="ADDRESS", help="Where you will publish it, for its citation and page.")
    ] = None,
    generation: opt.Generation = None,
    home: opt.HomePath = None,
) -> None:
    """Write a frozen, citable copy of a grid and its records, which any static host can serve.

    It is the grid as it was built, without what has been accepted since.

    Example: tvws export release --out release --author "Plains Broadband"
    """
    from tvws.grid.answer import grid_warnings
    from tvws.jobs.answers.release import write_release

    settings = load_settings(home=home)
    with progress_display() as progress:
        written = write_release(
            settings, out, now(), progress, generation=generation, author=author and opt.text(author), url=url
        )
    about = written.citation.about
    say(*grid_warnings(about), records_line(about.records), aside=True)
    say(f"Wrote {written.file_count:,} files, {written.size_mb:,.0f} MB, to {out}; see its index.html.")
    say(f"Cite it as: {written.citation}")
