"""The deflated Cholesky solver against dense solves."""

import numpy as np
import pytest
from scipy import linalg

from smcp.kkt import deflation
from smcp.kkt.deflation import DeflatedCholesky


@pytest.mark.parametrize("kinds", ["l", "q", "s", "c", "lqsc"])
@pytest.mark.parametrize(("equalities", "rank"), [(0, 0), (3, 0), (0, 2), (3, 2)])
@pytest.mark.parametrize("early", [False, True])
def test_the_answer_is_the_same_wherever_the_pivoting_stops(make_system, monkeypatch, kinds, equalities, rank, early):
    if early:
        monkeypatch.setattr(deflation, "LEAST_PIVOTS", (0.9,))
    system = make_system(kinds, equalities=equalities, rank=rank)
    solver = DeflatedCholesky(system.program())
    for _ in range(2):
        scaling, (bx, by, bz) = system.random_scaling(), system.random_sides()
        solver.factor(scaling)
        assert (len(solver.L) < len(bx)) == early
        for given, meant in ((bz, bz), (None, 0 * bz)):
            expected = np.concatenate(system.naive_solve(scaling, bx, by, meant))
            assert linalg.norm(np.concatenate(solver.solve(bx, by, given)) - expected) < 1e-9 * linalg.norm(expected)


@pytest.mark.parametrize("seed", range(3))
def test_a_least_squares_problem_whose_normal_equations_are_singular(make_system, seed):
    """G has three singular values of 1e-9. At the identity the slack is the part of bz outside its range."""
    system = make_system("lq", seed)
    U, _, Vt = linalg.svd(system.rng.normal(size=system.G.shape), full_matrices=False)
    system.G = U * np.repeat([1, 1e-9], [5, 3]) @ Vt
    solver, bz = DeflatedCholesky(system.program()), system.random_sides()[2]
    solver.factor(system.cone.interior(system.cone.identity()))
    d = solver.solve(np.zeros(8), np.zeros(0), bz)
    assert linalg.norm(d.s - (bz - U @ (U.T @ bz))) < 1e-5
    assert linalg.norm(system.G.T @ d.z) < 1e-12
