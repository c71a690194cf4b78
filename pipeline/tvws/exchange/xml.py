"""The exchange's namespaces, and parsing and building its XML."""

import re
from contextlib import suppress
from functools import cache

from lxml import etree

from tvws.errors import ExchangeError

Element = etree._Element

VERSION = "1.2"

# The double slashes are the standard's own.
RECORDS = "http://www.whitespace-db-providers.org/2011//InterDB/xsd"
POLL = "http://www.whitespace-db-providers.org/2011//InterDB/ws"
PREFIXES = {
    "": RECORDS,
    "gml": "http://www.opengis.net/gml",
    "ical": "urn:ietf:params:xml:ns:icalendar-2.0",
    "vcard": "urn:ietf:params:xml:ns:vcard-4.0",
    "ds": "http://www.w3.org/2000/09/xmldsig#",
    "soap": "http://schemas.xmlsoap.org/soap/envelope/",
    "ws": POLL,
}

MAX_XML_BYTES = 400 * 2**20
# Of one tree, whose size follows the count of tags and attributes and not of bytes.
MAX_MARKUP = 4_000_000

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_PROLOG_BYTES = 2**16


def parse(data: bytes, *, encoding: str | None = None, long_text: bool = False) -> Element:
    """Comments are dropped: a signature does not cover them."""
    root_tag(data, encoding)
    if data.count(b"<") + data.count(b"=") > MAX_MARKUP:
        raise ExchangeError(f"it has more than {MAX_MARKUP:,} tags in one piece")
    parser = etree.XMLParser(
        encoding=encoding, resolve_entities=False, no_network=True, remove_comments=True, huge_tree=long_text
    )
    try:
        return etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise ExchangeError(f"it is not well-formed XML: {error.msg}") from None


class _Prolog:
    """A parser's target that stops at a DTD's first line, before any entity is declared."""

    root = ""

    def doctype(self, *declared: object) -> None:
        raise ExchangeError("it has a DTD, which the exchange does not allow")

    def start(self, name: str, *rest: object) -> None:
        self.root = self.root or name

    def close(self) -> None:
        pass


def root_tag(data: bytes, encoding: str | None = None) -> str:
    prolog = _Prolog()
    parser = etree.XMLParser(target=prolog, encoding=encoding, resolve_entities=False)  # type: ignore[call-overload]
    # A later fault is for the real parse to report.
    with suppress(etree.XMLSyntaxError):
        parser.feed(data[:_PROLOG_BYTES])
    if not prolog.root:
        raise ExchangeError("it is not well-formed XML: no element begins in its first 64 kB")
    return prolog.root


@cache
def tag(name: str) -> str:
    prefix, _, local = name.rpartition(":")
    return f"{{{PREFIXES[prefix]}}}{local}"


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def add(parent: Element, path: str, text: object = None, **attributes: str) -> Element:
    """Append nested elements, and give the innermost its text."""
    for name in path.split("/"):
        parent = etree.SubElement(parent, tag(name))
    parent.attrib.update(attributes)
    if text is not None:
        parent.text = _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", str(text))
    return parent


def canonical(tree: "etree._ElementTree", *, exclusive: bool, prefixes: list[str] | None = None) -> bytes:
    if prefixes and "#default" in prefixes:
        # lxml passes on only the prefixes that this thread's parsers have met as names.
        etree.fromstring(b'<a xmlns="#default"/>')
    return etree.tostring(tree, method="c14n", exclusive=exclusive, inclusive_ns_prefixes=prefixes)


def find_all(parent: Element | None, path: str) -> list[Element]:
    found = [] if parent is None else [parent]
    for name in _tags(path):
        if len(found) == 1:
            found = list(found[0].iterchildren(name))
        else:
            found = [child for each in found for child in each.iterchildren(name)]
    return found


def find(parent: Element | None, path: str) -> Element | None:
    """Down the first child of each name."""
    for name in _tags(path):
        if parent is None:
            break
        parent = next(parent.iterchildren(name), None)
    return parent


def text(parent: Element | None, path: str) -> str:
    """Empty if there is no such element."""
    found = find(parent, path)
    return "" if found is None else (found.text or "").strip()


def texts(parent: Element | None, path: str) -> list[str]:
    return [value for each in find_all(parent, path) if (value := (each.text or "").strip())]


@cache
def _tags(path: str) -> list[str]:
    return [tag(name) for name in path.split("/")]
