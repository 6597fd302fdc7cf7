"""A file scanned in several parts reads as it does in one."""

import pytest
from numpy.testing import assert_array_equal

import smcp
from smcp.formats import scanning


@pytest.fixture(params=[2, 7])
def lines(request, monkeypatch, tmp_path):
    monkeypatch.setattr(scanning, "SHORTEST_PART", 16)
    monkeypatch.setattr(scanning, "reading_threads", lambda wanted: wanted or request.param)
    smcp.write(smcp.generators.band(n=8, m=3, w=1, seed=0), tmp_path / "clean")
    return (tmp_path / "clean").read_text().splitlines()


@pytest.mark.parametrize("joint", ["\n", "\n\n", "\n* a comment\n"])
@pytest.mark.parametrize("ending", ["", "\n", "\n" * 900, " " * 3000])
def test_the_same_problem(lines, joint, ending, tmp_path):
    (tmp_path / "file").write_text(joint.join(lines) + ending)
    problem, clean = smcp.read(tmp_path / "file"), smcp.read(tmp_path / "clean", threads=1)
    assert_array_equal(problem.G.toarray(), clean.G.toarray())
    assert_array_equal(problem.h, clean.h)


def test_the_first_fault_is_named_by_its_line(lines, tmp_path):
    for k in range(8, len(lines)):
        (tmp_path / "file").write_text("\n".join([*lines[:k], "1 1 99 1 1", *lines[k:], "1 1 x 1 1"]))
        with pytest.raises(smcp.InputError, match=f"line {k + 1}:"):
            smcp.read(tmp_path / "file")


def test_lines_are_numbered_on_through_the_parts(lines, tmp_path):
    (tmp_path / "file").write_text("\n".join([*lines, lines[-3].rpartition(" ")[0] + " 77"]))
    with pytest.raises(smcp.InputError, match=f"line {len(lines) + 1}: .* on line {len(lines) - 2}$"):
        smcp.read(tmp_path / "file")
