"""The one form of XML signature that the exchange uses: enveloped, over the whole document, by RSA.

A general verifier such as signxml holds four copies of the tree, which a full file cannot afford, and
accepts forms that would then have to be ruled out. This module takes 2 MB of the file at a time, and the
tests check it against signxml.
"""

import base64
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.serialization import Encoding
from lxml import etree

from tvws.errors import ExchangeError
from tvws.exchange import xml
from tvws.exchange.keys import SigningKey
from tvws.exchange.xml import Element
from tvws.exchange.xml_batches import XmlBatches

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>'
_ENVELOPED = "http://www.w3.org/2000/09/xmldsig#enveloped-signature"
_INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
_EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
_RSA_SHA256 = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
_SHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"

_IS_EXCLUSIVE = {
    _INCLUSIVE: False,
    f"{_INCLUSIVE}#WithComments": False,
    "http://www.w3.org/2006/12/xml-c14n11": False,
    _EXCLUSIVE: True,
    f"{_EXCLUSIVE}WithComments": True,
}
_SIGNATURES: dict[str, hashes.HashAlgorithm] = {
    "http://www.w3.org/2000/09/xmldsig#rsa-sha1": hashes.SHA1(),
    _RSA_SHA256: hashes.SHA256(),
    "http://www.w3.org/2001/04/xmldsig-more#rsa-sha384": hashes.SHA384(),
    "http://www.w3.org/2001/04/xmldsig-more#rsa-sha512": hashes.SHA512(),
}
_DIGESTS: dict[str, hashes.HashAlgorithm] = {
    "http://www.w3.org/2000/09/xmldsig#sha1": hashes.SHA1(),
    _SHA256: hashes.SHA256(),
    "http://www.w3.org/2001/04/xmldsig-more#sha384": hashes.SHA384(),
    "http://www.w3.org/2001/04/xmlenc#sha512": hashes.SHA512(),
}


@dataclass(frozen=True, slots=True)
class TrustedKey:
    """What is on file for a peer. The key that a message carries is never looked at."""

    key: rsa.RSAPublicKey
    allow_sha1: bool = False


def signed(pieces: Iterable[Element], signer: SigningKey) -> bytes:
    """One document with the children of all the pieces, whose roots must be alike."""
    blocks = []
    for root in pieces:
        start_tag, content, end_tag = _split(etree.tostring(root, method="c14n"))
        blocks.append(content)
    digest = _digest([start_tag, *blocks, end_tag], "sha256")
    del root[:]
    root.text = None
    # With no prefix, since Microsoft's reader finds it by its literal name.
    signature = etree.SubElement(root, xml.tag("ds:Signature"), nsmap={None: xml.PREFIXES["ds"]})
    info = xml.add(signature, "ds:SignedInfo")
    xml.add(info, "ds:CanonicalizationMethod", Algorithm=_INCLUSIVE)
    xml.add(info, "ds:SignatureMethod", Algorithm=_RSA_SHA256)
    reference = xml.add(info, "ds:Reference", URI="")
    xml.add(reference, "ds:Transforms/ds:Transform", Algorithm=_ENVELOPED)
    xml.add(reference, "ds:DigestMethod", Algorithm=_SHA256)
    xml.add(reference, "ds:DigestValue", base64.b64encode(digest).decode())
    value = signer.key.sign(_canonical(info, exclusive=False), PKCS1v15(), hashes.SHA256())
    xml.add(signature, "ds:SignatureValue", base64.b64encode(value).decode())
    certificate = base64.b64encode(signer.certificate.public_bytes(Encoding.DER)).decode()
    xml.add(signature, "ds:KeyInfo/ds:X509Data/ds:X509Certificate", certificate)
    return b"".join([_DECLARATION, start_tag, *blocks, _split(etree.tostring(root))[1], end_tag])


def verify(document: XmlBatches, trust: TrustedKey) -> None:
    """Afterwards the document holds only what was signed."""
    signature = _only(document.last, "ds:Signature")
    info = _only(signature, "ds:SignedInfo")
    reference = _only(info, "ds:Reference")
    steps, canonicalization = (
        xml.find_all(reference, "ds:Transforms/ds:Transform"),
        _only(info, "ds:CanonicalizationMethod"),
    )
    transforms, form = [each.get("Algorithm", "") for each in steps], canonicalization.get("Algorithm", "")
    if reference.get("URI") != "" or transforms[:1] != [_ENVELOPED] or len(transforms) > 2:
        raise ExchangeError("its signature does not cover the whole document")
    if unknown := {form, *transforms[1:]} - _IS_EXCLUSIVE.keys():
        raise ExchangeError(f"its signature uses {unknown.pop()!r}, which is not supported")
    method = _algorithm(_only(info, "ds:SignatureMethod"), _SIGNATURES, trust)
    digest = _algorithm(_only(reference, "ds:DigestMethod"), _DIGESTS, trust)
    try:
        value = base64.b64decode(xml.text(signature, "ds:SignatureValue"))
        canonical = _canonical(info, exclusive=_IS_EXCLUSIVE[form], prefixes=_prefixes(canonicalization))
        trust.key.verify(value, canonical, PKCS1v15(), method)
        prefixes = _prefixes(steps[-1])
        expected = base64.b64decode(xml.text(reference, "ds:DigestValue"))
        etree.strip_elements(document.last, xml.tag("ds:Signature"), with_tail=False)
        exclusive = any(_IS_EXCLUSIVE[each] for each in transforms[1:])
        found = _digest(document.canonical(exclusive=exclusive, prefixes=prefixes), digest.name)
    except (InvalidSignature, ValueError, etree.C14NError):
        raise ExchangeError("its signature was not made with the key on file for the peer") from None
    if found != expected:
        raise ExchangeError("it was changed after it was signed")


def _only(parent: Element, name: str) -> Element:
    found = xml.find_all(parent, name)
    if len(found) != 1:
        raise ExchangeError(f"it must have one {name.removeprefix('ds:')}, and has {len(found)}")
    return found[0]


def _algorithm(
    method: Element, known: dict[str, hashes.HashAlgorithm], trust: TrustedKey
) -> hashes.HashAlgorithm:
    found = known.get(method.get("Algorithm", ""))
    if found is None:
        raise ExchangeError(f"its signature uses {method.get('Algorithm')!r}, which is not supported")
    if isinstance(found, hashes.SHA1) and not trust.allow_sha1:
        raise ExchangeError(
            "it is signed with SHA-1, which only the peer's setting allow_sha1 = true accepts"
        )
    return found


def _prefixes(method: Element) -> list[str] | None:
    """Those that exclusive canonicalization is to treat as the inclusive kind does."""
    listed = method.find(f"{{{_EXCLUSIVE}}}InclusiveNamespaces")
    return None if listed is None else listed.get("PrefixList", "").split() or None


def _canonical(element: Element, *, exclusive: bool, prefixes: list[str] | None = None) -> bytes:
    # In place, lxml would give a part of a tree false xmlns="" attributes.
    alone = etree.fromstring(etree.tostring(element, with_tail=False))
    return xml.canonical(alone.getroottree(), exclusive=exclusive, prefixes=prefixes)


def _split(element: bytes) -> tuple[bytes, bytes, bytes]:
    start, end = element.index(b">") + 1, element.rindex(b"</")
    return element[:start], element[start:end], element[end:]


def _digest(blocks: Iterable[bytes], name: str) -> bytes:
    digest = hashlib.new(name)
    for block in blocks:
        digest.update(block)
    return digest.digest()
