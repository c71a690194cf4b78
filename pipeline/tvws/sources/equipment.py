"""Lists of certified white space devices: the FCC's, as JSON or XML, or an operator's CSV."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date

from dateutil import parser
from lxml import etree

from tvws.errors import InputError
from tvws.records.facilities import FCC_ID, CertifiedDevice, plain_fcc_id
from tvws.report import FileSummary, Note, Outcome
from tvws.sources.batch import Source, SourceBatch
from tvws.sources.rows import Row, read_rows
from tvws.storage.input_files import InputFile
from tvws.user_files.delimited import Header, RowError, find_header

MAX_LIST_BYTES = 16 * 2**20

# In the order that the FCC's XML has them; its tags' names are undocumented.
_FIELDS = ("applicationpurpose", "equipmentclass", "fccid", "status", "statusdate")


def is_fcc_list(file: InputFile) -> bool:
    head = file.head.lstrip().lower()
    if head.startswith("<"):
        return "<html" not in head and bool(re.search(r"<[\w:]*(fcc_?id|whitespace)", head))
    return head.startswith(("[", "{")) and bool(re.search(r'"fcc[ _]?id"', head))


def csv_header(file: InputFile) -> Header | None:
    return find_header(file, {"fcc_id"}) or find_header(file, {"fccid"})


def read_fcc_lists(files: Sequence[InputFile], notes: list[Note]) -> SourceBatch:
    return _batch(Source.EQUIPMENT, {file: _listed(file, notes) for file in files})


def read_csv_lists(files: Sequence[InputFile], notes: list[Note]) -> SourceBatch:
    rows = {file: read_rows(file, header, notes) for file in files if (header := csv_header(file))}
    for row in (row for found in rows.values() for row in found):
        row.cells, row.notes = {_plain(name): value for name, value in row.cells.items()}, notes
    return _batch(Source.CSV_DEVICES, rows)


def _batch(source: Source, rows: dict[InputFile, list[Row]]) -> SourceBatch:
    """One FCC ID can have several grants. The newest for each class stands."""
    batch, devices = SourceBatch(source), list[CertifiedDevice]()
    # One odd entry of the FCC's must not keep every other device out.
    outcome = Outcome.DOUBTFUL if source is Source.EQUIPMENT else Outcome.UNUSABLE
    for file, found in rows.items():
        before = len(devices)
        for row in found:
            try:
                devices.append(_device(row, source))
            except RowError as error:
                row.note(outcome, str(error))
        batch.files.append(FileSummary(str(file), file.sha256, len(found), len(devices) - before))
    devices.sort(key=lambda each: (each.status_date or date.min, each.model_dump_json()))
    batch.records += {(each.fcc_id, each.equipment_class): each for each in devices}.values()
    batch.dated = devices[-1].status_date if devices else None
    return batch


def _device(row: Row, source: Source) -> CertifiedDevice:
    fcc_id = plain_fcc_id(row.text("fccid"))
    if not FCC_ID.fullmatch(fcc_id):
        raise RowError(f"{row.text('fccid')!r} is not an FCC ID")
    return CertifiedDevice(
        fcc_id=fcc_id,
        equipment_class=row.text("equipmentclass").upper() or None,
        status=row.text("status").upper() or None,
        status_date=_date(row, source),
    )


def _date(row: Row, source: Source) -> date | None:
    """The FCC writes the month first. An operator's 02/03/2014 could be either."""
    text = row.text("statusdate")
    with suppress(ValueError, OverflowError):
        if re.search(r"(?<!\d)\d{4}(?!\d)", text):
            usual, day_first = (parser.parse(text, ignoretz=True, dayfirst=each) for each in (False, True))
            if source is Source.EQUIPMENT or usual == day_first or text[:4].isdecimal():
                return usual.date()
    if text:
        row.note(Outcome.NOTICE, f"the date {text!r} is unclear, and is left out; write YYYY-MM-DD")
    return None


def _listed(file: InputFile, notes: list[Note]) -> list[Row]:
    """A row's line is its place in the list."""
    text = file.read_text(MAX_LIST_BYTES, notes).lstrip()
    try:
        entries = list(_from_xml(text) if text.startswith("<") else _from_json(text))
    except (ValueError, etree.XMLSyntaxError, RecursionError) as error:
        raise InputError(f"{file} is not a whole list of devices: {error}") from None
    return [Row(f"{file} entry {number}", 0, cells, notes=notes) for number, cells in enumerate(entries, 1)]


def _from_json(text: str) -> Iterator[dict[str, str]]:
    document = json.loads(text)
    if isinstance(document, dict):
        document = next((each for each in document.values() if isinstance(each, list)), [document])
    for entry in document:
        if not isinstance(entry, dict):
            raise ValueError(f"{entry!r} is not an object")
        yield {_plain(name): "" if value is None else str(value).strip() for name, value in entry.items()}


def _from_xml(text: str) -> Iterator[dict[str, str]]:
    if "<!DOCTYPE" in text:  # Its entities could expand without bound.
        raise ValueError("it has a DTD")
    parser = etree.XMLParser(encoding="utf-8", resolve_entities=False, remove_comments=True, remove_pis=True)
    for grant in etree.fromstring(text.encode(), parser):
        named = [(_plain(etree.QName(child).localname), (child.text or "").strip()) for child in grant]
        by_place = dict(zip(_FIELDS, (value for _, value in named), strict=False))
        yield dict(named) if "fccid" in dict(named) else by_place


def _plain(name: str) -> str:
    return re.sub(r"[^a-z]", "", name.lower())
