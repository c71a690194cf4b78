"""A large ensemble as a series of small documents, since its tree would take ten times its size.

Each piece is the file's head (down to the end of its description), a run of its records, and the root's
end tag. A cut that is not between two records leaves a piece that does not parse.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from lxml import etree

from tvws.exchange import xml
from tvws.exchange.xml import Element

PIECE_BYTES = 2 * 2**20

_PREFIX = rb"(?:[\w.-]{1,50}:)?"
_ROOT = re.compile(rb"<(%bRegistrationRecordEnsemble)\s" % _PREFIX)
_HEAD_END = re.compile(rb"</%bEnsembleDescription>" % _PREFIX)
_RECORD_END = re.compile(rb"</%bRegistration>" % _PREFIX)


class XmlBatches:
    def __init__(self, data: bytes, encoding: str | None = None) -> None:
        self._data, self._encoding = data, encoding
        root, head = _ROOT.search(data, 0, PIECE_BYTES), _HEAD_END.search(data, 0, PIECE_BYTES)
        self._cuts = [head.end()] if root and head and len(data) > PIECE_BYTES else []
        self._end_tag = b"</%b>" % root[1] if root else b""
        while self._cuts and (found := _RECORD_END.search(data, self._cuts[-1] + PIECE_BYTES)):
            self._cuts.append(found.end())
        self._head = data[: self._cuts[0]] if self._cuts else b""
        # The signature is in here. It is parsed once, so that the verifier can take that out.
        self.last = self._parse(data[self._cuts[-1] :] if self._cuts else data)

    def children(self) -> Iterator[Element]:
        """Of the root, each once. One is gone when the next piece is read."""
        shared = 0
        for number, piece in enumerate(self._pieces()):
            etree.strip_tags(piece, etree.PI)
            yield from piece[shared:]
            shared = shared if number else len(piece)

    def canonical(self, *, exclusive: bool, prefixes: list[str] | None = None) -> Iterator[bytes]:
        """The whole document's canonical form, in order."""
        shared = 0
        for number, piece in enumerate(self._pieces()):
            text = xml.canonical(piece.getroottree(), exclusive=exclusive, prefixes=prefixes)
            end = len(text) if piece is self.last else text.rindex(b"</")
            yield text[shared:end]
            shared = shared if number else end

    def _pieces(self) -> Iterator[Element]:
        """The first has only the head, which all the others repeat."""
        for start, end in pairwise([*self._cuts[:1], *self._cuts]):
            yield self._parse(self._data[start:end] + self._end_tag)
        yield self.last

    def _parse(self, rest: bytes) -> Element:
        return xml.parse(self._head + rest, encoding=self._encoding)
