"""The two projections of splitting with bounds, against dense computations."""

import numpy as np
import pytest
from scipy import linalg, optimize, sparse

from smcp.methods.splitting.bounded.polyhedron import Polyhedron
from smcp.methods.splitting.bounded.spectrum import Spectrum, decomposition_work

ORDER = 200


def packed(M):
    j, i = np.triu_indices(len(M))
    return M[i, j] * np.where(i == j, 1, np.sqrt(2))


def positive_part(M):
    values, vectors = linalg.eigh(M)
    return vectors * values.clip(0) @ vectors.T


def with_rank(rank, order=ORDER):
    rng = np.random.default_rng(0)
    Q = linalg.qr(rng.normal(size=(order, order)))[0]
    return Q * (rng.uniform(1, 3, order) * np.where(np.arange(order) < rank, 1, -1)) @ Q.T


@pytest.mark.parametrize("error", [1e-9, 1e-2])
@pytest.mark.parametrize("rank", [0, 1, 4, 20, 150, ORDER])
def test_a_drifting_matrix_is_projected_within_the_error(rank, error):
    M, spectrum, rng = with_rank(rank), Spectrum(ORDER), np.random.default_rng(1)
    for _ in range(4):
        change = error * rng.normal(size=M.shape)
        M = M + change + change.T
        assert linalg.norm(spectrum.project(packed(M), error) - packed(positive_part(M))) < 2 * error


def test_a_low_rank_costs_less_than_a_decomposition():
    M, spectrum = with_rank(3, 400), Spectrum(400)
    spectrum.project(packed(M), 1e-6)
    before = spectrum.work
    spectrum.project(packed(M + 1e-6), 1e-4)
    assert spectrum.work - before < decomposition_work(400) / 5


def test_an_eigenvalue_that_the_subspace_cannot_see_is_found():
    M, spectrum = linalg.block_diag(with_rank(2), -9.0), Spectrum(ORDER + 1)
    spectrum.project(packed(M), 1e-8)
    M[-1, -1] = 5.0
    assert any(spectrum.project(packed(M), 1e-8)[-1] == pytest.approx(5.0) for _ in range(60))


@pytest.mark.parametrize("rank", [0, 3, 20])
def test_the_projection_on_a_face(rank):
    M, V = with_rank(rank, 30), linalg.orth(np.random.default_rng(2).normal(size=(30, 22)))
    expected = V @ positive_part(V.T @ M @ V) @ V.T
    assert Spectrum(30, V).project(packed(M), 0.0) == pytest.approx(packed(expected), abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_the_projection_on_a_polyhedron_with_a_dependent_row(seed):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(5, 30)) * (rng.random((5, 30)) < 0.5)
    inside = rng.random(30)
    lower, upper = inside - rng.choice([0, 0.3, np.inf], 30), inside + rng.choice([0, 0.3, np.inf], 30)
    repeated = np.vstack([A, A[0] + A[1]])
    polyhedron, y = Polyhedron(sparse.csc_array(repeated), repeated @ inside, lower, upper), np.zeros(6)
    for q in 10 * rng.normal(size=(3, 30)):
        u, y = polyhedron.project(q, y, 0.0)
        assert polyhedron.is_met
        assert A @ u == pytest.approx(A @ inside, abs=1e-9)
        assert ((lower <= u) & (u <= upper)).all()
        # No feasible point is further along q - u.
        furthest = optimize.linprog(u - q, A_eq=A, b_eq=A @ inside, bounds=np.c_[lower.clip(-99), upper.clip(max=99)])
        assert furthest.fun == pytest.approx((u - q) @ u, abs=1e-6)


def test_an_empty_polyhedron_is_noticed():
    polyhedron = Polyhedron(sparse.csc_array(np.ones((1, 3))), np.array([-1.0]), np.zeros(3), np.ones(3))
    polyhedron.project(np.ones(3), np.zeros(1), 1e-6)
    assert not polyhedron.is_met
