import io
import zipfile
from contextlib import suppress
from datetime import timedelta

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree
from signxml import SignatureConfiguration, XMLSigner, XMLVerifier

from tests.administrator import TODAY, signer
from tests.peers import message, read, record, rewritten
from tvws.errors import ExchangeError
from tvws.exchange import writer, xml, xml_batches
from tvws.exchange.keys import peer_key
from tvws.exchange.reader import unzipped_xml
from tvws.exchange.signature import signed

FIVE = [record(n) for n in range(5)]
GOOD = message(record(1))
SIGNATURE = GOOD[GOOD.index(b"<Signature") : GOOD.rindex(b"</")]
FORGED = message(record(2, channel=44))
FORGED_RECORD = FORGED[FORGED.index(b"<Registration>") : FORGED.index(b"<NextTransactionID>")]


def unsigned(data=GOOD):
    root = etree.fromstring(data)
    root.remove(root[-1])
    return root


@pytest.fixture(autouse=True, params=["whole", "in pieces"])
def _size_of_a_piece(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(xml_batches, "PIECE_BYTES", 700)
        monkeypatch.setattr(writer, "_RECORDS_A_PIECE", 2)


def test_signxml_accepts_our_signature():
    verifier = XMLVerifier()
    verifier.excise_empty_xmlns_declarations = True
    config = SignatureConfiguration(verification_time=TODAY + timedelta(days=1))
    found = verifier.verify(message(*FIVE), x509_cert=signer("BBBB").certificate, expect_config=config)
    assert b"250101BBBB0000001" in found.signed_data and b"<Signature xmlns=" in GOOD


@pytest.mark.parametrize(
    "form", ["http://www.w3.org/2001/10/xml-exc-c14n#", "http://www.w3.org/2006/12/xml-c14n11"]
)
def test_we_accept_signxmls_signature(form):
    theirs = XMLSigner(c14n_algorithm=form, signature_algorithm="rsa-sha512", digest_algorithm="sha384")
    etree.indent(indented := unsigned(message(*FIVE)))
    data = etree.tostring(theirs.sign(indented, key=signer("BBBB").key))
    assert [each.registration for each in read(data).items] == FIVE


def test_we_accept_an_exclusive_signature_with_inclusive_namespaces():
    class Inclusive(XMLSigner):
        """signxml lists no prefixes for the whole document, so this adds them to both parts."""

        def _c14n(self, nodes, algorithm, inclusive_ns_prefixes=None):
            for each in nodes.iter("{*}CanonicalizationMethod", "{*}Transform"):
                if each.get("Algorithm") == algorithm.value:
                    etree.SubElement(each, f"{{{algorithm.value}}}InclusiveNamespaces", PrefixList="gml ical")
            return super()._c14n(nodes, algorithm, ["gml", "ical"])

    theirs = Inclusive(c14n_algorithm="http://www.w3.org/2001/10/xml-exc-c14n#")
    data = etree.tostring(theirs.sign(unsigned(message(*FIVE)), key=signer("BBBB").key))
    assert data.count(b"PrefixList") == 2 and [each.registration for each in read(data).items] == FIVE
    with pytest.raises(ExchangeError, match="changed after"):
        read(data.replace(b">21<", b">22<"))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (GOOD.replace(b">21<", b">22<"), "changed after it was signed"),
        (GOOD.replace(b"<NextTransactionID>", FORGED_RECORD + b"<NextTransactionID>"), "changed after"),
        (GOOD.replace(b"</Signature>", b"</Signature>" + FORGED_RECORD), "changed after|one Signature"),
        (signed([unsigned()], signer("CCCC")), "not made with the key on file"),
        (etree.tostring(unsigned()), "must have one Signature, and has 0"),
        (GOOD.replace(b"</Signature>", b"</Signature>" + SIGNATURE), "has 2"),
        (GOOD.replace(b'URI=""', b'URI="#part"'), "does not cover the whole document"),
        (GOOD.replace(b"xmldsig-more#rsa-sha256", b"xmldsig-more#hmac-sha256"), "not supported"),
        (GOOD.replace(b"2001/04/xmlenc#sha256", b"2000/09/xmldsig#sha1"), "allow_sha1"),
        (GOOD[:-20], "not well-formed"),
        (b"", "not well-formed"),
        (b"<html><body>Sign in</body></html>", "it is a html"),
        (message(record(1), code="CCCC"), "not made with the key on file"),
        (rewritten(GOOD, ">BBBB<", ">AAAA<"), "BBBB may send only its own"),
        (rewritten(GOOD, 'version="1.2"', 'version=""'), "not 1.2"),
        (rewritten(GOOD, ">INC<", ">SOME<"), "not ALL or INC"),
        (rewritten(GOOD, "<RecordsTo>2025", "<RecordsTo>2026"), "its clock or ours is wrong"),
        (rewritten(GOOD, "<NextTransactionID>id0</NextTransactionID>", ""), "and a NextTransactionID"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_refused_with_its_reason(data, words):
    with pytest.raises(ExchangeError, match=words):
        read(data)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"</KeyInfo>", b"</KeyInfo><Object>" + FORGED_RECORD + b"</Object>"),
        (b">21<", b">2<!-- the signature does not cover comments -->1<"),
    ],
    ids=["inside the signature", "a comment"],
)
def test_only_the_signed_content_is_read(old, new, monkeypatch):
    monkeypatch.setattr(xml_batches, "PIECE_BYTES", len(GOOD) * 2)
    assert old in GOOD
    assert [each.registration for each in read(GOOD.replace(old, new)).items] == [record(1)]


def test_a_record_cannot_be_slipped_in_where_a_file_is_cut():
    data, end = message(*FIVE), b"</Registration>"
    for extra in (
        FORGED_RECORD,
        b"<!--" + FORGED_RECORD + b"-->",
        b"<![CDATA[" + FORGED_RECORD + b"]]>",
        SIGNATURE,
    ):
        for mark in (end, b"</EnsembleDescription>"):
            with suppress(ExchangeError):
                assert [each.registration for each in read(data.replace(mark, mark + extra, 1)).items] == FIVE


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("dtd", ['[<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]', 'SYSTEM "local.dtd"'])
def test_no_dtd_and_no_entity_is_read(dtd, encoding):
    with pytest.raises(ExchangeError, match="it has a DTD"):
        xml.parse(f'<!DOCTYPE x {dtd}><x y="&b;"/>'.encode(encoding))


def test_the_size_limits_hold_before_anything_is_parsed(monkeypatch):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.xml", GOOD)
    assert unzipped_xml(packed.getvalue()) == GOOD
    with pytest.raises(ExchangeError, match="not a whole zip"):
        unzipped_xml(packed.getvalue()[:-30])
    with pytest.raises(ExchangeError, match="4,000,000 tags"):
        xml.parse(b"<a>" + b"<b/>" * 4_000_001)
    monkeypatch.setattr(xml, "MAX_XML_BYTES", len(GOOD) - 1)
    with pytest.raises(ExchangeError, match="unpacks to more than"):
        unzipped_xml(packed.getvalue())


def test_a_peers_key_may_come_in_any_usual_form_but_not_a_weak_one(tmp_path):
    certificate, path = signer("BBBB").certificate, tmp_path / "key"
    public = certificate.public_key()
    for encoding in (serialization.Encoding.PEM, serialization.Encoding.DER):
        bare = public.public_bytes(encoding, serialization.PublicFormat.SubjectPublicKeyInfo)
        for data in (certificate.public_bytes(encoding), bare):
            path.write_bytes(data)
            assert peer_key(path) == public
    weak = rsa.generate_private_key(65537, 1024).public_key()
    path.write_bytes(weak.public_bytes(serialization.Encoding.PEM, serialization.PublicFormat.PKCS1))
    with pytest.raises(ExchangeError, match="2048 bits or more"):
        peer_key(path)
