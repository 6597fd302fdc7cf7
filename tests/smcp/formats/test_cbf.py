"""CBF files with values known in closed form, as people save them, and with each fault that they may have."""

import math

import numpy as np
import pytest

import smcp
from smcp.formats.cbf import cursor

HEAD = "VER\n3\nOBJSENSE\nMIN\n"
# Minimise x0 + 5 subject to (x0, x1, x2) in a second-order cone, x1 = 3 and x2 = 4.
DISC = (
    HEAD
    + "VAR\n3 1\nQ 3\nCON\n2 1\nL= 2\nOBJACOORD\n1\n0 1\nOBJBCOORD\n5\nACOORD\n2\n0 1 1\n1 2 1\nBCOORD\n2\n0 -3\n1 -4\n"
)


def table(keyword, rows):
    return f"{keyword}\n{len(rows)}\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows)


def free_entry(cone, point, sense, place, with_block):
    """Optimise the entry of a point that is None, with the cone on the variables or on the constraints."""
    n, k, fixed = len(point), point.index(None), [(i, v) for i, v in enumerate(point) if v is not None]
    weights = {"@0:POW": "POWCONES\n1 3\n3\n1\n2\n1\n", "@0:POW*": "POW*CONES\n1 2\n2\n1\n3\n"}.get(cone, "")
    text = f"VER\n3\n{weights}OBJSENSE\n{sense}\n" + "PSDVAR\n1\n1\n" * with_block
    if place == "VAR":
        text += f"VAR\n{n} 1\n{cone} {n}\nCON\n{n - 1} 1\nL= {n - 1}\n" + table("OBJACOORD", [(k, 1)])
        A, b = [(row, i, 1) for row, (i, _) in enumerate(fixed)], [(row, -v) for row, (_, v) in enumerate(fixed)]
    else:
        text += f"VAR\n1 1\nF 1\nCON\n{n} 1\n{cone} {n}\n" + table("OBJACOORD", [(0, 1)])
        A, b = [(k, 0, 1)], fixed
    cost = table("OBJFCOORD", [(0, 0, 0, 1 if sense == "MIN" else -1)])
    return text + cost * with_block + table("ACOORD", A) + table("BCOORD", b)


@pytest.mark.parametrize("with_block", [False, True])
@pytest.mark.parametrize("place", ["VAR", "CON"])
@pytest.mark.parametrize(
    ("cone", "point", "sense", "value"),
    [
        ("L+", [None, 1], "MIN", 0),
        ("L-", [None, -1], "MAX", 0),
        ("Q", [None, 3, 4], "MIN", 5),
        ("QR", [None, 2, 3, 1], "MIN", 2.5),
        ("EXP", [None, 2, 1], "MIN", 2 * math.exp(0.5)),
        ("EXP", [3, 2, None], "MAX", 2 * math.log(1.5)),
        ("EXP*", [None, 1, -2], "MIN", 2 * math.exp(-1.5)),
        ("@0:POW", [1, 4, 16, None], "MAX", 4),
        ("@0:POW", [1, 4, 256, None, 6], "MIN", -math.sqrt(28)),
        ("GMEANABS", [1, 2, 32, None], "MAX", 4),
        ("GMEANABS*", [1, 2, 32, None], "MIN", -12),
        ("@0:POW*", [4, 0.75, None], "MAX", 2),
    ],
)
def test_each_cone(read_text, tmp_path, cone, point, sense, value, place, with_block):
    problem = read_text(free_entry(cone, point, sense, place, with_block))
    result = smcp.solve(problem, tol=1e-9)
    assert result.status == "optimal"
    assert (result.primal_objective, result.dual_objective) == pytest.approx((value, value), abs=1e-6)
    expected = [value if v is None else v for v in point] if place == "VAR" else [value]
    assert result.x == pytest.approx(expected + [0] * with_block, abs=1e-5)
    smcp.write(problem, tmp_path / "again.cbf")
    assert smcp.solve(smcp.read(tmp_path / "again.cbf")).primal_objective == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize("sense", ["MIN", "MAX"])
@pytest.mark.parametrize("with_lmi", [False, True])
def test_matrix_variables_and_constraints(read_text, with_lmi, sense):
    """The least eigenvalue 1 of [2 1; 1 2], by trace X = 1; beside it, minimise t subject to [t 3; 3 t] >= 0."""
    sign = 1 if sense == "MIN" else -1
    text = (
        f"VER\n1\nOBJSENSE\n{sense}\nPSDVAR\n1\n2\n" + "VAR\n1 1\nF 1\nPSDCON\n1\n2\n" * with_lmi + "CON\n1 1\nL= 1\n"
    )
    text += table("OBJFCOORD", [(0, 0, 0, 2 * sign), (0, 1, 0, sign), (0, 1, 1, 2 * sign)])
    text += table("FCOORD", [(0, 0, 0, 0, 1), (0, 0, 1, 1, 1)]) + table("BCOORD", [(0, -1)])
    if with_lmi:
        text += table("OBJACOORD", [(0, sign)]) + table("HCOORD", [(0, 0, 0, 0, 1), (0, 0, 1, 1, 1)])
        text += table("DCOORD", [(0, 1, 0, 3)])
    result = smcp.solve(read_text(text), tol=1e-9)
    assert result.primal_objective == pytest.approx(sign * (1 + 3 * with_lmi))
    assert result.x == pytest.approx([3] * with_lmi + [0.5, -0.5, -0.5, 0.5], abs=1e-4)
    assert result.y == pytest.approx([sign], abs=1e-4)


@pytest.mark.parametrize("with_block", [False, True])
def test_statuses_are_those_of_the_problem_as_written(read_text, with_block):
    assert smcp.solve(read_text(free_entry("Q", [1, 2, None], "MAX", "CON", with_block))).status == "primal_infeasible"
    unbounded = smcp.solve(read_text(free_entry("Q", [None, 2, 1], "MAX", "CON", with_block)))
    assert (unbounded.status, unbounded.primal_objective) == ("dual_infeasible", math.inf)


@pytest.mark.parametrize(
    "saved",
    [
        DISC.replace("\n", "\r\n").encode(),
        DISC.replace("\n", "\r").encode(),
        DISC.encode("utf-16"),
        DISC.encode("utf-8-sig"),
        DISC.lower().rstrip().encode(),
        ("# café\n\n" + DISC.replace("\n", "  # note\n\n\t")).encode("latin-1"),
        DISC.replace("0 1 1\n", "0.0\t1e0 +1.0D0\n").encode(),
        DISC.replace("VER\n3", "VER\n4").encode(),
        DISC.replace("3 1\nQ 3", "3 3\nF 0\nQ 3\nL+ 0").encode(),
    ],
    ids=range(9),
)
def test_files_as_people_save_them(read_text, saved):
    assert smcp.solve(read_text(saved)).primal_objective == pytest.approx(10)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("VER\n3", "VER\n5", "line 2: this is version 5"),
        ("MIN", "LEAST", "line 4: expected MIN or MAX"),
        ("Q 3", "Q 4", "line 6: VAR promises 3 entries, but its cones have 4"),
        ("Q 3", "LOGDET 3", "line 7: the cone 'LOGDET' is none of"),
        ("Q 3", "@0:POW 3", "line 7: the parameters @0 have not been given"),
        ("Q 3", "SVECPSD 3", "line 7: the cone 'SVECPSD' .* state it with PSDVAR"),
        ("MIN\n", "MIN\nPOWCONES\n1 3\n2\n1\n1\n", "line 6: POWCONES promises 3 parameters, but its cones have 2"),
        ("MIN\n", "MIN\nPOWCONES\n2 2\n3\n1\n1\n1\n1\n1\n", "line 6: POWCONES promises 2 .* have more"),
        ("MIN\n", "MIN\nPOWCONES\n1 2\n2\n1\n", "line 9: POWCONES promises 3 lines, but ends after 2"),
        ("MIN\n", "MIN\nPOWCONES\n1 2\n2\n1\n-1\n", "line 9: .*parameters are positive"),
        ("MIN\n", "MIN\nPOWCONES\n1 1\n0\n1\n", "line 7: .*at least one"),
        ("L= 2", "EXP 2", "line 10: this cone EXP has size 2, but must have 3"),
        ("1 2 1\n", "1 3 1\n", "line 19: .* index is a whole number from 0 to 2"),
        ("1 2 1\n", "0 1 7\n", "line 19: .* given before, with a different value"),
        ("1 2 1\n", "1 2 nan\n", "line 19: .*nan"),
        ("1 2 1\n", "1 2 1,5\n", "line 19: .*comma"),
        ("1 2 1\n", "", "line 19: ACOORD promises 2 lines, but ends after 1"),
        ("1 2 1\n", "1 2 1\n1 1 1\n", "line 20: .*is the count of ACOORD too small"),
        ("1 -4\n", "", "cut short in BCOORD"),
        ("OBJBCOORD\n5\n", "OBJBCOORD\n5\nOBJBCOORD\n5\n", "line 16: OBJBCOORD is given twice"),
    ],
)
def test_a_fault_is_named_with_its_line(read_text, old, new, message):
    with pytest.raises(smcp.InputError, match=message):
        read_text(DISC.replace(old, new))


@pytest.mark.parametrize("section", ["VAR\n9999999999 1\nF 9999999999\n", "PSDVAR\n1\n1e15\n", "BCOORD\n99999999999\n"])
def test_limits_come_before_allocation(read_text, section):
    with pytest.raises(smcp.InputError, match=r"line \d.*above the limit"):
        read_text(HEAD + section)


@pytest.mark.parametrize(
    ("more", "warning"), [("INT\n1\n0\n", "continuous relaxation"), ("CHANGE\nx", "only the first")]
)
def test_what_is_ignored_is_said(read_text, more, warning):
    with pytest.warns(UserWarning, match=warning):
        assert smcp.solve(read_text(DISC + more)).primal_objective == pytest.approx(10)


# The least eigenvalue 1 of [2 1; 1 2], beside a constant matrix constraint.
BLOCKS = (
    HEAD
    + "PSDVAR\n1\n2\nPSDCON\n1\n1\nCON\n1 1\nL= 1\n"
    + table("OBJFCOORD", [(0, 0, 0, 2), (0, 1, 0, 1), (0, 1, 1, 2)])
    + table("FCOORD", [(0, 0, 0, 0, 1), (0, 0, 1, 1, 1)])
    + table("BCOORD", [(0, -1)])
    + table("DCOORD", [(0, 0, 0, 1)])
)


@pytest.mark.parametrize("keyword", ["PSDVARRANK1", "PSDCONRANK1"])
def test_marks_of_rank_one_leave_the_relaxation(read_text, keyword):
    with pytest.warns(UserWarning, match=f"{keyword} asks that .* have rank one; it is ignored"):
        assert smcp.solve(read_text(f"{BLOCKS}{keyword}\n1\n0\n")).primal_objective == pytest.approx(1)
    with pytest.warns(UserWarning, match=keyword), pytest.raises(smcp.InputError, match=r"line 31: .*from 0 to 0"):
        read_text(f"{BLOCKS}{keyword}\n1\n1\n")


@pytest.mark.parametrize(
    ("text", "warning", "value"),
    [
        (DISC.replace("ACOORD\n2\n", "ACOORD\n3\n1 2 1\n"), "line 20: this entry has been given before", 10),
        (DISC.replace("1\n0 1\n", "3\n0 1\n# again\n0 1\n0 1\n"), "line 15: .*the first of 2 repeats", 10),
        (BLOCKS.replace("OBJFCOORD\n3\n", "OBJFCOORD\n4\n0 0 1 1\n"), "line 18: .*counts once", 1),
    ],
    ids=["once", "twice", "in both triangles"],
)
def test_a_repeated_entry_counts_once_with_a_warning(read_text, text, warning, value):
    with pytest.warns(UserWarning, match=warning) as caught:
        assert smcp.solve(read_text(text)).primal_objective == pytest.approx(value)
    assert [record.filename.endswith("conftest.py") for record in caught] == [True]


def test_comments_do_not_make_a_table_be_read_word_by_word(read_text, monkeypatch):
    calls = []
    monkeypatch.setattr(cursor, "words_in", lambda line: calls.append(line) or line.split())
    rows = "".join(f"{k} {k}  # note\n\n# more\n" for k in range(1000))
    assert read_text(f"{HEAD}VAR\n1000 1\nF 1000\nOBJACOORD\n1000\n{rows}").c.tolist() == list(range(1000))
    assert len(calls) < 20


@pytest.mark.parametrize("name", ["chainsing_1000_1", "gp_dave_1", "isil01"])
def test_public_files_are_written_without_loss(shared_data, tmp_path, name):
    problem = smcp.read(next((shared_data / "cbf").glob(f"{name}.cbf*")))
    smcp.write(problem, tmp_path / "again.cbf.gz")
    again = smcp.read(tmp_path / "again.cbf.gz")
    assert (abs(again.G - problem.G).sum(), abs(again.A - problem.A).sum(), again.offset) == (0, 0, problem.offset)
    assert np.array_equal(np.r_[again.c, again.h, again.b], np.r_[problem.c, problem.h, problem.b])
