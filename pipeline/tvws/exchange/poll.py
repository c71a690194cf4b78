"""The SOAP messages of the real-time poll."""

from dataclasses import dataclass
from enum import IntEnum

from lxml import etree

from tvws.errors import ExchangeError
from tvws.exchange import xml
from tvws.exchange.xml import Element

ACTION = f"{xml.POLL}/RealTimePoll"
CONTENT_TYPE = "text/xml; charset=utf-8"
COMMAND = "wsdPoll"


class PollStatus(IntEnum):
    SUCCESS = 0
    STALE = 1
    BAD_REQUEST = 2
    UNSUPPORTED_VERSION = 3
    NOTHING_NEW = 4
    SERVER_ERROR = 5


@dataclass(frozen=True, slots=True)
class PollRequest:
    transaction_id: str
    command: str = COMMAND
    version: str = xml.VERSION


@dataclass(frozen=True, slots=True)
class PollResponse:
    status: PollStatus
    next_transaction: str = ""
    ensemble: bytes = b""  # a whole signed document in UTF-8, which travels as text


def write_request(request: PollRequest) -> bytes:
    fields = {"RequestedTransactionID": request.transaction_id, "Command": request.command}
    return _envelope("ws:RealTimePollRequest", fields | {"XsdVersion": request.version})


def read_request(data: bytes) -> PollRequest:
    body = _body(xml.parse(data), "ws:RealTimePollRequest")
    return PollRequest(
        *(xml.text(body, f"ws:{name}") for name in ("RequestedTransactionID", "Command", "XsdVersion"))
    )


def write_response(request: PollRequest, response: PollResponse) -> bytes:
    fields = {
        "RequestedTransactionID": request.transaction_id,
        "Command": "wsdPollResponse",
        "RegistrationRecordEnsemble": response.ensemble.decode() or None,
        "XsdVersion": request.version,
        "NextTransactionID": response.next_transaction or None,
        "RT-PollStatusCode": str(response.status.value),
    }
    return _envelope(
        "ws:RealTimePollResponse", {name: text for name, text in fields.items() if text is not None}
    )


def read_response(data: bytes) -> PollResponse:
    body = _body(xml.parse(data, long_text=True), "ws:RealTimePollResponse")
    try:
        status = PollStatus(int(xml.text(body, "ws:RT-PollStatusCode")))
    except ValueError:
        raise ExchangeError("its RT-PollStatusCode is not 0 to 5") from None
    ensemble = xml.text(body, "ws:RegistrationRecordEnsemble").encode()
    return PollResponse(status, xml.text(body, "ws:NextTransactionID"), ensemble)


def is_envelope(data: bytes) -> bool:
    return xml.root_tag(data) == xml.tag("soap:Envelope")


def _body(root: Element, name: str) -> Element:
    body = xml.find(root, f"soap:Body/{name}")
    if body is None or root.tag != xml.tag("soap:Envelope"):
        fault = root.findtext(".//faultstring")
        raise ExchangeError(f"it is a SOAP fault: {fault[:200]}" if fault else f"it is not a SOAP {name[3:]}")
    return body


def _envelope(name: str, fields: dict[str, str]) -> bytes:
    root = etree.Element(xml.tag("soap:Envelope"), nsmap={"soap": xml.PREFIXES["soap"], None: xml.POLL})
    body = xml.add(root, f"soap:Body/{name}")
    for field, text in fields.items():
        xml.add(body, f"ws:{field}", text)
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8")
