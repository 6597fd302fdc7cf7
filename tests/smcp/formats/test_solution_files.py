from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from smcp.algebra import completions
from smcp.errors import InputError
from smcp.formats import read_solution, solution, write_solution
from smcp.formats.solution import check_writable
from smcp.point import Point
from smcp.runtime import limits

PROBLEM = "2\n4\n1 3 -2 2\n1 1\n1 2 1 2 1\n2 2 2 3 1\n2 4 1 2 1\n"
SLACK = "1 1 1 1 7\n1 2 1 2 0.25\n1 3 1 1 3\n1 3 2 2 0\n"
MULTIPLIER = (
    "2 1 1 1 5\n2 2 1 1 1\n2 2 1 2 0.9\n2 2 2 2 1\n2 2 2 3 0.6\n2 2 3 3 1\n"
    "2 3 1 1 0.5\n2 3 2 2 4\n2 4 1 1 2\n2 4 1 2 0\n2 4 2 2 3\n"
)
SOLUTION = "1.5 -2\n" + SLACK + MULTIPLIER


@pytest.fixture
def problem(read_text):
    return read_text(PROBLEM)


@pytest.fixture
def point(problem):
    S = sparse.csc_array(([7, 0.25], ([0, 2], [0, 1])), shape=(6, 6))
    Z = sparse.csc_array(([5, 1, 0.9, 1, 0.6, 1, 2, 0, 3], (problem.cones.row, problem.cones.col)))
    return Point(np.array([1.5, -2]), np.zeros(0), np.array([3.0, 0]), np.array([0.5, 4]), S, Z)


def test_stored_entries_are_written_with_their_zeros(problem, point, tmp_path, monkeypatch):
    monkeypatch.setattr(solution, "ENTRIES_PER_CHUNK", 3)
    write_solution(problem, point, tmp_path / "out", completion="none")
    assert (tmp_path / "out").read_text() == SOLUTION


def test_only_partial_blocks_are_completed(problem, point, tmp_path, monkeypatch):
    blocks = {1: np.array([[1, 0.9, 0.54], [0.9, 1, 0.6], [0.54, 0.6, 1]])}
    monkeypatch.setattr(completions, "completed_block", lambda cones, point, k: blocks[k])
    monkeypatch.setattr(solution, "ENTRIES_PER_CHUNK", 3)
    write_solution(problem, point, tmp_path / "out")
    assert (tmp_path / "out").read_text() == SOLUTION.replace("0.9\n", "0.9\n2 2 1 3 0.54\n")


def test_a_whole_matrix_is_not_completed(problem, point, tmp_path):
    write_solution(problem, replace(point, partial=False), tmp_path / "out")
    assert (tmp_path / "out").read_text() == SOLUTION


def test_reading_in_any_order(problem, point, tmp_path):
    (tmp_path / "in").write_text("1.5e+00 -2.0 \n" + MULTIPLIER + SLACK.replace("1 2 1 2", "1 2 2 1"))
    found = read_solution(problem, tmp_path / "in")
    assert not found.partial
    for name in "xysz":
        np.testing.assert_array_equal(getattr(found, name), getattr(point, name))
    for name in "SZ":
        for part in "indptr", "indices", "data":
            np.testing.assert_array_equal(getattr(getattr(found, name), part), getattr(getattr(point, name), part))


@pytest.mark.parametrize("text", ["0\n1\n1\n", "0\n1\n-1\n"])
def test_no_variables(read_text, tmp_path, text):
    problem = read_text(text)
    (tmp_path / "in").write_text("\n1 1 1 1 2\n2 1 1 1 3\n")
    write_solution(problem, read_solution(problem, tmp_path / "in"), tmp_path / "out")
    assert (tmp_path / "out").read_text() == (tmp_path / "in").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file is empty"),
        ("1\n" + SLACK, "line 1: x has 1 entries here, but the problem has 2"),
        ("1 2 3\n" + SLACK, "line 1: x has 3 entries"),
        ("1 nan\n" + SLACK, "line 1: 'nan' is not a finite"),
        ("1 2\n0 1 1 1 1\n", r"line 2: matrix number 0 is outside 1\.\.2"),
        ("1 2\n\n2 2 4 1 1\n", "line 3: .* outside block 2"),
        ("1 2\n2 2 1 2 1\n2 2 2 1 3\n", "line 3: .* twice"),
    ],
)
def test_faults_are_named(problem, tmp_path, text, message):
    (tmp_path / "in").write_text(text)
    with pytest.raises(InputError, match=message):
        read_solution(problem, tmp_path / "in")


def test_checking_leaves_nothing_behind(problem, tmp_path):
    before = set(tmp_path.iterdir())
    check_writable(problem, tmp_path / "out", "full")
    assert set(tmp_path.iterdir()) == before


def test_refusals_before_a_solve(problem, tmp_path):
    for path in tmp_path, tmp_path / "missing" / "out", tmp_path / "problem" / "out", tmp_path / ("x" * 300):
        with pytest.raises(InputError, match="cannot write"):
            check_writable(problem, path, "none")
    with pytest.raises(InputError, match="completion must be"):
        check_writable(problem, tmp_path / "out", "dense")


def test_a_completion_that_is_too_large(problem, point, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_COMPLETION_ENTRIES", 5)
    check_writable(problem, tmp_path / "out", "none")
    with pytest.raises(InputError, match=r"has 6 entries.* --completion none"):
        check_writable(problem, tmp_path / "out", "full")
    with pytest.raises(InputError, match="--completion none"):
        write_solution(problem, point, tmp_path / "out")


def test_values_that_could_not_be_read_back(problem, point, tmp_path):
    with pytest.raises(InputError, match="NaN"):
        write_solution(problem, replace(point, x=np.array([1, np.nan])), tmp_path / "out", "none")
