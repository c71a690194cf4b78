"""What a release says of itself: its citation, and its page."""

import json
from dataclasses import dataclass
from datetime import datetime
from html import escape
from pathlib import Path
from string import Template

import yaml

from tvws.grid.answer import grid_warnings
from tvws.grid.attributes import dataset_attributes
from tvws.grid.format import Description
from tvws.times import iso

_TEMPLATE = Path(__file__).with_suffix(".html")
_LOCAL_ADDRESS = "http://127.0.0.1:8000"  # of `python -m http.server`


@dataclass(frozen=True, slots=True)
class Citation:
    about: Description
    author: str
    url: str | None
    exported: datetime

    @property
    def title(self) -> str:
        kind = "Made-up sample of " * self.about.made_up
        return f"{kind}TV white space availability under {self.about.rules}, from {iso(self.about.start)}"

    def __str__(self) -> str:
        version = f"Version {self.about.generation}, built by {self.about.software}"
        text = f"{self.author} ({self.exported.year}). {self.title}. Data set. {version}."
        return f"{text} {self.url}" if self.url else text

    def as_cff(self) -> str:
        """In the Citation File Format, which GitHub, Zenodo and Zotero read."""
        attributes = dataset_attributes(self.about, grid_warnings(self.about))
        notes = (attributes.get(name) for name in ("records", "warning", "acknowledgement"))
        document = {
            "cff-version": "1.2.0",
            "message": "If you use these data, please cite them as below.",
            "type": "dataset",
            "title": self.title,
            "authors": [{"name": self.author}],
            "version": self.about.generation,
            "date-released": self.exported.date().isoformat(),
            "abstract": " ".join([f"{self.about.title}.", *filter(None, notes)]),
            **({"url": self.url} if self.url else {}),
        }
        return yaml.safe_dump(document, sort_keys=False, allow_unicode=True)


def page(citation: Citation) -> str:
    about = citation.about
    attributes = dataset_attributes(about, grid_warnings(about))
    texts = {
        **{name: attributes.get(name, "") for name in ("records", "sources", "warning", "acknowledgement")},
        "title": citation.title,
        "citation": str(citation),
        "address": json.dumps(citation.url or _LOCAL_ADDRESS),
        "built": iso(about.created),
        "start": iso(about.start),
        "end": iso(about.hours.end),
        "region": "conus" if "conus" in about.regions else min(about.regions),
        "regions": ", ".join(about.regions),
        "device": about.default_device,
        "devices": ", ".join(about.device_classes),
    }
    escaped = {name: escape(text, quote=False) for name, text in texts.items()}
    return Template(_TEMPLATE.read_text("utf-8")).substitute(escaped)
