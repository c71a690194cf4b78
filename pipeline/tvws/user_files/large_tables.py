"""A delimited table that may be too large to hold as text, and may be gzipped or alone in a zip archive."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tvws.errors import InputError
from tvws.storage.input_files import InputFile
from tvws.user_files.limits import FileLimits, ReadingBudget

# The broadband locations of the largest state take 2 GB.
LIMITS = FileLimits(max_bytes=4 * 2**30, max_rows=20_000_000)

_GZIP = b"\x1f\x8b"
_BLOCK_BYTES = 2**22


@contextmanager
def large_table(path: Path) -> Iterator[InputFile]:
    budget = ReadingBudget(path, LIMITS)
    with path.open("rb") as file:
        is_gzipped = file.read(len(_GZIP)) == _GZIP
    if is_gzipped:
        with TemporaryDirectory() as scratch:
            yield _gunzipped(path, Path(scratch, path.stem), budget.max_bytes)
    elif len(files := budget.files()) == 1:
        yield files[0]
    else:
        raise InputError(f"{path} is a workbook, or an archive of several files; save the table as CSV")


def _gunzipped(path: Path, out: Path, max_bytes: int) -> InputFile:
    size = 0
    try:
        with gzip.open(path) as packed, out.open("wb") as unpacked:
            while block := packed.read(_BLOCK_BYTES):
                size += unpacked.write(block)
                if size > max_bytes:
                    raise InputError(f"{path} unpacks to more than {max_bytes / 2**20:,.0f} MB")
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is not a whole gzip file; it may have been cut off") from None
    return InputFile(out, size)
