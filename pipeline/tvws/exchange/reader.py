"""Verifying an ensemble and reading it. The official schema may not be shipped, so its rules are in code."""

import io
import zipfile
import zlib
from datetime import UTC, datetime

from tvws.errors import ExchangeError
from tvws.exchange import xml
from tvws.exchange.ensemble import NO_ID_PREFIX, Disposition, Ensemble, EnsembleItem, Scope
from tvws.exchange.record_reader import read_record
from tvws.exchange.signature import TrustedKey, verify
from tvws.exchange.xml import Element
from tvws.exchange.xml_batches import XmlBatches
from tvws.storage import hashing
from tvws.times import CLOCK_ERROR, YEARS, iso

MAX_RECORDS = 250_000
MAX_ID_CHARACTERS = 100

_MISSHAPEN = "it is not an EnsembleDescription, Registrations and a NextTransactionID"


def unzipped_xml(data: bytes) -> bytes:
    if not data.startswith(b"PK"):
        return data
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [each for each in archive.infolist() if not each.is_dir()]
            if len(members) != 1:
                raise ExchangeError(f"the archive must hold one file, and holds {len(members)}")
            if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ExchangeError("the archive is compressed by another method than Deflate")
            if members[0].file_size > xml.MAX_XML_BYTES:
                raise ExchangeError(f"it unpacks to more than {xml.MAX_XML_BYTES // 2**20} MB")
            with archive.open(members[0]) as file:
                return file.read(members[0].file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise ExchangeError(f"it is not a whole zip archive ({error})") from None


def read_ensemble(
    data: bytes, peer: str, trust: TrustedKey, time: datetime, encoding: str | None = None
) -> Ensemble:
    """A fault in one record is kept with that record; any other raises."""
    if (name := xml.root_tag(data, encoding)) != xml.tag("RegistrationRecordEnsemble"):
        raise ExchangeError(f"it is a {name[:100]}, not a RegistrationRecordEnsemble of the standard")
    document = XmlBatches(data, encoding)
    verify(document, trust)
    if not f"{(version := document.last.get('version'))}.".startswith(f"{xml.VERSION}."):
        raise ExchangeError(f"it has version {version!r}, not {xml.VERSION}")
    children = document.children()
    if (about := next(children, None)) is None or about.tag != xml.tag("EnsembleDescription"):
        raise ExchangeError(_MISSHAPEN)
    if (registrar := xml.text(about, "Registrar").upper()) != peer:
        raise ExchangeError(f"it holds the records of {registrar[:50]!r}, and {peer} may send only its own")
    if (scope := xml.text(about, "Scope")) not in tuple(Scope):
        raise ExchangeError(f"its Scope is {scope[:50]!r}, not ALL or INC")
    since, as_of = _time(about, "RecordsFrom"), _time(about, "RecordsTo")
    # A file from the future would make every true one look late.
    if as_of > time + CLOCK_ERROR or as_of.year not in YEARS:
        raise ExchangeError(f"it is dated {iso(as_of)}; its clock or ours is wrong")
    items: list[EnsembleItem] = []
    while (child := next(children, None)) is not None and child.tag == xml.tag("Registration"):
        if len(items) == MAX_RECORDS:
            raise ExchangeError(f"it has more than {MAX_RECORDS:,} records")
        items.append(_item(child, peer, as_of))
    if child is None or child.tag != xml.tag("NextTransactionID") or next(children, None) is not None:
        raise ExchangeError(_MISSHAPEN)
    return Ensemble(peer, Scope(scope), since, as_of, (child.text or "").strip(), items)


def _time(about: Element, name: str) -> datetime:
    try:
        time = datetime.fromisoformat(xml.text(about, name))
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ExchangeError(f"its {name} is not a time") from None


def _item(element: Element, peer: str, time: datetime) -> EnsembleItem:
    """A record whose id or action cannot be read is taken as one to protect, which loses nobody."""
    record = element[-1] if len(element) else element
    key, adjustments = xml.text(record, "RegistrationDisposition/RegID").upper(), []
    action = xml.text(record, "RegistrationDisposition/Action")
    if action not in ("0", "1", "2"):
        adjustments.append(f"its Action is {action[:50]!r}, not 0, 1 or 2, so it is taken as added")
        action = "1"
    if xml.text(element, "registrationType") != xml.local_name(record):
        adjustments.append("its registrationType is not that of its record, which is read as what it is")
    if not 0 < len(key) <= MAX_ID_CHARACTERS:
        key = _id_from_contents(record, peer)
        adjustments.append("it has no usable RegID, so it is kept under an id made from its contents")
    registration, adjusted = read_record(record, key, peer)
    return EnsembleItem(
        Disposition(int(action)), registration, time, "; ".join(filter(None, [*adjustments, adjusted]))
    )


def _id_from_contents(record: Element, peer: str) -> str:
    """The same in every file that has the record, whatever its date and action there."""
    registration, _ = read_record(record, NO_ID_PREFIX, peer)
    return NO_ID_PREFIX + hashing.digest(registration.model_dump(mode="json"))[:16].upper()
