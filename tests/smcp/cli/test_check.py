from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import smcp

EXACT = "2 0.5\n1 1 1 1 2\n1 1 1 2 1\n1 1 2 2 0.5\n2 1 1 1 1\n2 1 1 2 -2\n2 1 2 2 4\n"


def test_an_exact_solution_has_no_error(cli):
    Path("solution").write_text(EXACT)
    run = cli("check small solution --json")
    assert (run.code, run.json["verdict"]) == (0, "optimal")
    assert (run.json["primal_objective"], run.json["dual_objective"]) == (4, 4)
    assert run.json["dimacs"] == pytest.approx([0] * 6, abs=1e-14)
    assert cli("check small solution").text.startswith("verdict optimal, at tolerance 1e-06 primal objective 4.000000")


def test_the_tolerance_decides_the_exit_code(cli):
    Path("solution").write_text(EXACT.replace("2 0.5", "1.99 0.5", 1))
    run = cli("check small solution --json")
    assert (run.code, run.json["verdict"]) == (3, None)
    assert run.json["dimacs"] == pytest.approx([0, 0, 0.01 / 2, 0, -0.01 / 8.99, 0], abs=1e-14)
    assert cli("check small solution --tol 0.0049").code == 3
    assert cli("check small solution --tol 0.0051").code == 0


@pytest.mark.parametrize(("x", "verdict"), [(1e-12, "optimal"), (-1.23456e-12, None)])
def test_no_tolerance_excuses_a_negative_argument_of_a_logarithm(cli, x, verdict):
    G = [[0, 0], [-1, 0], [0, -1]]
    smcp.write(smcp.builders.cone_program([1, 1], G, [0, 0, 0], {"ep": 1}), "entropy.cbf")
    assert cli("solve entropy.cbf --output solution").code == 0
    _, *entries = Path("solution").read_text().splitlines()
    Path("solution").write_text("\n".join([f"{x} 1e-10", *entries]))
    run = cli("check entropy.cbf solution --json")
    assert max(*map(abs, run.json["dimacs"]), run.json["componentwise"]) < 1e-6
    assert run.json["verdict"] == verdict
    assert ("argument of a logarithm" in run.err) == (verdict is None)


def test_a_negative_gap_counts_by_its_size(cli):
    Path("scaled").write_text("1\n1\n-1\n1e6\n1 1 1 1 1\n")  # min 1e6 x s.t. x >= 0
    Path("solution").write_text("-1e-7\n2 1 1 1 1e6\n")
    run = cli("check scaled solution --json")
    assert run.json["dimacs"][4] < -0.09
    assert max(run.json["dimacs"]) < 1e-6
    assert run.json["verdict"] != "optimal"


@pytest.mark.parametrize(
    ("name", "solution", "proved", "other"),
    [
        ("infeasible", "0\n2 1 1 1 1\n2 1 1 2 -0.5\n2 1 2 2 1\n", "primal_infeasible", "dual_infeasible"),
        ("unbounded", "1\n", "dual_infeasible", "primal_infeasible"),
    ],
)
def test_a_certificate_passes(cli, name, solution, proved, other):
    Path("solution").write_text(solution)
    run = cli(f"check {name} solution --json")
    assert (run.code, run.json["verdict"]) == (0, proved)
    assert run.json["certificate_errors"] == {proved: 0, other: None}
    assert f"{other} none" in cli(f"check {name} solution").text


@pytest.mark.parametrize(("b", "status"), [(3.0, "optimal"), (-3.0, "primal_infeasible")])
def test_a_sedumi_file_is_judged_in_its_own_terms(cli, b, status):
    savemat("lp.mat", {"A": np.ones((1, 2)), "b": [b], "c": [2.0, 5.0], "K": {"l": 2}})
    assert cli("solve lp.mat --json --output solution").json["status"] == status
    report = cli("check lp.mat solution --json").json
    assert report["verdict"] == status
    assert status != "optimal" or report["primal_objective"] == pytest.approx(6)


def sdpa_result(x):
    matrices = "xMat = \n{\n{ {+2,+1 },\n  {+1,+0.5 }   }\n}\nyMat = \n{\n{ {+1,-2 },\n  {-2,+4 }   }\n}\n"
    return f"SDPA start at [today]\nphase.value  = pdOPT\nxVec = \n{{{x},+0.5}}\n{matrices}    main loop time = 0.1\n"


def test_sdpas_result_file(cli):
    Path("result").write_text(sdpa_result("+2.000e+00"))
    Path("solution").write_text(EXACT)
    assert cli("check small result --json").json == cli("check small solution --json").json


@pytest.mark.parametrize(("x", "rounded"), [("+2.001e+00", True), ("+2.0012e+00", False), ("+2.100e+00", False)])
def test_errors_that_may_be_sdpas_rounding_say_so(cli, x, rounded):
    Path("result").write_text(sdpa_result(x))
    run = cli("check small result")
    assert (run.code, "set xPrint" in run.err) == (3, rounded)


def test_another_problems_solution_is_refused(cli):
    Path("solution").write_text(EXACT)
    cli("check band solution").refused("solution: line 1: x has 2 entries")


@pytest.mark.parametrize(
    ("problem", "solution"),
    [
        ("1\n1\n1\n-1e8\n0 1 1 1 -1\n1 1 1 1 -1\n", "1\n"),  # x <= 1, and a ray whose slack is negative
        ("1\n1\n-2\n1\n0 1 1 1 -1e8\n0 1 2 2 -2e8\n1 1 1 1 1\n1 1 2 2 1\n", "0\n2 1 1 1 1\n2 1 2 2 -1\n"),
        (  # x1 + 1e4 <= x2 <= 1.0001 x1, which holds from x1 = 1e8 on
            "2\n1\n-2\n1 0\n0 1 1 1 1e4\n1 1 1 1 -1\n2 1 1 1 1\n1 1 2 2 1.0001\n2 1 2 2 -1\n",
            "0 0\n2 1 1 1 1\n2 1 2 2 1\n",
        ),
    ],
)
def test_large_data_does_not_make_a_certificate(cli, problem, solution):
    Path("large").write_text(problem)
    Path("solution").write_text(solution)
    run = cli("check large solution --json")
    assert min(error for error in run.json["certificate_errors"].values() if error is not None) < 1e-7
    assert (run.code, run.json["verdict"]) == (3, None)
