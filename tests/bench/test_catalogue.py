"""The catalogue of public problems, the layouts that it converts, and their fingerprints."""

import re
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import smcp
from bench.checker import content_of
from bench.options import HERE, Options
from bench.problems import catalogue
from bench.problems.fetching import is_present
from bench.problems.fingerprint import agree, fingerprint
from bench.problems.layouts import LAYOUTS, as_sdpa
from bench.suites.accuracy import listed_optima
from sdplib.transfer import GITHUB

FILES = catalogue.files()
TEXT = b"2\n2\n3 -1\n1 5\n0 1 1 1 2\n1 1 1 2 3\n2 1 2 3 7\n2 2 1 1 4\n"


def test_every_home_is_complete_and_credited():
    assert len({file.name for file in catalogue.files()}) == len(catalogue.files())
    assert {(f.collection, f.repository) for f in FILES} == {(c.collection, c.repository) for c in catalogue.credits()}
    for file in FILES:
        assert re.fullmatch("[0-9a-f]{40}", file.commit)
        assert bool(file.member) == file.path.endswith(".zip")
        if file.layout:
            assert (file.layout in LAYOUTS, len(file.checksum.split())) == (True, 7)
        else:
            assert (file.size > 0, len(file.checksum)) == (True, 64)


def test_addresses():
    urls = {file.name: file.url(GITHUB) for file in FILES}
    commit = "fa11b45c1d8c896a6abad2648d5dad46d8ecefaa"
    assert urls["sdplib/arch0"] == f"https://raw.githubusercontent.com/vsdp/SDPLIB/{commit}/data/arch0.dat-s"
    assert urls["mittelmann/taha1a"].endswith("/test%20examples/Mittelmann/taha.zip")


def test_the_readme_counts_the_files():
    for name in catalogue.collections():
        assert f"| `{name}` | {sum(file.collection == name for file in FILES)} |" in (HERE / "README.md").read_text()


def test_the_values_need_no_data(tmp_path):
    values = listed_optima(Options(data=tmp_path))
    assert [values[name] for name in ("sdplib/hinf5", "cbf/isil01")] == ["3.63e+02", "primal_infeasible"]
    assert values["programs/lp/sc50b"] == "-7.0000000e+01"
    assert "paper/rs35" not in values


@pytest.mark.parametrize(
    "name", ["wild/sdplr_vibra1", "cbf/bss1", "mittelmann/rose13", "ill-posed/CompactDim2R1", "power/case33bw"]
)
def test_the_catalogue_describes_the_files(shared_data, name):
    (file,) = (file for file in FILES if file.name == name)
    assert is_present(file, Path((shared_data / file.file).parents[1]))


def test_the_catalogue_describes_the_programs(shared_data):
    folder = Path(shared_data / "programs").parent
    small = [file for file in FILES if file.collection == "programs" and file.size < 100_000]
    assert [file.name for file in small if (folder / file.file).exists() and not is_present(file, folder)] == []


def converted(layout, **variables):
    savemat(file := BytesIO(), variables)
    return as_sdpa(file.getvalue(), layout).decode().splitlines()


@pytest.mark.parametrize("storage", [np.array, sparse.csc_array])
def test_svec_runs_down_the_columns_of_the_upper_triangle(storage):
    root = np.sqrt(2)
    At, C = np.array([[0, 0, 4, 0, 0, 0], [1, 0, 0, 2 * root, 0, 0]]).T, np.array([[0, 0, 0, 0, root, 5]]).T
    lines = converted("svec", At=storage(At), b=storage(np.array([[7.0], [0.0]])), C=storage(C))
    assert lines == ["2", "1", "3", "7.0 0.0", "0 1 2 3 -1", "0 1 3 3 -5", "1 1 2 2 4", "2 1 1 1 1", "2 1 1 3 2"]


@pytest.mark.parametrize("nested", [False, True])
def test_moseks_scalar_variables_become_a_diagonal_block(nested):
    prob = {
        "c": np.array([3, 0], np.uint8),
        "a": sparse.csc_array([[1.0, 0.0], [0.0, 2.0]]),
        "blc": [4, 5],
        "blx": [-np.inf, 0],
        "bardim": [1, 2],
        "barc": {field: [] for field in ("subj", "subk", "subl", "val")},
        "bara": {"subi": [2, 1], "subj": [2, 1], "subk": [2, 1], "subl": [1, 1], "val": [6, 7]},
    }
    lines = converted("mosek", **({"prob": prob} if nested else prob))
    assert lines[:4] == ["2", "3", "1 2 -3", "4.0 5.0"]
    assert lines[4:] == ["0 3 1 1 -3", "0 3 3 3 3", "1 1 1 1 7", "1 3 1 1 1", "1 3 3 3 -1", "2 2 1 2 6", "2 3 2 2 2"]


def test_the_theta_of_a_pentagon_is_the_root_of_five(tmp_path):
    ring = np.roll(np.eye(5), 1, axis=0)
    bordered = np.pad(ring + ring.T, (1, 0))
    lines = converted("theta", data={"n": 5, "zeroidvec": np.flatnonzero(bordered) + 1})
    assert lines[:3] == ["6", "1", "5"]
    (tmp_path / "pentagon.dat-s").write_text("\n".join(lines))
    assert smcp.solve(smcp.read(tmp_path / "pentagon.dat-s")).primal_objective == pytest.approx(np.sqrt(5), rel=1e-6)


@pytest.mark.parametrize("name", ["intel", "sphere2500"])
def test_a_public_pose_graph_becomes_the_catalogued_relaxation(shared_data, name):
    (file,) = (file for file in FILES if file.name == f"poses/{name}")
    relaxation = as_sdpa(content_of(shared_data / "poses" / f"{name}.g2o.bz2"), file.layout)
    assert agree(fingerprint(relaxation), file.checksum)


@pytest.mark.parametrize("content", [b"<html>", b"EDGE_SE2 0 1 x", b"EDGE_OTHER 0 1"])
def test_other_text_is_no_pose_graph(content):
    with pytest.raises(ValueError, match="no g2o file"):
        as_sdpa(content, "poses")


def test_a_fingerprint_ignores_order_signs_and_rounding():
    other = b"2\n2\n1 3\n-5 -1\n1 1 1 1 -4\n2 2 3 2 -3\n1 2 1 2 -7.000000000000001\n0 2 3 3 -2\n"
    assert agree(fingerprint(TEXT), fingerprint(other))


@pytest.mark.parametrize(
    ("old", "new"), [(b"1 5", b"5 1"), (b"2 3 7", b"1 3 7"), (b"2 3 7", b"2 3 7.0001"), (b"3 -1", b"3 -2")]
)
def test_a_fingerprint_tells_another_problem(old, new):
    assert not agree(fingerprint(TEXT), fingerprint(TEXT.replace(old, new)))
