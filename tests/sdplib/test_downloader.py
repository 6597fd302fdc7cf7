import sys

import pytest

import sdplib
from sdplib import SdplibError
from sdplib.cli import main

pytestmark = pytest.mark.usefixtures("library")


def contents(folder):
    return {file.name.removesuffix(".dat-s"): file.read_bytes() for file in folder.iterdir()}


def test_what_is_downloaded_is_found(library):
    assert sdplib.download() == [sdplib.path("small"), sdplib.path("large")]
    assert contents(sdplib.download_folder()) == library


def test_only_damaged_files_are_fetched_again(library, server):
    small, _ = sdplib.download()
    small.write_bytes(library["small"][::-1])
    sdplib.download()
    assert server.requests == ["small", "large", "small"]
    assert small.read_bytes() == library["small"]


def test_progress_is_reported_while_the_file_has_another_name(library, tmp_path):
    seen = []

    def watch(entry, received):
        assert not (tmp_path / entry.file_name).exists()
        seen.append(received)

    sdplib.download("large", tmp_path, progress=watch)
    assert len(seen) > 1
    assert seen == sorted(seen)
    assert seen[-1] == len(library["large"])


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda server: server.files.update(small=server.files["small"][::-1]), "SHA-256 checksum of small"),
        (lambda server: server.files.update(small=b"<html>Please sign in</html>"), "is longer than the 18 bytes"),
        (lambda server: server.files.clear(), "small.dat-s: the server answered 404"),
        (lambda server: setattr(server, "hang_up_after", 5), "ended after 5 of 18 bytes"),
    ],
)
def test_a_failed_download_changes_nothing(fault, message, server, tmp_path):
    (tmp_path / "small.dat-s").write_bytes(b"old")
    fault(server)
    with pytest.raises(SdplibError, match=message):
        sdplib.download(["small"], tmp_path)
    assert contents(tmp_path) == {"small": b"old"}


def test_a_silent_server_is_given_up(server, tmp_path):
    server.silent = True
    with pytest.raises(SdplibError, match=r"cannot download .* timed out"):
        sdplib.download("small", tmp_path, timeout=0.05)
    assert contents(tmp_path) == {}


def test_an_interrupt_leaves_no_partial_file(tmp_path):
    def interrupt(entry, received):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sdplib.download("small", tmp_path, progress=interrupt)
    assert contents(tmp_path) == {}


def test_bad_arguments_fail_before_any_request(server, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(SdplibError, match="no problem named 'other'"):
        sdplib.download(["small", "other"])
    with pytest.raises(SdplibError, match="cannot write"):
        sdplib.download(folder=tmp_path / "file")
    with pytest.raises(SdplibError, match="must be an http or https address"):
        sdplib.download(source=server.url.removeprefix("http://"))
    assert server.requests == []


@pytest.mark.parametrize("terminal", [False, True])
def test_the_commands(terminal, library, server, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert main(["download", "large", "--to", str(tmp_path), "--source", server.url + "/"]) == 0
    log = capsys.readouterr().err
    assert "100% of 200,000 bytes\n" in log
    assert ("\r" in log) == terminal
    assert contents(tmp_path) == {"large": library["large"]}

    assert main(["path", "large"]) == 1
    assert capsys.readouterr().err.startswith("sdplib: large.dat-s is in none of")
    assert main(["download", "--quiet"]) == main(["path", "large"]) == 0
    assert capsys.readouterr() == (f"{sdplib.download_folder() / 'large.dat-s'}\n", "")
