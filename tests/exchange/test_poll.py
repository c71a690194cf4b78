"""The real-time poll, with `tvws serve` as the server."""

from datetime import timedelta

import pytest
import zeep
from lxml import etree

from tests.administrator import Administrator, booking, signer
from tests.commands import serving
from tests.peers import message, record
from tests.radios import bearer, issue
from tvws.exchange import poll, xml
from tvws.exchange.publisher import answer_poll
from tvws.exchange.reader import read_ensemble, unzipped_xml
from tvws.exchange.signature import TrustedKey
from tvws.times import now

PATH = "/ws/RealTimePoll"


@pytest.fixture(scope="module")
def served(administrator_template, tmp_path_factory):
    administrator = Administrator(administrator_template, tmp_path_factory.mktemp("poll") / "home", "TVWS")
    administrator.publish(now())
    administrator.token = issue(administrator.home, "peer")
    with serving(administrator.home, headers=bearer(administrator.token)) as client:
        yield administrator, client


def verified(data, code="TVWS"):
    return read_ensemble(data, code, TrustedKey(signer(code).key.public_key()), now())


def fresh_id(administrator, time=None):
    return verified(
        unzipped_xml(administrator.publish(time or now(), full=True)[-1].read_bytes()), administrator.code
    ).next_transaction


def ask(administrator, transaction_id, time=None, **request):
    body = poll.write_request(poll.PollRequest(transaction_id, **request))
    return poll.read_response(answer_poll(administrator.settings, body, time or now()))


def test_zeep_with_the_official_wsdl_polls_our_server(served, shared):
    administrator, client = served
    soap = zeep.Client(str(shared / "exchange/xsd/RealTime-PollRequest-schema1.wsdl"))
    soap.transport.session.auth = "peer", administrator.token
    service = soap.create_service(f"{{{xml.POLL}}}WSpaces_WS_SOAPHTTP_Binding", f"{client.base_url}{PATH}")

    def polled(transaction_id, command="wsdPoll", version="1.2"):
        return service.RealTimePoll(transaction_id, command, version)

    first = fresh_id(administrator)
    quiet = polled(first)
    assert (quiet["RT-PollStatusCode"], quiet.RequestedTransactionID, quiet.Command) == (
        4,
        first,
        "wsdPollResponse",
    )
    ids = administrator.add(booking(1, organisation="Théâtre <&>"))
    answer = polled(quiet.NextTransactionID)
    data = answer.RegistrationRecordEnsemble.encode()
    etree.XMLSchema(file=str(shared / "exchange/xsd/Registrations.xsd")).assertValid(etree.fromstring(data))
    found = verified(data)
    assert answer["RT-PollStatusCode"] == 0 and [each.registration.id for each in found.items] == ids
    asked = [(found.next_transaction,), ("unknown",), (first, "other"), (first, "wsdPoll", "1.1")]
    assert [polled(*each)["RT-PollStatusCode"] for each in asked] == [4, 1, 2, 3]


def test_key_bridges_real_request_gets_a_valid_answer(served, shared):
    request = (shared / "exchange/samples/keybridge-poll-request.xml").read_bytes()
    [body] = etree.fromstring(served[1].post(PATH, content=request).content)[0]
    etree.XMLSchema(file=str(shared / "exchange/xsd/RealtimePoll.xsd")).assertValid(body)
    assert body[-1].text == "1"


def test_rubbish_is_a_bad_request_and_a_large_body_is_refused(served):
    client = served[1]
    for body in (b"", b"<a/>", b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'):
        assert poll.read_response(client.post(PATH, content=body).content).status == 2
    assert client.post(PATH, content=b" " * 70_000).status_code == 413


def test_our_client_polls_and_falls_back_to_the_full_file_when_its_id_is_stale(served, ours):
    theirs, client = served
    theirs.publish(now(), full=True)
    ours.befriend(theirs, poll=f"{client.base_url}{PATH}")
    assert "answered 401" in ours.pull(time=now())[0]
    ours.befriend(theirs, poll=f"{client.base_url}{PATH}", token=theirs.token)
    [added] = theirs.add(booking(2))
    assert ours.pull(time=now()) == [] and added in ours.listed()
    theirs.service().withdraw([added], "")
    assert ours.pull(time=now()) == [] and added not in ours.listed()
    assert [origin for origin, _ in ours.pulled[0].applied] == ["poll"]

    with ours.registry.write_session() as session:
        session.bookmarks.put(
            "peer TVWS", session.bookmarks.get("peer TVWS") | {"transaction_id": "long ago"}
        )
    theirs.add(booking(3))
    assert ours.pull(time=now()) == [] and list(ours.listed()) == list(theirs.listed())
    assert [origin[:13] for origin, _ in ours.pulled[0].applied] == ["TVWS.V1.2.ALL", "poll"]


def test_an_id_lasts_72_hours_and_cannot_be_made_up_or_outlive_its_registry(ours):
    ours.add(booking(1))
    began = now()
    issued = fresh_id(ours, began)
    assert [ask(ours, issued, began + timedelta(hours=hours)).status for hours in (72, 73)] == [4, 1]
    renewed = ask(ours, issued, began + timedelta(hours=71)).next_transaction
    assert ask(ours, renewed, began + timedelta(hours=73)).status == 4
    assert ask(ours, "0" + issued[1:]).status == 1
    ours.home.registry.unlink()
    assert ask(ours, issued).status == 5
    ours.home.registry.with_suffix(".id").unlink()
    ours.registry.load([record(7, code="AAAA")], began)
    assert ask(ours, issued).status == 1


@pytest.mark.parametrize(
    ("response", "words"),
    [
        (poll.PollResponse(poll.PollStatus.SERVER_ERROR), "status 5, server_error"),
        (poll.PollResponse(poll.PollStatus.STALE), "it needs a newer full file"),
        (
            poll.PollResponse(poll.PollStatus.SUCCESS, "next", message(record(2), code="CCCC")),
            "not made with the key",
        ),
    ],
    ids=["error", "stale", "forged"],
)
def test_a_failed_poll_changes_nothing_and_keeps_the_id(ours, new_administrator, server, response, words):
    theirs = new_administrator("BBBB")
    issued = fresh_id(theirs)
    server.files[PATH] = poll.write_response(poll.PollRequest(issued), response)
    ours.befriend(theirs, poll=f"{server.url}{PATH}")
    assert words in ours.pull(time=now())[0] and ours.listed() == {}
    with ours.registry.read_session() as session:
        assert session.bookmarks.get("peer BBBB")["transaction_id"] == issued
    assert server.log[0].headers["SOAPAction"] == f'"{xml.POLL}/RealTimePoll"'
