"""The factor in single precision, and the move from it to double precision."""

import numpy as np
import pytest
from scipy import linalg

import smcp
from smcp.kkt import choice
from smcp.kkt._kernels import single
from smcp.kkt._kernels.refinement import Refined
from smcp.kkt.cholesky import CholeskySolver, SingleCholesky
from smcp.kkt.protocol import Draft, Targets

TIGHT = Targets(1e-11, 1e-11)


def drafted(system, corrections):
    program = system.program()
    double = CholeskySolver(program)
    return Refined(program, double, draft=Draft(SingleCholesky(double), corrections))


@pytest.mark.parametrize("order", [1, 2, 31, 32, 33, 100])
def test_the_factor_fits_inside_its_matrix(order):
    rng = np.random.default_rng(order)
    root, b = rng.normal(size=(order, 3 * order)), rng.normal(size=order)
    S, scale = root @ root.T, rng.uniform(0.5, 2, order)
    moved = np.tril(rng.normal(size=S.shape), -1)
    M, x = np.asfortranarray(np.tril(S) - moved + moved.T), b.astype(np.float32)
    single.load(M, scale)
    assert single.factor(M)
    single.substitute(M, x[:, None], False)
    single.substitute(M, x[:, None], True)
    expected = linalg.solve(S * np.outer(scale, scale), b)
    assert linalg.norm(x - expected) < 1e-5 * linalg.norm(expected)


@pytest.mark.parametrize("entry", [2.0, np.nan, np.inf])
def test_a_matrix_without_a_factor_is_reported(entry):
    single.load(M := np.asfortranarray([[1, 0], [entry, 1]]), np.ones(2))
    assert not single.factor(M)


@pytest.mark.parametrize("unit", [1.0, 1e-60, 1e60])
def test_refinement_reaches_double_precision_in_any_unit(make_system, unit):
    system = make_system("lqsc", rank=2)
    system.G, system.P = unit * system.G, unit * unit * system.P
    kkt, (bx, by, bz) = drafted(system, 99), system.random_sides()
    kkt.factor(system.random_scaling())
    d = kkt.solve(unit * bx, by, bz, Targets(1e-11 * unit, 1e-11))
    assert kkt.draft is not None
    assert linalg.norm(system.left_sides(d)[0] / unit - bx) < 2e-11


@pytest.mark.parametrize("equalities", [1, 3])
@pytest.mark.parametrize("is_singular", [False, True])
def test_a_draft_takes_equalities(make_system, equalities, is_singular):
    system = make_system("lqsc", equalities=equalities)
    if is_singular:
        system.G[:, 0] = 0
    kkt = drafted(system, 99)
    kkt.factor(system.random_scaling())
    sides = system.random_sides()
    assert system.residual(kkt.draft.solver.solve(*sides), sides) < 1e-3
    assert system.residual(kkt.solve(*sides, TIGHT), sides) < 2e-11
    assert kkt.draft is not None


def test_the_draft_ends_once_its_corrections_cost_too_much(make_system):
    system = make_system("lqsc")
    kkt, scaling = drafted(system, 0.5), system.random_scaling()
    for targets, drafting in ((Targets(1e-2, 1e-2), True), (TIGHT, True), (TIGHT, False)):
        kkt.factor(scaling)
        assert (kkt.draft is not None) == drafting
        sides = system.random_sides()
        assert system.residual(kkt.solve(*sides, targets), sides) < 2 * targets.dual


@pytest.mark.parametrize("digits", [3.6, 4.2, 5])
def test_double_precision_takes_over_at_once_where_single_fails(make_system, digits):
    system = make_system("lqs", variables=30)
    U, _, V = linalg.svd(system.G, full_matrices=False)
    system.G = U * np.logspace(0, -digits, 30) @ V
    kkt, (_, by, bz) = drafted(system, 99), system.random_sides()
    kkt.factor(system.random_scaling())
    bx = system.G.T @ bz
    assert linalg.norm(system.G.T @ kkt.solve(bx, by, None, TIGHT, steps=1).z - bx) < 2e-11
    assert kkt.draft is None


@pytest.mark.parametrize("method", ["symmetric", "chordal"])
def test_a_solve_that_starts_in_single_precision_has_the_same_answer(monkeypatch, method):
    calls, factor = [], SingleCholesky.factor
    monkeypatch.setattr(SingleCholesky, "factor", lambda *arguments: calls.append(factor(*arguments)))
    monkeypatch.setattr(choice, "DRAFT_SECONDS", 0)
    monkeypatch.setattr(choice, "DRAFT_FRACTION", 0)
    problem = smcp.generators.max_cut(n=60)
    exact = smcp.solve(problem, method=method, kkt="cholesky")
    assert not calls
    result = smcp.solve(problem, method=method)
    assert len(calls) > 2
    assert result.status == exact.status == "optimal"
    assert result.primal_objective == pytest.approx(exact.primal_objective, rel=1e-6)
