import re
import subprocess
import sys

import pytest

import sdplib
from sdplib.cli import main


def test_the_catalogue():
    assert len(sdplib.catalogue()) == 92
    truss = sdplib.entry("truss8.dat-s")
    assert (truss.m, truss.n, truss.blocks, truss.status, truss.value) == (496, 628, 34, "optimal", -133.1146)
    assert (sdplib.entry("infp1").status, sdplib.entry("infp1").value) == ("primal_infeasible", None)
    assert [sdplib.entry(name).listed for name in ("hinf5", "infp1")] == ["3.63e+02", "primal_infeasible"]
    corrected = {name for name, entry in sdplib.catalogue().items() if entry.note}
    assert corrected == {"qap10", "maxG51", "maxG55", "qpG51", "hinf12", "hinf13", "hinf15"}


def test_the_catalogue_describes_the_files(shared_data):
    for entry in sdplib.catalogue().values():
        file = shared_data / "sdplib" / entry.file_name
        assert entry.matches(file)
        with file.open() as lines:
            header = (list(map(int, re.findall(r"\d+", line))) for line in lines if line[0] not in '*"')
            assert (next(header), next(header), sum(next(header))) == ([entry.m], [entry.blocks], entry.n)


def test_a_file_to_match_may_be_named_by_a_string(library, tmp_path):
    (tmp_path / "file").write_bytes(library["small"])
    assert [sdplib.entry(name).matches(str(tmp_path / "file")) for name in library] == [True, False]


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(sdplib.SdplibError, match="did you mean maxG11"):
        sdplib.path("maxg11")


def test_the_folders_are_searched_in_order(tmp_path, monkeypatch):
    monkeypatch.setenv("SDPLIB_DIR", str(tmp_path / "mine"))
    with pytest.raises(sdplib.SdplibError, match="python -m sdplib download arch0"):
        sdplib.path("arch0")
    for folder in ("beside", "cache/sdplib", "mine"):
        file = tmp_path / folder / "arch0.dat-s"
        file.parent.mkdir(parents=True)
        file.touch()
        assert sdplib.path("arch0") == file


def test_the_home_of_an_unknown_user_is_a_plain_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SDPLIB_DIR", "~no-such-user")
    with pytest.raises(sdplib.SdplibError, match="in none of ~no-such-user, "):
        sdplib.path("arch0")
    assert sdplib.download([], "~no-such-user") == []


def test_a_flag_cannot_be_abbreviated():
    with pytest.raises(SystemExit, match="2"):
        main(["download", "arch0", "--qui"])


def test_list(capsys):
    assert main(["list"]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert len(lines) == 93
    assert ["maxG11", "800", "800", "1", "60,679", "629.1648"] in lines


def test_the_module_runs_without_the_solver():
    command = [sys.executable, "-X", "importtime", "-m", "sdplib", "list", "infd1"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "dual_infeasible" in done.stdout
    assert not re.search(r"\| +(smcp|chompack|numpy)$", done.stderr, re.MULTILINE)
