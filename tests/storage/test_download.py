import random
from itertools import pairwise
from types import SimpleNamespace

import pytest

from tests.stand_in import StandIn
from tvws.errors import DownloadError, InputError
from tvws.settings import Settings, load_settings
from tvws.storage import download
from tvws.storage.download import Downloader, HostStates

DATA = random.Random(0).randbytes(2**20)


@pytest.fixture
def fetch(server, tmp_path):
    server.files["/file"] = DATA

    def fetch(check=lambda path: None, arrived=lambda done, total: None, **settings):
        with Downloader(Settings(**settings)) as downloader:
            downloader.fetch(f"{server.url}/file", tmp_path / "file", check, arrived)
        return (tmp_path / "file").read_bytes()

    return fetch


def test_a_file_is_fetched_again_only_when_it_has_changed(server, fetch):
    seen = []
    assert fetch(arrived=lambda *pair: seen.append(pair)) == fetch() == DATA
    server.files["/file"] = b"new"
    assert fetch() == b"new"
    assert server.statuses("/file") == [200, 304, 200]
    assert len(seen) > 1 and seen[-1] == (len(DATA), len(DATA))


def test_retries_back_off_and_obey_retry_after(server, fetch):
    server.faults["/file"] = [500, 502, (429, {"Retry-After": "1"})]
    assert fetch(backoff_s=0.05) == DATA
    waits = [after.time - before.time for before, after in pairwise(server.log)]
    assert all(wait >= least for wait, least in zip(waits, (0.05, 0.1, 1), strict=True))


def test_a_silent_server_times_out_and_is_tried_again(server, fetch):
    server.faults["/file"] = ["stall"]
    with pytest.raises(DownloadError, match="timed out"):
        fetch(timeout_s=0.1, retries=0)
    server.faults["/file"] = ["stall"]
    assert fetch(timeout_s=0.3) == DATA


def test_a_broken_transfer_goes_on_from_where_it_stopped(server, fetch):
    server.faults["/file"] = ["cut"] * 3
    assert fetch(retries=1) == DATA
    assert [each.headers.get("Range") for each in server.log] == [
        None,
        *(f"bytes={len(DATA) * eighths // 8}-" for eighths in (4, 6, 7)),
    ]


@pytest.mark.parametrize("change", ["none", "file", "no ranges"])
def test_a_later_run_resumes_only_the_same_file(server, fetch, change):
    server.faults["/file"] = ["cut"]
    with pytest.raises(DownloadError, match="cut off after 524,288 bytes"):
        fetch(retries=0)
    server.files["/file"], server.ranges = DATA[::-1] if change == "file" else DATA, change != "no ranges"
    assert fetch() == server.files["/file"]
    assert server.log[-1].status == (206 if change == "none" else 200)


@pytest.mark.parametrize(
    ("fault", "words", "tries"),
    [
        (403, "answered 403", 1),
        (204, "answered 204", 1),
        (503, r"answered 503 .*\(3 tries\)", 3),
        ((503, {"Retry-After": "Fri, 31 Dec 2100 23:59:59 GMT"}), "asked for a wait of", 1),
    ],
    ids=str,
)
def test_a_failure_leaves_the_last_good_file(server, fetch, tmp_path, fault, words, tries):
    fetch()
    server.always["/file"] = fault
    with pytest.raises(DownloadError, match=words):
        fetch(retries=2)
    assert (tmp_path / "file").read_bytes() == DATA and len(server.log) == 1 + tries


def test_a_file_that_fails_its_check_or_is_too_large_is_not_kept(server, fetch, tmp_path, monkeypatch):
    def refuse(path):
        raise InputError(f"{path} is wrong")

    with pytest.raises(DownloadError, match=f"{server.url}/file is wrong"):
        fetch(refuse)
    monkeypatch.setattr(download, "MAX_DOWNLOAD_BYTES", 1000)
    with pytest.raises(DownloadError, match="is larger than"):
        fetch()
    assert list(tmp_path.iterdir()) == []


def test_requests_name_the_product_unless_the_operator_sets_other_headers(server, fetch):
    fetch()
    own = {"From": "desk@smokyhill.localhost", "accept-encoding": "gzip"}
    fetch(user_agent="Smoky Hill Wireless", request_headers={"127.0.0.1": own})
    usual, chosen = ({name.lower(): value for name, value in each.headers.items()} for each in server.log)
    assert usual["user-agent"].startswith("tvws/") and "from" not in usual
    assert (chosen["user-agent"], chosen["from"]) == ("Smoky Hill Wireless", "desk@smokyhill.localhost")
    assert (usual["accept-encoding"], chosen["accept-encoding"]) == ("identity", "gzip")
    with pytest.raises(InputError, match=r"setting request_headers\.fcc\.localhost\.From"):
        load_settings(request_headers={"fcc.localhost": {"From": "a\r\nHost: b"}})
    with pytest.raises(InputError, match="put headers under the host"):
        load_settings(request_headers={"Cookie": "for every host"})


def test_a_hosts_headers_reach_no_other_host_even_through_a_redirect(server, fetch):
    with StandIn() as mirror:
        mirror.files["/file"], server.always["/file"] = DATA, (302, {"Location": f"{mirror.url}/file"})
        assert fetch(request_headers={server.url.removeprefix("http://"): {"X-Key": "secret"}}) == DATA
    assert [each.log[0].headers.get("X-Key") for each in (server, mirror)] == ["secret", None]


def test_a_compressed_transfer_that_breaks_begins_again_and_is_then_cached(server, fetch):
    server.compressed.add("/file")
    server.faults["/file"] = ["cut"]
    gzip = {"127.0.0.1": {"Accept-Encoding": "gzip"}}
    assert fetch(request_headers=gzip) == fetch(request_headers=gzip) == DATA
    assert server.statuses("/file") == [200, 200, 304]


def test_a_dead_host_is_given_up_within_its_limit_and_is_not_tried_twice(tmp_path, monkeypatch):
    waited, heard = [], []
    clock = SimpleNamespace(sleep=waited.append, monotonic=lambda: sum(waited))
    monkeypatch.setattr(download, "time", clock)
    with Downloader(Settings(backoff_s=2), heard.append) as downloader:
        for name, words in (("a", r"could not be reached: .* \(3 tries\)"), ("b", "was not tried")):
            with pytest.raises(DownloadError, match=words):
                downloader.fetch(f"http://127.0.0.1:1/{name}", tmp_path / name, lambda path: None)
    assert waited == [2, 4] and heard == [f"Trying 127.0.0.1:1 again in {n:g} s" for n in waited]


def test_only_a_host_that_has_never_answered_has_the_shorter_wait(server, tmp_path):
    server.files["/file"], server.faults["/file"] = DATA, ["stall"]
    with Downloader(Settings(dead_host_s=0.2)) as downloader, pytest.raises(DownloadError, match="timed out"):
        downloader.size(f"{server.url}/file")
    server.faults["/file"] = ["stall"]
    with Downloader(Settings(dead_host_s=0.2, retries=0), hosts=HostStates({server.url[7:]})) as downloader:
        assert downloader.size(f"{server.url}/file") == len(DATA)
