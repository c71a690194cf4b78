"""Frequencies to avoid, for Shure's Wireless Workbench (.fxl) and Sennheiser's WSM (.csv).

Both layouts follow other people's samples and notes. Neither program has been run on these files.
"""

from collections.abc import Iterator
from xml.etree import ElementTree

from tvws.planning.models import MicrophoneAnswer, MicrophoneStatus
from tvws.records.summary import records_line
from tvws.rules import rule_set

ENDINGS = (".fxl", ".csv")
UNTRIED = "Neither Wireless Workbench nor WSM has been run on these files; check what was imported."

_WSM_COLUMNS = "name;type;frequency;tolerance;minfrequency;maxfrequency;priority;squelchlevel"
_WSM_EXCLUDED_BAND = 3


def exclusion_file(answer: MicrophoneAnswer, ending: str, *, with_booked: bool) -> bytes:
    ranges = sorted(_excluded(answer, with_booked), key=lambda excluded: excluded[1])
    if ending == ".csv":
        # WSM refuses a row with no priority or squelch.
        rows = (f"{name};{_WSM_EXCLUDED_BAND};0;0;{low};{high};4;5" for name, low, high in ranges)
        return "".join(f"{line}\n" for line in (_WSM_COLUMNS, *rows)).encode()
    root = ElementTree.Element("global_exclusions", version="1.1")
    add = ElementTree.SubElement
    root.append(ElementTree.Comment(f" {records_line(answer.records)} "))
    *_, listed = (
        add(root, tag) for tag in ("frequency_exclusions", "compat_profiles", "freq_range_exclusions")
    )
    for name, low, high in ranges:
        frequency = add(entry := add(listed, "range"), "frequency", units="kHz")
        add(frequency, "start").text, add(frequency, "end").text = str(low), str(high)
        for tag, text in (("source", "User defined"), ("notes", name), ("exclude", "1")):
            add(entry, tag).text = text
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "UTF-8", xml_declaration=True)) + b"\n"


def _excluded(answer: MicrophoneAnswer, with_booked: bool) -> Iterator[tuple[str, int, int]]:
    """Yields each range to avoid: a name of our own, and its edges in kHz."""
    for entry in answer.spectrum:
        if entry.status is MicrophoneStatus.TAKEN or (
            with_booked and entry.status is MicrophoneStatus.BOOKED
        ):
            yield f"TV {entry.channel} {entry.status}", entry.low_mhz * 1000, entry.high_mhz * 1000
    for low, high in rule_set(answer.rules).microphone_use.closed_mhz:
        yield f"Closed {low}-{high} MHz", low * 1000, high * 1000
