"""The pass to the dual problem, and the twins of a square variable, judged from a result's public vectors."""

import numpy as np
import pytest
from scipy import linalg, sparse

import smcp
from smcp.algebra.filling import filled, thinned
from smcp.algebra.triangles import on_pattern
from smcp.builders import cone_program
from smcp.checking import dimacs as accuracy
from smcp.driver.plan import Plan
from smcp.presolve import presolve
from smcp.presolve.mirrors import Mirrors
from smcp.presolve.pivots import pivot_inverse
from smcp.presolve.rules import dualise
from smcp.settings import Settings

STATUSES = ["optimal", "primal_infeasible", "dual_infeasible"]


@pytest.fixture
def always(monkeypatch):
    """Pass to the dual whatever it costs."""
    for name, value in {"FEWEST_VARIABLES": 0, "ENTRIES_PER_VARIABLE": np.inf, "SAVING": 0}.items():
        monkeypatch.setattr(dualise, name, value)


def entrywise(n, square=False):
    """The n * n rows of a block that is a variable, or a square variable's symmetric part."""
    units = np.eye(n * n).reshape(-1, n, n)
    halves = ((units + units.transpose(0, 2, 1)) / 2).reshape(n * n, -1)
    return halves.T if square else (halves[np.tri(n, dtype=bool).T.ravel()] > 0).T.astype(float)


def lift(program, style):
    """Restate the last block as a matrix variable, with an equality for each entry. The status stays the same."""
    n = program.dims["s"][-1]
    B, lower = entrywise(n, square=style != "triangle"), np.tri(n, dtype=bool).ravel()
    if style == "triangle":
        B = B * program.rng.choice([-2, 0.5, 3], B.shape[1])
    stated = B if style != "tied" else np.eye(n * n)  # the equalities see one triangle only
    old, new = len(program.c), B.shape[1]
    A = [np.pad(program.A, [(0, 0), (0, new)]), np.hstack([program.G[-n * n :], stated])[lower]]
    b = [program.b, program.h[-n * n :][lower]]
    if style == "tied":
        A, b = [*A, np.hstack([np.zeros((new, old)), 6 * (stated - B)])], [*b, np.zeros(new)]
    program.A, program.b = np.vstack(A), np.concatenate(b)
    program.G = linalg.block_diag(program.G[: -n * n], -B)
    program.h = np.concatenate([program.h[: -n * n], np.zeros(n * n)])
    program.c, program.P = np.pad(program.c, (0, new)), np.pad(program.P, (0, new))
    return program


@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("style", ["none", "triangle", "square", "tied"])
@pytest.mark.parametrize(("kinds", "equalities", "rank"), [("s", 0, 0), ("lqs", 2, 0), ("lsc", 1, 2), ("qc", 0, 3)])
def test_solutions_and_certificates_come_back(always, random_program, kinds, equalities, rank, style, status):
    program = random_program(kinds, status, seed=len(style), variables=5, equalities=equalities, rank=rank)
    if style != "none":
        lift(program, style)
    result = smcp.coneqp(*program.arguments)
    reduction = presolve(result._problem)
    assert reduction.dualised
    assert reduction.notes[0].startswith("joined") == (style in ("square", "tied"))
    assert result.status == status
    assert program.error(result) < 3e-7
    if style in ("square", "tied"):
        X = result.x[5:].reshape(program.dims["s"][-1], -1)
        assert np.array_equal(X, X.T)


@pytest.mark.parametrize("style", ["none", "triangle", "square", "tied"])
@pytest.mark.parametrize(("kinds", "equalities", "rank"), [("s", 0, 0), ("lqs", 2, 0), ("lsc", 1, 2)])
def test_a_solution_carried_forwards_solves_the_dual(always, random_program, kinds, equalities, rank, style):
    program = random_program(kinds, "optimal", seed=len(style), variables=5, equalities=equalities, rank=rank)
    result = smcp.coneqp(*(program if style == "none" else lift(program, style)).arguments, presolve=False, tol=1e-8)
    reduction = presolve(result._problem)
    assert reduction.dualised
    assert max(map(abs, accuracy.dimacs(reduction.problem, reduction.carry(result._point)))) < 1e-6


def max_cut(n):
    """The generator's problem, and the arguments of `conelp` for its dual with the entries of X as variables."""
    problem = smcp.generators.max_cut(n)
    lower, (col, row) = on_pattern(problem.cones, problem.h).toarray(), np.triu_indices(n)
    G = sparse.csc_array((-np.ones(len(row)), (col * n + row, np.arange(len(row)))), shape=(n * n, len(row)))
    A = sparse.eye_array(len(row), format="csr")[row == col]
    return problem, (lower[row, col] * (2 - (row == col)), G, np.zeros(n * n), {"s": [n]}, A, np.ones(n))


def test_the_sparsity_of_max_cut_is_found_and_completed():
    problem, arguments = max_cut(200)
    plan = Plan(cone_program(*arguments), Settings())
    reduced = plan.reduction.problem
    assert (len(reduced.c), len(reduced.b), plan.method.name) == (200, 0, "chordal")
    assert np.array_equal(reduced.cones.row, problem.cones.row)
    seen = []
    result = smcp.conelp(*arguments, method="chordal", callback=seen.append)
    assert result.status == "optimal"
    assert result.primal_objective == pytest.approx(-smcp.solve(problem).primal_objective, rel=1e-6)
    assert linalg.eigvalsh(result.s.reshape(200, 200))[0] > 0
    logged = seen[-1].primal_objective, seen[-1].dual_objective
    assert logged == pytest.approx((result.primal_objective, result.dual_objective), rel=1e-12)


def test_a_start_does_not_keep_a_problem_from_its_dual(capsys):
    c, *constraints = max_cut(40)[1]
    cold = smcp.conelp(c, *constraints)
    warm = smcp.conelp(1.001 * c, *constraints, start=cold, verbose=True)
    assert "passed to the dual" in capsys.readouterr().err
    assert warm.status == "optimal"
    assert warm.iterations <= cold.iterations / 2


@pytest.mark.parametrize(("scaling", "side"), [("primal", "multiplier"), ("dual", "slack")])
def test_the_barrier_method_scales_by_the_side_that_was_asked_for(scaling, side):
    """The identity is a feasible slack, and the least-norm multiplier is not definite: only that side needs Phase I."""
    c, G, _, dims, A, _ = max_cut(20)[1]
    off = A.sum(axis=0) == 0
    problem, log = cone_program(c[off], G[:, off], np.eye(20).ravel(), dims), []
    assert Plan(problem, Settings(method="barrier")).reduction.dualised
    assert smcp.solve(problem, method="barrier", scaling=scaling, callback=log.append).status == "optimal"
    assert any(line.phase == "phase I" for line in log) == (side == "multiplier")


def test_a_proof_from_the_dual_problem_changes_sides(proven):
    c, G, h, dims, A, b = max_cut(15)[1]
    contradiction = sparse.vstack([A, A[[0]] + A[[1]]]), np.append(b, 3)
    problem = cone_program(c, G, h, dims, *contradiction)
    assert presolve(problem).dualised
    assert proven(problem) == "primal"


def test_rounding_error_does_not_become_a_constraint():
    """A further variable is a multiple of one of X's in every respect, so its equality in the dual is 0 = 0."""
    c, G, h, dims, A, b = max_cut(15)[1]
    scale = np.append(np.random.default_rng(0).uniform(1, 2, len(c)), 0.7)
    columns = np.append(np.arange(len(c)), 0)
    scaled = [sparse.csc_array(part)[:, columns] * scale for part in (G, 0.3 * A)]
    reduction = presolve(cone_program(c[columns] * scale, scaled[0], h, dims, scaled[1], 0.3 * b))
    assert reduction.dualised
    assert (reduction.certificate, len(reduction.problem.b)) == (None, 0)


def test_a_problem_that_is_cheaper_as_it_stands_is_left():
    problem, (c, G, h, dims, A, b) = max_cut(15)
    bounded = sparse.vstack([-sparse.eye_array(len(c)), G]), np.append(np.ones(len(c)), h), dims | {"l": len(c)}
    for other in (problem, smcp.generators.max_cut(150), cone_program(c, *bounded, A, b)):
        assert not presolve(other).dualised


@pytest.mark.parametrize("seed", range(20))
def test_pivots_are_inverted(seed):
    rng = np.random.default_rng(seed)
    G = sparse.random_array((20, 25), density=0.08, format="csc", rng=rng)
    R = pivot_inverse(G, np.repeat([-1, 0, 1], [6, 10, 4]), 20).toarray()
    rows, columns = R.any(axis=0), R.any(axis=1)
    assert rows.sum() == columns.sum() >= 5
    assert R[columns][:, rows] @ G.toarray()[rows][:, columns] == pytest.approx(np.eye(rows.sum()), abs=1e-10)


def test_only_true_repeats_are_tied():
    rng = np.random.default_rng(0)
    real, imaginary = rng.normal(size=(2, 4, 3, 3))
    real, imaginary = real + real.transpose(0, 2, 1), imaginary - imaginary.transpose(0, 2, 1)
    hermitian, nearly = (np.block([[real, -imaginary], [imaginary, real]]) for _ in range(2))
    nearly[2, 4, 0] += 1e-9
    data = np.hstack([block.transpose(0, 2, 1).reshape(4, -1) for block in (real, hermitian, nearly, hermitian, real)])
    sparser = cone_program(np.ones(3), data[1:].T, data[0], {"s": [3, 6, 6, 6, 3]})
    problem = filled(sparser)
    mirrors = Mirrors(problem)
    distinct, E = mirrors.distinct, mirrors.E
    assert len(distinct) == 6 + 9 + 21
    assert np.array_equal((E @ problem.G[distinct]).toarray(), problem.G.toarray())
    assert np.array_equal(E @ problem.h[distinct], problem.h)
    assert mirrors.averaged(problem.h) == pytest.approx(problem.h, rel=1e-15)
    assert len(thinned(problem).h) == len(sparser.h) == len(problem.h) - 9
