"""The attributes that say what a dataset rests on, wherever it is copied."""

from collections.abc import Iterable

from tvws.grid.format import Description
from tvws.records.summary import records_line


def dataset_attributes(about: Description, warnings: Iterable[str]) -> dict[str, str]:
    """The attributes are all text, since NetCDF can hold neither a mapping nor a boolean."""
    records_date = about.records.date if about.records else None
    sources = (f"{name} ({dated or 'undated'})" for name, dated in about.sources.items())
    attributes = {
        "Conventions": "CF-1.11",
        "title": about.title,
        "generation": about.generation,
        "rules": about.rules,
        "records": records_line(about.records),
        "records_date": records_date.isoformat() if records_date else "",
        "sources": ", ".join(sources),
        "warning": " ".join(warnings),
        "acknowledgement": " ".join(about.credits),
    }
    return {name: text for name, text in attributes.items() if text}
