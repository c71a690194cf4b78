"""Publishing files, and pulling them from a folder, over HTTPS and over SFTP."""

import ipaddress
import ssl
import zipfile
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes

from tests.administrator import TODAY, booking, form, signer
from tests.peers import key, message, read, record, rewritten, sftp_server
from tests.stand_in import StandIn
from tvws.errors import InputError
from tvws.exchange.keys import SigningKey
from tvws.exchange.reader import unzipped_xml
from tvws.jobs.exchange.peers import forget
from tvws.jobs.status import status
from tvws.settings import load_settings

DAY = timedelta(days=1)


@pytest.fixture
def theirs(new_administrator, ours):
    administrator = new_administrator("BBBB")
    administrator.add(*(booking(n) for n in range(5)))
    administrator.publish()
    ours.befriend(administrator)
    return administrator


@pytest.fixture(scope="module")
def sftp():
    with sftp_server() as server:
        yield server


def items(path):
    return [
        (each.disposition, each.registration.id)
        for each in read(unzipped_xml(path.read_bytes()), "AAAA").items
    ]


def test_files_have_the_standard_names_and_hold_only_our_own_records(ours, theirs):
    ours.pull()
    ours.registry.load([record(1, code="SPBR")], TODAY)
    first, second = ours.add(booking(1), booking(2))
    [full] = ours.publish()
    assert full.name == "AAAA.V1.2.ALL.20250115T120000Z.zip" and items(full) == [(1, first), (1, second)]
    assert zipfile.ZipFile(full).namelist() == ["AAAA.V1.2.ALL.20250115T120000Z.xml"]
    assert ours.publish() == []

    ours.add(booking(1, id=first, channels=40))
    ours.service().withdraw([second], "")
    [third] = ours.add(booking(3))
    [changes] = ours.publish()
    assert ".INC." in changes.name and items(changes) == [(2, first), (0, second), (1, third)]
    [next_week] = ours.publish(TODAY + 8 * DAY)
    assert sorted(ours.outbox.iterdir()) == [next_week, ours.outbox / "index.html"]


def test_changes_within_one_second_or_against_the_clock_still_arrive_in_order(ours, theirs):
    [first, *_] = theirs.listed()
    for channel, time in ((40, TODAY), (41, TODAY), (42, TODAY - DAY)):
        theirs.add(booking(0, id=first, channels=channel))
        theirs.publish(time)
    assert ours.pull(*sorted(theirs.outbox.glob("*.zip"), reverse=True)) == []
    assert ours.listed()[first].registration.channels == [42]


def test_a_file_is_fetched_once_and_spelt_out_deletions_are_not_held(ours, theirs):
    assert ours.pull() == [] and ours.pull() == [] and ours.pulled[0].applied == []
    theirs.service().expire(TODAY + 200 * DAY)
    theirs.publish(TODAY + DAY)
    assert ours.pull(time=TODAY + DAY) == [] and ours.listed() == {}


def test_a_held_file_waits_for_the_operator(ours, theirs):
    ours.pull()
    theirs.service().withdraw(list(theirs.listed())[1:], "")
    theirs.publish(full=True)[0].unlink()
    for _ in range(2):
        [problem] = ours.pull()
        assert (
            "would remove 4 of the peer's 5 records; if that is right, run `tvws exchange pull --accept"
            in problem
        )
    assert len(ours.listed()) == 5 and "is held" in status(ours.settings, TODAY).warnings[-1]
    assert ours.pull(accept=["BBBB"]) == [] and len(ours.listed()) == 1
    assert status(ours.settings, TODAY).peers[0].problem is None


def test_a_bad_file_is_set_aside_and_the_rest_goes_on(ours, theirs, new_administrator, tmp_path):
    bad = message(record(1), scope="ALL").replace(b">21<", b">22<")
    (theirs.outbox / (name := "BBBB.V1.2.ALL.20250115T120500Z.xml")).write_bytes(bad)
    ours.trust("AAAB", key=theirs.certificate, files=str(tmp_path / "nowhere"))
    ours.trust("AAAC", key=tmp_path / "lost.pem", files=str(theirs.outbox))
    ours.befriend(third := new_administrator("CCCC"))
    third.add(form())
    third.publish()
    refused, folder, lost = ours.pull()
    assert f"{name} is refused: it was changed after it was signed" in refused
    assert "cannot be read" in folder and "lost.pem" in lost
    aside = ours.home.exchange / "refused/BBBB"
    assert (aside / name).read_bytes() == bad and "changed after" in (aside / f"{name}.reason").read_text()
    assert list(ours.listed()) == [*theirs.listed(), *third.listed()]


def test_one_unreadable_record_does_not_cost_the_others_their_protection(ours, theirs):
    (theirs.outbox / "by-hand.xml").write_bytes(
        rewritten(message(record(1), record(2, 22), minute=1441), ">22<", ">99<")
    )
    assert ours.pull() == [f"{key(2)} is not wholly protected: it names no TV channel"]
    assert ours.listed()[key(1)].registration == record(1) and ours.pull() == []


def test_a_silent_peer_is_warned_of(ours, theirs):
    assert "Nothing has come from peer BBBB" in status(ours.settings, TODAY).warnings[-1]
    ours.pull()
    assert "Peer BBBB's records are 2.0 days old" in status(ours.settings, TODAY + 2 * DAY).warnings[-1]


def test_a_peer_that_has_left_the_settings_is_protected_until_it_is_forgotten(ours, theirs):
    ours.pull()
    alone = ours.settings.model_copy(update={"peers": {}})
    assert "--forget BBBB" in status(alone, TODAY).warnings[-1] and len(ours.listed()) == 5
    assert forget(alone, "BBBB", "clerk", TODAY) == 5 and status(alone, TODAY).peers == []
    assert ours.pull() == [] and len(ours.listed()) == 5


def test_https_checks_the_certificate_and_sends_the_password(ours, theirs, tmp_path):
    private, now = signer("TLS1").key, datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "loopback")])
    builder = x509.CertificateBuilder(name, name, private.public_key(), 1, now - DAY, now + DAY)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    authority = SigningKey(
        private, builder.add_extension(address, False).sign(private, hashes.SHA256())
    ).save(tmp_path / "tls.pem")
    context, server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), StandIn()
    context.load_cert_chain(tmp_path / "tls.pem")
    server.socket = context.wrap_socket(server.socket, server_side=True)
    server.files = {
        f"/out/{path.name}".removesuffix("index.html"): path.read_bytes() for path in theirs.outbox.iterdir()
    }
    peer = {"files": f"https://127.0.0.1:{server.server_port}/out", "user": "us", "password": "é"}
    with server:
        ours.befriend(theirs, **peer)
        assert "certificate verify failed" in ours.pull()[0] and server.log == []
        ours.befriend(theirs, **peer, ca_file=authority)
        server.faults["/out/"] = [(302, {"Location": "http://127.0.0.1:1/"})]
        assert "answered 302" in ours.pull()[0]
        assert ours.pull() == []
    assert list(ours.listed()) == list(theirs.listed())
    assert {each.headers["Authorization"] for each in server.log} == {"Basic dXM6w6k="}


@pytest.mark.parametrize("host_key", ["public_key", "fingerprint"])
def test_sftp_by_password_or_key(ours, theirs, sftp, tmp_path, host_key):
    (tmp_path / "id").write_bytes(sftp.private_key)
    credential = {"password": "open sesame"} if host_key == "public_key" else {"ssh_key": tmp_path / "id"}
    ours.befriend(theirs, files=f"{sftp.url}{theirs.outbox}", host_key=getattr(sftp, host_key), **credential)
    assert ours.pull() == [] and list(ours.listed()) == list(theirs.listed())


def test_sftp_gives_no_password_to_a_host_with_another_key(ours, theirs, sftp):
    with sftp_server() as impostor:
        for host_key in (sftp.public_key, sftp.fingerprint, None):
            ours.befriend(
                theirs, files=f"{impostor.url}{theirs.outbox}", host_key=host_key, password="open sesame"
            )
            assert f"has the host key {impostor.fingerprint}" in ours.pull()[0]
        assert impostor.passwords_seen == [] and ours.listed() == {}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"password": "wrong"}, "refused the credentials of peer"),
        ({"password": None}, "password or ssh_key"),
        ({"files": "sftp://peer@127.0.0.1:1/"}, "could not be reached"),
        ({}, "the folder /no/such cannot be read"),
    ],
)
def test_an_sftp_failure_is_one_line(ours, theirs, sftp, change, words):
    peer = {"files": f"{sftp.url}/no/such", "host_key": sftp.fingerprint, "password": "open sesame"}
    ours.befriend(theirs, **peer | change)
    [problem] = ours.pull()
    assert words in problem and "\n" not in problem


def test_a_peers_password_may_come_from_a_variable(tmp_path, monkeypatch):
    (tmp_path / "tvws.toml").write_text("[peers.KEYB]\nkey = 'k.pem'\npassword = 'old'\n")
    monkeypatch.setenv("TVWS_PEERS__KEYB__PASSWORD", "1234")
    assert load_settings().peers["KEYB"].password.get_secret_value() == "1234"


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("[peers.KEYB]\npassword = 'hush'", "peers.KEYB.key: field required"),
        ("[peers.KEYB]\nkey = 'k'\nfiles = 'http://peer.invalid/'", "http:// is for loopback only"),
        ("[peers.KEYB]\nkey = 'k'\nfiles = 'sftp://us:hush@127.0.0.1/'", "not in the address"),
        ("[peers.KEYB]\nkey = 'k'\npoll = 'sftp://127.0.0.1/'", "https://"),
        ("[peers.KEYB]\nkey = 'k'\npasword = 'hush'", "peers.KEYB.pasword: there is no such setting"),
        ("[peers.'../x']\nkey = 'k'", "such as KEYB"),
    ],
)
def test_a_bad_peer_setting_is_named_without_its_password(tmp_path, lines, words):
    (tmp_path / "tvws.toml").write_text(lines)
    with pytest.raises(InputError, match=words) as caught:
        load_settings()
    assert "hush" not in str(caught.value)


def full_file(folder, minute, *changes):
    """Of three records, on channels 21 to 23."""
    data = message(*(record(n, 20 + n) for n in (1, 2, 3)), scope="ALL", minute=minute)
    (path := folder / f"{minute}.xml").write_bytes(rewritten(data, *changes))
    return path


def channels_protected(administrator):
    return sorted(channel for each in administrator.registry.registrations() for channel in each.channels)


@pytest.mark.parametrize(
    "damage",
    [
        (f"<RegID>{key(2)}", "<RegID>"),
        (f"<RegID>{key(2)}", f"<RegID>{'2' * 200}"),
        ("<Action>1", "<Action>7"),
        (">LP-Aux_Registration<", ">MVPD_Registration<"),
    ],
    ids=["no id", "an endless id", "an unknown action", "another type"],
)
def test_a_record_with_a_faulty_heading_is_protected_with_the_rest_of_its_file(
    ours, new_administrator, tmp_path, damage
):
    ours.befriend(new_administrator("BBBB"))
    for minute, changes in enumerate([damage, damage, ()]):
        assert ours.pull(full_file(tmp_path, minute, *changes)) == []
        assert channels_protected(ours) == [21, 22, 23]
    assert list(ours.listed()) == [key(1), key(2), key(3)]


def test_a_record_with_neither_an_id_nor_a_channel_withdraws_nobody(ours, new_administrator, tmp_path):
    ours.befriend(new_administrator("BBBB"))
    ours.pull(full_file(tmp_path, 0))
    problem = " ".join(ours.pull(full_file(tmp_path, 1, f"<RegID>{key(2)}", "<RegID>", ">22<", ">?<")))
    assert "a record with no id that cannot be read" in problem and channels_protected(ours) == [21, 22, 23]
    assert "NO-ID-" in status(ours.settings, TODAY).unprotected[0].who
