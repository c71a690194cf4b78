"""Input files, loose or inside zip archives. An archive is read in place and never unpacked."""

import hashlib
import io
import json
import logging
import re
import stat
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO, NamedTuple

from tvws.errors import InputError
from tvws.report import Note, Outcome

MAX_UNPACKED_BYTES = 40 * 2**30
MAX_MEMBERS = 5000
MAX_RECORD_CHARACTERS = 2**20

_HEAD_BYTES = 2**16
_BLOCK_CHARACTERS = 2**22

logging.getLogger("bs4.dammit").setLevel(logging.ERROR)  # It warns of every empty file.


class DecodedText(NamedTuple):
    text: str
    encoding: str


def decode(data: bytes) -> DecodedText:
    """UTF-8, UTF-16 or UTF-32, or else Windows-1252, which can garble a name but never a number."""
    from bs4 import UnicodeDammit

    # Not charset-normalizer, whose statistics take some short UTF-8 tables for Windows-1252.
    decoded = UnicodeDammit(data, user_encodings=[json.detect_encoding(data), "cp1252", "latin-1"])
    return DecodedText(decoded.unicode_markup or "", decoded.original_encoding or "utf-8")


@dataclass(frozen=True)
class InputFile:
    path: Path
    size: int
    member: str | None = None  # its name within the archive at `path`

    def __str__(self) -> str:
        return str(self.place)

    @property
    def place(self) -> Path:
        """Its path, as if its archive were a folder."""
        return self.path / self.member if self.member else self.path

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                if self.member is None:
                    yield stack.enter_context(self.path.open("rb"))
                else:
                    archive = stack.enter_context(zipfile.ZipFile(self.path))
                    yield stack.enter_context(archive.open(self.member))
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
            raise InputError(f"{self} is damaged ({error}); fetch the archive again") from None

    @cached_property
    def _head(self) -> DecodedText:
        with self.open() as file:
            return decode(file.read(_HEAD_BYTES))

    @property
    def head(self) -> str:
        """Enough of the text to recognise it by."""
        return self._head.text.replace("\0", "")

    @property
    def encoding(self) -> str:
        """That of its head."""
        return self._head.encoding

    @cached_property
    def sha256(self) -> str:
        digest = hashlib.sha256()
        with self.open() as file:
            while block := file.read(2**20):
                digest.update(block)
        return digest.hexdigest()

    def refuse_over(self, limit: int) -> None:
        if self.size > limit:
            raise InputError(f"{self} is larger than {limit // 2**20} MB; split it into several files")

    def read_bytes(self, limit: int) -> bytes:
        self.refuse_over(limit)
        with self.open() as file:
            return file.read(self.size)  # With no size, zipfile would unpack past the one that is declared.

    def read_text(self, limit: int, notes: list[Note]) -> str:
        text, encoding = decode(self.read_bytes(limit))
        if "\0" in text.rstrip("\0"):
            raise InputError(f"{self} is cut short or damaged, or is not text")
        if not encoding.startswith("utf"):
            reason = (
                "the file is not UTF-8 and was read as Windows-1252; save it as UTF-8 if names look wrong"
            )
            notes.append(Note(Outcome.NOTICE, reason, str(self)))
        return text.removesuffix("\x1a")

    def pieces(self, end: str) -> Iterator[str]:
        """The text between one `end` and the next, and lastly what follows the final one.

        Line breaks become LF. Bytes in another encoding than the head's can garble a name, never a number.
        """
        with self.open() as file:
            text = io.TextIOWrapper(file, self.encoding, errors="replace")
            rest = text.read(1).removeprefix("\ufeff")
            while block := text.read(_BLOCK_CHARACTERS):
                *whole, rest = (rest + block).split(end)
                yield from whole
                if len(rest) > MAX_RECORD_CHARACTERS:
                    raise InputError(f"{self} has a record of over {MAX_RECORD_CHARACTERS:,} characters")
        yield rest.removesuffix("\x1a")


def paths_below(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            yield from paths_below(sorted(child for child in path.iterdir() if not _hidden(child.name)))
        elif path.is_file():
            yield path
        else:
            raise InputError(f"--from {path}: there is no such file or folder")


def is_web_page(file: InputFile) -> bool:
    return bool(
        re.match(
            r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|h1|!--.*<html)", file.head, re.I | re.S
        )
    )


def _is_archive(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\3\4", b"PK\5\6")


def files_in(
    path: Path, max_unpacked_bytes: int = MAX_UNPACKED_BYTES, max_members: int = MAX_MEMBERS
) -> list[InputFile]:
    """The file itself or, for a zip archive, its members. Hidden ones are left out, but count as unpacked."""
    if not _is_archive(path):
        return [InputFile(path, path.stat().st_size)]
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{path} is not a whole zip archive; it may have been cut off") from None
    # zipfile never yields more than a member's declared size, so this sum is a true bound.
    if sum(member.file_size for member in members) > max_unpacked_bytes:
        raise InputError(f"{path} unpacks to more than {max_unpacked_bytes / 2**20:,.0f} MB")
    if len(members) > max_members:
        raise InputError(f"{path} unpacks to more than {max_members:,} files")
    _refuse_unsafe(path, members)
    return [
        InputFile(path, each.file_size, each.filename)
        for each in members
        if not each.is_dir() and not any(map(_hidden, PurePosixPath(each.filename).parts))
    ]


def _refuse_unsafe(path: Path, members: Sequence[zipfile.ZipInfo]) -> None:
    if len({each.filename for each in members}) < len(members):
        raise InputError(f"{path} holds two files of the same name")
    for each in members:
        name = PureWindowsPath(each.filename)  # It knows both kinds of slash.
        if name.anchor or ".." in name.parts or stat.S_ISLNK(each.external_attr >> 16):
            raise InputError(f"{path} has a member, {each.filename!r}, that leads outside its folder")
        if each.flag_bits & 1:
            raise InputError(f"{path} is encrypted; unpack it first")
        # zipfile cannot limit how much it unpacks at once by the other methods.
        if each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{path} is not compressed in the usual way, by Deflate; unpack it first")


def _hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"
