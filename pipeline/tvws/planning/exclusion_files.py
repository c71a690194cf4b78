"""Frequencies to avoid, for Shure's Wireless Workbench (.fxl) and Sennheiser's WSM (.csv).

Both layouts follow other people's samples and notes. Neither program has been run on these files.
"""

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from tvws.planning.microphone_user import without
from tvws.planning.models import MicrophoneAnswer, MicrophoneStatus
from tvws.records.summary import records_line

ENDINGS = (".fxl", ".csv")
COVERED_MHZ = 54, 806  # The top of it was TV until 2009, and old microphones still tune there.
UNTRIED = (
    "They exclude all of 54-806 MHz that you may not use or cannot tune, but not channels that are only "
    "noisy. Neither Wireless Workbench nor WSM has been run on these files; check what was imported."
)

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


def is_ours(workbench_file: Path) -> bool:
    """Whether tvws wrote it, and so its twin for WSM."""
    return b"<!-- Records: " in workbench_file.read_bytes()


def _excluded(answer: MicrophoneAnswer, with_booked: bool) -> Iterator[tuple[str, int, int]]:
    """Yields each range to avoid: a name of our own, and its edges in kHz."""
    avoided = {MicrophoneStatus.TAKEN, *[MicrophoneStatus.BOOKED] * with_booked}
    channels = [entry for entry in answer.spectrum if entry.status in avoided]
    for entry in channels:
        yield f"TV {entry.channel} {entry.status}", entry.low_mhz * 1000, entry.high_mhz * 1000
    accounted_for = [(span.low_mhz, span.high_mhz) for span in answer.bands]
    accounted_for += ((entry.low_mhz, entry.high_mhz) for entry in channels)
    for low, high in without(COVERED_MHZ, accounted_for):
        yield f"Closed {low:g}-{high:g} MHz", round(low * 1000), round(high * 1000)
