"""A table as CSV, tab-separated text, Parquet or an Excel workbook, as its file's name says."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from tvws import spreadsheets
from tvws.errors import InputError
from tvws.storage import durable
from tvws.user_files.endings import ending_of

Rows = Sequence[Sequence[object]]
Sheets = Mapping[str, tuple[Sequence[str], Rows]]  # the columns and rows of each, by name

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".parquet", ".xlsx")

_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS = 1_048_576, 16_384, 32_767
_EXCEL_DIGITS = 15


def has_room_for_notes(out: Path | None) -> bool:
    return out is not None and ending_of(out, TABLE_ENDINGS) in (".parquet", ".xlsx")


def write_table(
    out: Path,
    columns: Sequence[str],
    rows: Rows,
    more_sheets: Sheets | None = None,
    notes: Mapping[str, str] | None = None,
) -> None:
    """None is an empty cell. Text stays text in every format.

    Only a workbook has room for `more_sheets`. The notes become its last sheet, or a Parquet file's metadata.
    """
    ending = ending_of(out, TABLE_ENDINGS)
    with durable.atomic_output(out) as pending:
        if ending == ".parquet":
            _write_parquet(pending, columns, rows, notes)
        elif ending == ".xlsx":
            notes_sheet = {"notes": (("note", "text"), list(notes.items()))} if notes else {}
            _write_workbook(pending, {"tvws": (columns, rows), **(more_sheets or {}), **notes_sheet})
        else:
            text = spreadsheets.table([columns, *rows], "\t" if ending == ".tsv" else ",")
            pending.write_bytes(
                text.encode("utf-8-sig")
            )  # Excel takes a file without the mark for a legacy one.


def _write_parquet(path: Path, columns: Sequence[str], rows: Rows, notes: Mapping[str, str] | None) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    # Readers cannot tell columns of one name apart.
    names = [f"{name}_{n + 1}" if name in columns[:n] else name for n, name in enumerate(columns)]
    arrays = [pa.array(_of_one_type([row[number] for row in rows])) for number in range(len(columns))]
    # A column with no value at all is one of figures that could not be worked out.
    arrays = [each.cast(pa.float64()) if pa.types.is_null(each.type) else each for each in arrays]
    # pandas gives the last of these as the frame's `attrs`.
    metadata = {**notes, "PANDAS_ATTRS": json.dumps(notes)} if notes else None
    pq.write_table(pa.table(arrays, names, metadata=metadata), path)


def _of_one_type(values: list[object]) -> list[object]:
    """The layers of a user's file may have text and numbers under one name."""
    has_text = any(isinstance(value, str) for value in values)
    return [None if value is None else str(value) for value in values] if has_text else values


def _write_workbook(path: Path, sheets: Sheets) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    for columns, rows in sheets.values():
        _check_fits_a_sheet(columns, rows)

    def cell_of(value: object) -> object:
        if isinstance(value, spreadsheets.NumberCell) and len(value) <= _EXCEL_DIGITS:
            return float(value)
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, spreadsheets.NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", value))
        cell.data_type = "s"  # Or text that begins with = would be a formula.
        return cell if value else None

    workbook = Workbook(write_only=True)
    for name, (columns, rows) in sheets.items():
        sheet = workbook.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in (columns, *rows):
            sheet.append(list(map(cell_of, row)))
    workbook.save(path)


def _check_fits_a_sheet(columns: Sequence[str], rows: Rows) -> None:
    if len(rows) >= _EXCEL_ROWS or len(columns) > _EXCEL_COLUMNS:
        raise InputError(
            f"{len(rows):,} rows of {len(columns):,} columns do not fit a workbook; use .parquet"
        )
    for number, row in enumerate(rows, 1):
        if any(isinstance(value, str) and len(value) > _EXCEL_CHARACTERS for value in row):
            raise InputError(f"row {number} has a cell that is too long for a workbook; use .csv or .parquet")
