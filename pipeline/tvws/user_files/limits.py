"""How much a person's file may unfold into. Each reader counts as it goes, and stops at the first limit."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from lxml import etree

from tvws.errors import InputError
from tvws.storage.input_files import InputFile, files_in

MAX_COLUMNS = 1000
MAX_SHEETS = 100  # of a workbook, or KML files of a KMZ

_MAX_MEMBERS = 1000
_MAX_CELLS = 20_000_000
# What people save packs to a tenth or so. Only a file that is made to hold a machine grows far more.
_MAX_GROWTH = 100
_ALWAYS_ALLOWED_BYTES = 2**20
_BYTES_AN_XML_ELEMENT = 16  # Real ones take more, so this refuses only floods of empty ones.


@dataclass(frozen=True, slots=True)
class FileLimits:
    max_bytes: int = 64 * 2**20  # once unpacked
    max_rows: int = 1_000_000
    max_characters: int = 64 * 2**20  # in its cells


USUAL_LIMITS = FileLimits()


class ReadingBudget:
    """What is left of the limits while one file, with all its sheets or members, is read."""

    def __init__(self, path: Path, limits: FileLimits = USUAL_LIMITS) -> None:
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        self.path = path
        self.limits = limits
        size = path.stat().st_size
        InputFile(path, size).refuse_over(limits.max_bytes)
        self.max_bytes = min(limits.max_bytes, max(_ALWAYS_ALLOWED_BYTES, _MAX_GROWTH * size))
        self._rows = 0
        self._characters = 0
        self._xml_bytes = 0
        self._xml_elements = 0

    def files(self) -> list[InputFile]:
        """The file itself, or the members of its archive."""
        return files_in(self.path, self.max_bytes, _MAX_MEMBERS)

    def count_row(self, cells: Sequence[str] = ()) -> None:
        self._rows += 1
        if self._rows > self.limits.max_rows:
            raise InputError(f"{self.path} has more than {self.limits.max_rows:,} rows; split it")
        self.count_cells(cells)

    def count_cells(self, cells: Sequence[str]) -> None:
        """A workbook stores a text once, however many cells show it."""
        self._characters += len(cells) + sum(map(len, cells))
        if self._characters > (most := min(self.max_bytes, self.limits.max_characters)):
            raise InputError(f"the cells of {self.path} hold more than {most:,} characters; split it")

    def check_width(self, columns: int) -> None:
        """Of the one table that the rows so far will make, in which each has a cell for every column."""
        if columns > MAX_COLUMNS:
            raise InputError(f"{self.path} has more than {MAX_COLUMNS:,} columns or fields")
        if self._rows * columns > min(self.max_bytes, _MAX_CELLS):
            raise self._too_large()

    def check_sheets(self, count: int) -> None:
        if count > MAX_SHEETS:
            raise InputError(f"{self.path} has more than {MAX_SHEETS} sheets or maps; split it")

    def xml_elements(
        self, file: InputFile, stream: IO[bytes], names: Set[str], encoding: str | None = None
    ) -> Iterator[tuple[str, Any]]:
        """Those with these names, as each one ends. It is discarded when the next is asked for."""
        self._xml_bytes += file.size  # Many sheets can name one member.
        if self._xml_bytes > self.max_bytes:
            raise self._too_large()
        max_elements = self.limits.max_bytes // _BYTES_AN_XML_ELEMENT
        parsed: Any = etree.iterparse(
            stream, resolve_entities=False, remove_comments=True, remove_pis=True, encoding=encoding
        )
        for _, element in parsed:
            self._xml_elements += 1
            if self._xml_elements > max_elements:
                raise InputError(f"{self.path} has more than {max_elements:,} XML elements; save it as CSV")
            if (name := element.tag.rpartition("}")[2]) in names:
                yield name, element
                element.clear()
                while element.getprevious() is not None and element.getparent() is not None:
                    del element.getparent()[0]

    def _too_large(self) -> InputError:
        return InputError(
            f"{self.path} unfolds to more than {self.max_bytes / 2**20:.0f} MB; split it, or save it as CSV"
        )
