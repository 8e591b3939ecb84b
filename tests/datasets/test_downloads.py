import gzip
import hashlib
import socket
import threading
import time
from dataclasses import replace
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from slpmm.base.errors import InputError, MissingDataError
from slpmm.datasets.labelled import load_labelled
from slpmm.datasets.named import transfer
from slpmm.datasets.named.downloads import data_folder, fetch, inventory
from slpmm.datasets.named.sources import SOURCES, RemoteFile, Source, git_blob_id, uncompressed_sha256

HELLO = b"hello\n"
HELLO_BLOB = "ce013625030ba8dba906f756967f9e9ca394464a"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        replies = self.server.replies.get(self.path, [404])
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        reply, wait = reply if isinstance(reply, tuple) else (reply, None)
        body = reply if isinstance(reply, bytes) else b""
        self.send_response(reply if isinstance(reply, int) else 200)
        self.send_header("Content-Length", str(100 if reply == "cut" else len(body)))
        if wait:
            self.send_header("Retry-After", wait)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The only host of the only data set, `toy`: one file, with mirrors /first and /second."""
    with HTTPServer(("127.0.0.1", 0), Handler) as host:
        host.requests, host.replies = [], {}
        urls = tuple(f"http://127.0.0.1:{host.server_port}/{mirror}" for mirror in ("first", "second"))
        toy = Source((RemoteFile("hello.txt", urls, HELLO_BLOB),), "nobody")
        monkeypatch.setattr("slpmm.datasets.named.downloads.SOURCES", {"toy": toy})
        monkeypatch.setattr(transfer, "PAUSES", (0, 0, 0))
        for name, value in {"SLPMM_DATA": str(tmp_path), "SLPMM_OFFLINE": "0", "no_proxy": "127.0.0.1"}.items():
            monkeypatch.setenv(name, value)
        thread = threading.Thread(target=host.serve_forever, args=(0.01,))
        thread.start()
        yield host
        host.shutdown()
        thread.join()


def test_a_file_is_downloaded_once(server, tmp_path, capsys):
    server.replies["/first"] = [HELLO]
    assert fetch("toy") == fetch("toy") == [tmp_path / "toy/hello.txt"]
    assert [path.read_bytes() for path in (tmp_path / "toy").iterdir()] == [HELLO]
    assert server.requests == ["/first"]
    assert capsys.readouterr() == ("", "")


def test_a_terminal_sees_progress_on_standard_error(server, monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    server.replies["/first"] = [HELLO]
    fetch("toy")
    output = capsys.readouterr()
    assert output.out == ""
    assert "Downloading hello.txt" in output.err


@pytest.mark.parametrize("failure", [503, "cut", b"other bytes"])
def test_a_failure_is_retried_and_a_missing_mirror_is_not(server, failure):
    server.replies["/second"] = [failure, failure, HELLO]
    assert fetch("toy")[0].read_bytes() == HELLO
    assert server.requests == ["/first", "/second", "/second", "/second"]


@pytest.mark.parametrize(("reply", "reason"), [(b"other", "wrong hash"), ("cut", "connection failed"), (500, "500")])
def test_a_failed_download_leaves_nothing(server, tmp_path, reply, reason):
    server.replies["/second"] = [reply]
    with pytest.raises(MissingDataError, match=reason):
        fetch("toy")
    assert not list((tmp_path / "toy").iterdir())


@pytest.mark.parametrize("as_date", [False, True])
def test_a_busy_server_is_given_the_time_that_it_asks_for(server, monkeypatch, as_date):
    waits = []
    monkeypatch.setattr(transfer.time, "sleep", waits.append)
    server.replies["/first"] = [(429, formatdate(time.time() + 30, usegmt=True) if as_date else "30"), HELLO]
    assert fetch("toy")[0].read_bytes() == HELLO
    assert 20 < max(waits) <= 30


def test_a_long_wait_is_reported_with_the_cause_at_each_mirror(server):
    server.replies["/first"] = [(503, "3600")]
    with pytest.raises(
        MissingDataError, match=r"503 Service Unavailable, and asks for a wait of 3,600 s;.*404 Not Found"
    ):
        fetch("toy")
    assert server.requests == ["/first", "/second"]


def test_a_failed_connection_gives_its_cause(server, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        file = RemoteFile("a", (f"http://127.0.0.1:{deaf.getsockname()[1]}/a",), HELLO_BLOB)
        with pytest.raises(transfer.TransferError, match="refused"):
            transfer.download(file, tmp_path / "a")


def test_a_changed_file_is_reported_and_kept(server, tmp_path):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/hello.txt").write_text("edited")
    with pytest.raises(MissingDataError, match="wrong hash"):
        fetch("toy")
    assert (tmp_path / "toy/hello.txt").read_text() == "edited"
    assert not server.requests


def test_a_folder_that_cannot_be_made_is_reported(server, tmp_path):
    (tmp_path / "toy").write_text("a file in the way")
    with pytest.raises(MissingDataError, match="cannot write"):
        fetch("toy")


def test_a_named_set_is_downloaded_to_its_sources_folder_and_read(server, tmp_path, monkeypatch):
    content = gzip.compress(b"a\tb\ttarget\n1.5\t2\t0\n0.5\t4\t1\n2.5\t3\t0\n")
    server.replies["/churn"], real = [content], SOURCES["churn"]
    local = {"urls": (f"http://127.0.0.1:{server.server_port}/churn",), "digest": hashlib.sha256(content).hexdigest()}
    source = replace(real, files=(replace(real.files[0], **local),))
    monkeypatch.setattr("slpmm.datasets.named.downloads.SOURCES", {"churn": source})
    rows = load_labelled("churn").train
    assert (rows.features.tolist(), rows.positive.tolist()) == ([[1.5, 2], [0.5, 4], [2.5, 3]], [False, True, False])
    assert (tmp_path / "pmlb/churn.tsv.gz").read_bytes() == content


def test_offline_sends_no_request(server, monkeypatch):
    monkeypatch.setenv("SLPMM_OFFLINE", "1")
    with pytest.raises(MissingDataError, match="SLPMM_OFFLINE"):
        fetch("toy")
    assert not server.requests


@pytest.mark.parametrize("name", SOURCES)
def test_each_missing_file_is_named_with_its_address_and_place(name, tmp_path, monkeypatch):
    monkeypatch.setenv("SLPMM_DATA", str(tmp_path))
    with pytest.raises(MissingDataError) as caught:
        fetch(name)
    for file in SOURCES[name].files:
        assert file.urls[0] in str(caught.value)
        assert str(tmp_path / (SOURCES[name].folder or name) / file.name) in str(caught.value)
    assert not list(tmp_path.iterdir())


def test_hashes(write):
    assert git_blob_id(write(HELLO)) == HELLO_BLOB
    assert uncompressed_sha256(write(gzip.compress(HELLO))) == hashlib.sha256(HELLO).hexdigest()
    assert uncompressed_sha256(write(gzip.compress(HELLO)[:-5])) == ""


def test_inventory(tmp_path, monkeypatch):
    monkeypatch.setenv("SLPMM_DATA", str(tmp_path))
    for name, count in (("cina", 2), ("dax", 1)):
        (tmp_path / name).mkdir()
        for file in SOURCES[name].files[:count]:
            (tmp_path / name / file.name).touch()
    built_in = {"breast_cancer", "diabetes", "digits", "digits10", "iris", "market", "sparse_groups", "wine"}
    assert {entry.name for entry in inventory() if entry.present} - {"sp500"} == built_in | {"cina"}
    assert fetch("digits") == []
    with pytest.raises(InputError, match="Did you mean 'mnist'"):
        fetch("minst")


def test_the_default_folder_is_in_the_cache(monkeypatch):
    monkeypatch.delenv("SLPMM_DATA", raising=False)
    assert data_folder().name == "data"
    assert "slpmm" in data_folder().parts
