"""Whole solves: that the smaller problem is taken where it pays, and that no answer depends on it."""

import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

import smcp
from smcp.cli import main
from smcp.presolve.symmetry import prices
from smcp.presolve.symmetry.search import Search
from smcp.settings import Settings

USED = "presolve: reduced by its symmetry"


@pytest.fixture
def eager(monkeypatch):
    """The search costs nothing, so that problems which are quick to test are searched."""
    monkeypatch.setattr("smcp.driver.symmetry.LEAST_SOLVE", 1e-9)
    monkeypatch.setattr(prices.Account, "price", lambda *_: 1e-9)


@pytest.fixture
def logged(capsys):
    def solve(problem, **settings):
        return smcp.solve(problem, verbose=True, **settings), capsys.readouterr().err

    return solve


def ring(n, reach):
    """Minus Lovasz's number of a circulant graph, and that value from Delsarte's linear program."""
    edges = [(i, (i + k) % n) for i in range(n) for k in range(1, reach + 1)]
    pairs = [sparse.coo_array(([1.0, 1.0], ([i, j], [j, i])), shape=(n, n)) for i, j in edges]
    problem = smcp.standard_form(-np.ones((n, n)), [np.eye(n), *pairs], np.eye(1, len(pairs) + 1)[0])
    waves = 2 * np.cos(2 * np.pi * np.outer(np.arange(n), np.arange(reach + 1, (n + 1) // 2)) / n)
    program = optimize.linprog(-waves[0], -waves, np.ones(n), bounds=(None, None))
    return problem, program.fun - 1


def test_a_dear_problem_is_reduced_unasked(logged):
    problem, value = ring(101, 20)
    result, log = logged(problem)
    assert "symmetry: 2021 constraints to 21; 0 linear rows to 51; 1 block of order 101 to no block" in log
    assert USED in log
    assert result.status == "optimal"
    assert result.primal_objective == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("switch", [{"symmetry": False}, {"no_symmetry": True}, {"presolve": False}])
def test_the_search_can_be_switched_off(eager, monkeypatch, switch):
    monkeypatch.setattr(Search, "__init__", None)
    assert smcp.solve(ring(11, 2)[0], **switch).status == "optimal"


def test_a_tiny_solve_makes_no_search(monkeypatch):
    monkeypatch.setattr(Search, "__init__", None)
    assert smcp.solve(ring(7, 1)[0]).status == "optimal"


def test_the_setting_is_checked_and_old_settings_have_it():
    with pytest.raises(smcp.InputError, match="symmetry must be True or False"):
        smcp.solve(ring(7, 1)[0], symmetry="yes")
    old = Settings(tol=1e-5)
    del vars(old)["symmetry"]
    assert pickle.loads(pickle.dumps(old)).symmetry is True


@pytest.mark.parametrize("form", ["standard_form", "lmi"])
def test_planted_groups_are_solved_in_either_form(eager, logged, with_group, group, form):
    planted = with_group(group[0], copies=4, orbits=6).shuffled()
    result, log = logged(getattr(planted, form)())
    assert "symmetry: " in log
    assert result.status == "optimal"
    assert result.primal_objective == pytest.approx(planted.value * (-1 if form == "lmi" else 1), rel=1e-6)


@pytest.mark.parametrize(
    "settings",
    [{"method": name} for name in ("symmetric", "chordal", "conversion", "low-rank", "splitting", "barrier")]
    + [{"precision": "extended"}, {"kkt": "qr"}],
    ids=str,
)
def test_every_method_takes_the_smaller_problem(eager, logged, with_group, settings):
    planted = with_group("dihedral", copies=5, orbits=8)
    result, log = logged(planted.standard_form(), tol=1e-6, **settings)
    assert USED in log
    assert "back to the problem" not in log
    assert result.status == "optimal"
    assert result.primal_objective == pytest.approx(planted.value, rel=1e-5)


def test_a_hermitian_result_is_complex(eager, logged, with_group):
    planted = with_group("cyclic", copies=8, orbits=10, hermitian=True)
    result, log = logged(planted.standard_form())
    assert USED in log
    X = result.completion(0)
    assert np.einsum("kij,ji->k", planted.A, X).real == pytest.approx(planted.b, abs=1e-6)
    assert np.trace(planted.C @ X).real == pytest.approx(planted.value, rel=1e-6)
    assert np.linalg.eigvalsh(X).min() > -1e-7


@pytest.mark.parametrize("side", ["primal", "dual"])
def test_infeasible_problems(eager, logged, with_group, side):
    planted = with_group("dihedral", copies=5, orbits=8)
    if side == "primal":
        planted.b[0] *= -1
    else:
        traceless = planted.A[1:] - np.einsum("kii,ab->kab", planted.A[1:], np.eye(40)) / 40
        planted = replace(planted, C=-np.eye(40), A=traceless, b=planted.b[1:])
    result, log = logged(planted.shuffled().standard_form())
    assert USED in log
    assert result.status == f"{side}_infeasible"
    assert result.certificate_error < 1e-7


def test_a_start_saves_iterations(eager, logged, with_group):
    problem = with_group("dihedral", copies=5, orbits=8).standard_form()
    rough = smcp.solve(problem, tol=1e-4, symmetry=False)
    result, log = logged(problem, start=rough)
    assert USED in log
    assert result.status == "optimal"
    assert result.iterations < smcp.solve(problem).iterations


def test_a_wrong_reduction_costs_no_answer(eager, logged, with_group, monkeypatch):
    """The search answers with the reduction of another problem, which differs in one entry."""
    planted = with_group("dihedral", copies=5, orbits=8)
    problem = planted.standard_form()
    wrong = Search(problem).within(math.inf)
    planted.C[0, 0] += 0.1

    def deceived(search):
        search.step, search.price = wrong, math.inf

    monkeypatch.setattr(Search, "advance", deceived)
    result, log = logged(changed := planted.standard_form())
    assert USED in log
    assert result.status == "optimal"
    assert result.primal_objective == pytest.approx(smcp.solve(changed, symmetry=False).primal_objective, rel=1e-6)


def test_limits_hold_on_the_smaller_problem():
    problem = ring(101, 20)[0]
    result = smcp.solve(problem, max_iterations=2)
    assert (result.status, result.iterations) == ("iteration_limit", 2)
    result = smcp.solve(problem, callback=lambda progress: progress.iteration == 3)
    assert (result.status, result.iterations) == ("interrupted", 3)
    assert math.isfinite(result.primal_objective)


@pytest.mark.parametrize("kind", ["symmetric", "PSD", "hermitian", "nonnegative"])
def test_cvxpy_models(eager, capsys, kind):
    cp = pytest.importorskip("cvxpy")
    n, reach = 31, 4
    X = cp.Variable((n, n), **{"symmetric" if kind == "nonnegative" else kind: True})
    real = cp.real if kind == "hermitian" else lambda expression: expression
    i = np.repeat(np.arange(n), reach)
    j = (i + np.tile(np.arange(1, reach + 1), n)) % n
    constraints = [real(cp.trace(X)) == 1, X[i, j] == 0, *([] if kind == "PSD" else [X >> 0])]
    model = cp.Problem(cp.Maximize(real(cp.sum(X))), [*constraints, X >= 0] if kind == "nonnegative" else constraints)
    model.solve(solver=smcp.CvxpySolver(verbose=True))
    assert USED in capsys.readouterr().err
    value, multiplier = model.value, constraints[0].dual_value
    assert max(np.max(constraint.violation()) for constraint in model.constraints) < 1e-6
    model.solve(solver=smcp.CvxpySolver(verbose=True), symmetry=False, warm_start=False)
    assert "symmetry" not in capsys.readouterr().err
    assert value == pytest.approx(model.value if kind == "nonnegative" else -ring(n, reach)[1], rel=1e-6)
    assert multiplier == pytest.approx(value, rel=1e-6)


@pytest.fixture
def info(tmp_path, capsys):
    def run(problem, *flags):
        smcp.write(problem, tmp_path / "problem.dat-s")
        assert main(["info", str(tmp_path / "problem.dat-s"), *flags]) == 0
        return capsys.readouterr().out

    return run


def test_info_says_what_was_found(info):
    problem = ring(101, 20)[0]
    report = json.loads(info(problem, "--json"))
    assert report["symmetry"] == {
        "before": {"constraint_matrices": 2021, "equalities": 0, "linear_rows": 0, "blocks": [101]},
        "after": {"constraint_matrices": 21, "equalities": 0, "linear_rows": 51, "blocks": []},
        "complex_blocks": 0,
        "used": True,
    }
    assert report["plan"]["presolve"] == ["reduced by its symmetry"]
    assert report["embedding"]["largest_clique"] == 101
    assert "2021 variables to 21" in info(problem)
    assert json.loads(info(problem, "--json", "--no-symmetry"))["symmetry"] is None


def test_info_says_when_the_solve_is_too_short_for_it(info):
    report = json.loads(info(ring(7, 1)[0], "--json"))
    assert (report["symmetry"]["used"], report["plan"]["presolve"]) == (False, [])
    assert "none found" in info(smcp.generators.max_cut(30, degree=8))


def test_the_picture_shows_the_blocks_before_and_after(eager, with_group):
    plots = pytest.importorskip("smcp.plots")
    figure = plots.sparsity(with_group("dihedral", copies=5, orbits=8).standard_form())
    before, after, cliques = figure.axes
    assert "order 40" in before.get_title()
    assert after.get_title().startswith("After symmetry")
    assert "orders 5 to 10" in cliques.get_title()
    assert "1 block of order 40 to 5 blocks of order 10, 5, 5, 5" in figure.get_supxlabel()
