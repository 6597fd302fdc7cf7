"""`python -m bench download`, with a made-up catalogue and a server on loopback."""

import bz2
import gzip
import hashlib
import threading
import zipfile
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from io import BytesIO

import pytest
from scipy.io import savemat

from bench import cli
from bench.instances import collection
from bench.options import Options
from bench.problems import catalogue, fetching
from bench.problems.catalogue import Credit, File
from bench.problems.fingerprint import fingerprint
from bench.problems.layouts import as_sdpa

TEXT = b"1\n1\n2\n1.0\n0 1 1 2 -3\n1 1 1 1 1\n1 1 2 2 1\n"
MOSEK = {
    "blc": 1,
    "bardim": 2,
    "barc": {"subj": 1, "subk": 2, "subl": 1, "val": 3},
    "bara": {"subi": [1, 1], "subj": [1, 1], "subk": [1, 2], "subl": [1, 2], "val": [1, 1]},
}
PLAIN = File("", "owner/repository", "c0ffee", "", size=len(TEXT), checksum=hashlib.sha256(TEXT).hexdigest())
CONVERTED = replace(PLAIN, path="test examples/all.zip", layout="mosek", checksum=fingerprint(TEXT))
FILES = (
    replace(PLAIN, file="first/plain.dat-s", path="a+b.dat-s"),
    replace(PLAIN, file="first/repacked.dat-s.bz2", path="data/b.dat-s.gz"),
    replace(PLAIN, file="first/packed.dat-s.bz2", path="data/c.dat-s.bz2"),
    replace(CONVERTED, file="second/one.dat-s", member="one.mat"),
    replace(CONVERTED, file="second/two.dat-s.bz2", member="two.mat"),
)


def archive(**members):
    content = BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, variables in members.items():
            savemat(matfile := BytesIO(), variables)
            packed.writestr(f"__MACOSX/all/._{name}.mat", b"")
            packed.writestr(f"all/{name}.mat", matfile.getvalue())
    return content.getvalue()


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path.rpartition("/")[2])
        if self.server.silent:
            self.rfile.read()  # until the client gives up
        else:
            super().do_GET()

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path / "served")) as server:
        server.requests, server.silent, server.url = [], False, f"http://127.0.0.1:{server.server_port}"
        server.home = tmp_path / "served" / "owner" / "repository" / "c0ffee"
        contents = TEXT, gzip.compress(TEXT), bz2.compress(TEXT, 1), archive(one=MOSEK, two=MOSEK)
        for file, content in zip([*FILES[:3], CONVERTED], contents, strict=True):
            (server.home / file.path).parent.mkdir(parents=True, exist_ok=True)
            (server.home / file.path).write_bytes(content)
        credits = [Credit(name, PLAIN.repository, "MIT", f"By the {name} author") for name in ("first", "second")]
        monkeypatch.setattr(catalogue, "files", lambda: FILES)
        monkeypatch.setattr(catalogue, "credits", lambda: credits)
        monkeypatch.setattr(cli, "GITHUB", f"{server.url}/not-the-mirror")
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("BENCH_DATA", str(tmp_path / "data"))
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def download(server):
    return lambda *words: cli.main(["download", *map(str, words), "--mirror", f"{server.url}/"])


def held(folder):
    return sorted(file.name for file in folder.glob("*/*"))


def test_everything_arrives_where_the_benchmarks_look(download, server, capsys):
    assert download() == 0
    instances = [*collection(Options(), "first"), *collection(Options(), "second")]
    assert [instance.label for instance in instances] == ["packed", "plain", "repacked", "one", "two"]
    assert all(fetching.content_of(instance.source) == TEXT for instance in instances)
    assert server.requests.count("all.zip") == 1
    out = capsys.readouterr().out
    assert "5 of 5 files verified" in out


def test_programs_arrive_in_their_own_folders(download, server, tmp_path, monkeypatch):
    files = (
        replace(PLAIN, file="programs/lp/plain.mat", path=FILES[0].path),
        replace(PLAIN, file="programs/cbf/packed.cbf.bz2", path=FILES[1].path),
    )
    monkeypatch.setattr(catalogue, "files", lambda: files)
    assert download("programs", "--problems", "programs/lp/*") == 0
    assert server.requests == ["a%2Bb.dat-s"]
    assert download("programs") == 0
    found = [instance for name in ("lp", "cbf") for instance in collection(Options(), f"programs/{name}")]
    assert [instance.name for instance in found] == [file.name for file in files]
    assert all(fetching.content_of(instance.source) == TEXT for instance in found)


def test_one_pose_graph_is_fetched_once_and_kept_in_both_forms(download, server, tmp_path, monkeypatch):
    graph = b"EDGE_SE2 0 1 1 0 0.5 1 0 0 1 0 1\n"
    (server.home / "walk.g2o").write_bytes(graph)
    relaxation = as_sdpa(graph, "poses")
    home = replace(PLAIN, path="walk.g2o")
    files = (
        replace(home, file="poses/walk.dat-s.bz2", layout="poses", checksum=fingerprint(relaxation)),
        replace(home, file="poses/walk.g2o.bz2", size=len(graph), checksum=hashlib.sha256(graph).hexdigest()),
    )
    monkeypatch.setattr(catalogue, "files", lambda: files)
    assert download() == 0
    assert server.requests == ["walk.g2o"]
    assert [fetching.content_of(tmp_path / "data" / file.file) for file in files] == [relaxation, graph]
    assert [instance.label for instance in collection(Options(), "poses")] == ["walk"]


def test_credits_are_printed_and_written(download, tmp_path, capsys):
    download("second")
    (file,) = (tmp_path / "data").glob("*.CREDITS.txt")
    assert all(part in file.read_text() for part in ("By the second author", "owner/repository", "MIT"))
    assert file.read_text() in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "names"),
    [
        (["second"], ["one.dat-s", "two.dat-s.bz2"]),
        (["--problems", "one", "first/pl*"], ["one.dat-s", "plain.dat-s"]),
        (["first", "--problems", "one", "plain"], ["plain.dat-s"]),
    ],
)
def test_a_selection_into_another_folder(download, tmp_path, words, names):
    assert download(*words, "--data", tmp_path / "new" / "folder") == 0
    assert held(tmp_path / "new" / "folder") == names
    assert not (tmp_path / "data").exists()


def test_only_what_is_missing_or_damaged_is_fetched_again(download, server, tmp_path):
    download()
    folder = tmp_path / "data" / "first"
    (folder / "repacked.dat-s.bz2").write_bytes(bz2.compress(TEXT)[:-9])
    (folder / "packed.dat-s.bz2").unlink()
    (folder / "packed.dat-s").write_bytes(TEXT)
    server.requests.clear()
    assert download() == 0
    assert server.requests == ["b.dat-s.gz"]


@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [
        (FILES[0], None, "answered 404"),
        (FILES[0], TEXT.replace(b"3", b"4"), "SHA-256"),
        (FILES[1], gzip.compress(TEXT + b"\n" * 10**6), "SHA-256"),
        (FILES[1], gzip.compress(TEXT)[:-12], "discarded"),
        (FILES[2], b"<html>", "discarded"),
        (FILES[3], archive(two=MOSEK), "is not in test examples/all.zip"),
        (FILES[3], archive(one={"A": 1}, two=MOSEK), "no MAT-file in the layout 'mosek'"),
        (FILES[3], archive(one=MOSEK | {"blc": 2}, two=MOSEK), "fingerprint"),
    ],
    ids=["absent", "altered", "longer", "cut", "not bzip2", "no member", "other layout", "other problem"],
)
def test_a_bad_file_leaves_nothing_and_stops_no_other(download, server, tmp_path, capsys, file, content, cause):
    if content is None:
        (server.home / file.path).unlink()
    else:
        (server.home / file.path).write_bytes(content)
    assert download() == 1
    assert held(tmp_path / "data") == sorted(f.file.partition("/")[2] for f in FILES if f != file)
    err = capsys.readouterr().err
    assert cause in err
    assert err.endswith(f"failed: {file.name}\n")


def test_an_endless_answer_is_cut_off(download, monkeypatch, capsys):
    monkeypatch.setattr(fetching, "LARGEST_DOWNLOAD", 10)
    assert download("--problems", "plain") == 1
    assert "longer than 10 bytes" in capsys.readouterr().err


def test_a_silent_server_is_asked_once(download, server, monkeypatch, capsys):
    server.silent = True
    monkeypatch.setattr(fetching, "TIMEOUT", 0.1)
    assert download() == 1
    assert capsys.readouterr().err.count("timed out") == 1


def test_a_folder_that_cannot_be_written(download, server, tmp_path, capsys):
    (tmp_path / "data").touch()
    assert download() == 1
    assert "cannot write" in capsys.readouterr().err
    assert server.requests == []


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["download", "third"], "no collection 'third'; choose among first, second"),
        (["download", "--problems", "none"], "matches no file"),
        (["download", "--mirror", "folder"], "http or https"),
        (["table1", "--mirror", "folder"], "for `download` alone"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(capsys, words, cause):
    with pytest.raises(SystemExit, match="2"):
        cli.main(words)
    assert cause in capsys.readouterr().err
