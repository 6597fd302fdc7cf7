"""Each model's KKT solver against the dense system, on random scalings."""

import numpy as np
import pytest
from scipy import linalg, sparse

import smcp
from smcp.models import (
    binary_svm,
    bounded_cones,
    crammer_singer,
    dense,
    l1_norm,
    l1_regularised,
    nuclear_norm,
    uncertain_svm,
    upper_bound,
)
from smcp.models.kernel_system import KernelSystem
from smcp.models.packing import Packing


def kernel(rng, N):
    X = rng.normal(size=(N, 3))
    return X @ X.T


def bounded(rng, sizes, n, lower, upper, m=2):
    identity = sparse.eye_array(n, format="csr")
    G = sparse.vstack([-identity[lower], identity[upper], -identity[: sum(sizes)]], format="csr")
    c, At = rng.normal(size=n), rng.normal(size=(n, m))
    return bounded_cones.formulate(c, G, np.ones(G.shape[0]), np.array(sizes, np.intp), At, np.ones(m))


def lasso(rng, m, n):
    return l1_regularised.formulate(rng.normal(size=(m, n)), rng.normal(size=m), np.ones(n))


def nuclear(rng, n, q, p):
    return nuclear_norm.formulate(rng.normal(size=(n, q * p)), rng.normal(size=(q, p)))


E = np.eye(4)[:, np.arange(9) % 4]
FORMULATIONS = {
    "l1": lambda rng: l1_norm.formulate(rng.normal(size=(9, 4)), rng.normal(size=9)),
    "lasso, tall": lambda rng: lasso(rng, 8, 4),
    "lasso, wide": lambda rng: lasso(rng, 3, 7),
    "svm": lambda rng: binary_svm.formulate(rng.normal(size=(9, 4)), 2.0),
    "kernel svm": lambda rng: binary_svm.formulate_dual(kernel(rng, 7), rng.choice([-1.0, 1.0], 7), 2.0),
    "multiclass": lambda rng: crammer_singer.formulate(rng.normal(size=(9, 3)), E, 2.0),
    "kernel multiclass": lambda rng: crammer_singer.formulate_dual(kernel(rng, 9), E, 2.0),
    "robust": lambda rng: uncertain_svm.formulate(
        rng.normal(size=(8, 5)), rng.normal(size=(3, 2, 4)), rng.permutation(8) % 3, 2.0
    ),
    "bounded sdp": lambda rng: upper_bound.formulate(Packing(4), np.ones(10), rng.normal(size=(3, 10)), np.ones(3)),
    "nuclear, wide": lambda rng: nuclear(rng, 4, 3, 5),
    "nuclear, square": lambda rng: nuclear(rng, 2, 3, 3),
    "nuclear, one row": lambda rng: nuclear(rng, 2, 1, 4),
    "one cone": lambda rng: bounded(rng, [6], 6, [1, 2, 3, 4, 5], []),
    "no bounds": lambda rng: bounded(rng, [3, 4], 7, [], []),
    "no cones": lambda rng: bounded(rng, [], 3, [0, 1], [1, 2]),
    "no equalities": lambda rng: bounded(rng, [3], 3, [1], [0], m=0),
    "several cones": lambda rng: bounded(rng, [4, 1, 2, 3], 12, [0, 1, 4, 6, 10], [0, 2, 7, 10, 11]),
}


def in_cone(rng, dims, spread):
    """A random interior point, whose eigenvalues range over e^-spread to e^spread."""

    def eigenvalues(count):
        return np.exp(rng.uniform(-spread, spread, count))

    parts = [eigenvalues(dims.get("l", 0))]
    for size in dims.get("q", []):
        (a, b), direction = eigenvalues(2), rng.normal(size=size - 1)
        parts += [[a + b], (a - b) * direction / (np.linalg.norm(direction) or 1)]
    for order in dims.get("s", []):
        Q = linalg.qr(rng.normal(size=(order, order)))[0]
        parts.append((Q * eigenvalues(order) @ Q.T).ravel())
    return np.concatenate(parts)


def packed_basis(dims):
    """Orthonormal columns for the cone's vectors, and the matrix that mirrors lower triangles."""
    rows = dims.get("l", 0) + sum(dims.get("q", []))
    bases, mirrors = [np.eye(rows)], [np.eye(rows)]
    for n in dims.get("s", []):
        col, row = np.divmod(np.arange(n * n), n)
        mirrors.append(np.eye(n * n)[np.maximum(row, col) + n * np.minimum(row, col)])
        bases.append(linalg.orth(mirrors[-1]))
    return linalg.block_diag(*bases), linalg.block_diag(*mirrors)


def matrix(product, rows, columns):
    return np.array([product(e) for e in np.eye(columns)]).reshape(columns, rows).T


@pytest.mark.parametrize("spread", [0.5, 3])
@pytest.mark.parametrize("name", FORMULATIONS)
def test_a_solver_agrees_with_the_dense_system(name, spread, rng):
    form = FORMULATIONS[name](rng)
    dims, n, p = form.dims or {"l": len(form.h)}, len(form.q), 0 if form.A is None else len(form.b)
    basis, mirror = packed_basis(dims)
    G = basis.T @ mirror @ matrix(form.G.matvec, *form.G.shape)
    A = np.zeros((0, n)) if form.A is None else matrix(form.A.matvec, p, n)
    P = np.zeros((n, n)) if form.P is None else matrix(form.P.matvec, n, n)
    for _ in range(3):
        W = smcp.Scaling.at(in_cone(rng, dims, spread), in_cone(rng, dims, spread), dims)
        scaled, zeros = W.apply(basis), np.zeros((p, len(G)))
        K = np.block([[P, A.T, G.T], [A, np.zeros((p, p)), zeros], [G, zeros.T, -scaled.T @ scaled]])
        right = rng.normal(size=len(K))
        dx, dy, dz = form.kktsolver(W)(right[:n].copy(), right[n : n + p].copy(), basis @ right[n + p :])
        expected = np.linalg.solve(K, right)
        assert np.concatenate([dx, dy, basis.T @ dz]) == pytest.approx(expected, abs=1e-9 * abs(expected).max())


@pytest.mark.parametrize(("width", "converges"), [(100, True), (0.5, False)])
def test_a_large_kernel_system(width, converges, rng):
    X, D, r = rng.normal(size=(1000, 3)), np.exp(rng.uniform(-12, 3, 1000)), rng.normal(size=1000)
    Q = np.exp(-np.square(X[:, None] - X).sum(axis=2) / width)
    system, expected = KernelSystem(Q), np.linalg.solve(Q + np.diag(D), r)
    assert system.factor(D)(r) == pytest.approx(expected, abs=1e-5 * abs(expected).max())
    assert system.iterative == converges


@pytest.mark.parametrize("order", "CF")
def test_a_gram_matrix_of_several_panels(rng, order):
    X, weights = np.asarray(rng.normal(size=(2500, 260)), order=order), rng.random(2500)
    np.testing.assert_allclose(dense.gram(X, weights), np.tril(X.T * weights @ X), atol=1e-9)
    np.testing.assert_allclose(dense.gram(X), np.tril(X.T @ X), atol=1e-9)


def test_cholesky_forgives_rounding_but_no_more():
    assert dense.Cholesky(np.ones((3, 3))).solve(np.ones(3)).sum() == pytest.approx(1)
    with pytest.raises(np.linalg.LinAlgError, match="not positive definite"):
        dense.Cholesky(np.array([[1.0, 2], [2, 1]]))
