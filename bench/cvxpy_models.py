"""Models as people write them in CVXPY. Each function takes a size, and its data is seeded."""

import itertools
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse


def _inner(matrix: Any, variable: Any) -> Any:
    return cp.sum(cp.multiply(matrix, variable))


def nearest_correlation(n: int) -> cp.Problem:
    M, X = np.random.default_rng(0).uniform(-1, 1, (n, n)), cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Minimize(cp.sum_squares(X - (M + M.T) / 2)), [cp.diag(X) == 1])


def communities(n: int) -> cp.Problem:
    """Four planted groups, of which a node has about 35 neighbours in its own and 15 in the others."""
    group = np.arange(n) % 4
    inside = 140 / n
    across = 20 / n
    edges = np.triu(np.random.default_rng(0).random((n, n)) < np.where(group[:, None] == group, inside, across), 1)
    gain = edges + edges.T - (inside - across) / np.log(inside / across)
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Maximize(_inner(gain, X)), [cp.diag(X) == 1, X >= 0])


def assignment(n: int) -> cp.Problem:
    """Povh and Rendl's relaxation of a quadratic assignment to places on a grid. It has no interior."""
    rng = np.random.default_rng(0)
    places = np.array([divmod(k, 5) for k in range(n)])
    flow = np.triu(rng.integers(0, 10, (n, n)) * (rng.random((n, n)) < 0.7), 1)
    cost = np.kron(flow + flow.T, abs(places[:, None] - places).sum(axis=2))
    Y = cp.Variable((n * n, n * n), PSD=True)
    sides: Any = (n, n)  # CVXPY's annotation admits only one
    marginals = [cp.partial_trace(Y, sides, axis) == np.eye(n) for axis in (0, 1)]
    return cp.Problem(cp.Minimize(_inner(cost, Y)), [Y >= 0, *marginals, cp.sum(Y) == n * n])


def k_means(n: int, clusters: int = 4) -> cp.Problem:
    """The relaxation of Peng and Wei."""
    rng, Z = np.random.default_rng(0), cp.Variable((n, n), PSD=True)
    points = 2.5 * rng.standard_normal((clusters, 5))[np.arange(n) % clusters] + rng.standard_normal((n, 5))
    squares = np.square(points[:, None] - points).sum(axis=2)
    return cp.Problem(cp.Minimize(_inner(squares, Z)), [Z >= 0, cp.sum(Z, axis=1) == 1, cp.trace(Z) == clusters])


def sparse_pca(n: int) -> cp.Problem:
    rng, X = np.random.default_rng(0), cp.Variable((n, n), PSD=True)
    samples = rng.standard_normal((n, 3 * n)) + np.outer(np.arange(n) < 8, rng.standard_normal(3 * n))
    return cp.Problem(cp.Maximize(_inner(np.cov(samples), X) - 0.2 * cp.sum(cp.abs(X))), [cp.trace(X) == 1])


def matrix_completion(n: int) -> cp.Problem:
    rng, X = np.random.default_rng(0), cp.Variable((n, n))
    M = rng.standard_normal((n, 3)) @ rng.standard_normal((3, n))
    known = np.nonzero(rng.random((n, n)) < 0.4)
    return cp.Problem(cp.Minimize(cp.normNuc(X)), [X[known] == M[known]])


def robust_pca(n: int) -> cp.Problem:
    rng, L = np.random.default_rng(0), cp.Variable((n, n))
    M = rng.standard_normal((n, 2)) @ rng.standard_normal((2, n)) + 10 * (rng.random((n, n)) < 0.05)
    return cp.Problem(cp.Minimize(cp.normNuc(L) + cp.sum(cp.abs(M - L)) / np.sqrt(n)))


def graphical_lasso(n: int) -> cp.Problem:
    truth, K = np.eye(n) + 0.4 * (np.eye(n, k=1) + np.eye(n, k=-1)), cp.Variable((n, n), symmetric=True)
    samples = np.random.default_rng(0).multivariate_normal(np.zeros(n), np.linalg.inv(truth), 5 * n)
    return cp.Problem(cp.Minimize(_inner(np.cov(samples.T), K) - cp.log_det(K) + 0.1 * cp.sum(cp.abs(K))))


def experiment_design(n: int) -> cp.Problem:
    """D-optimal weights on 10 n experiments."""
    V, w = np.random.default_rng(0).standard_normal((n, 10 * n)), cp.Variable(10 * n, nonneg=True)
    outer = (V[:, None] * V).reshape(n * n, -1)
    return cp.Problem(cp.Maximize(cp.log_det(cp.reshape(outer @ w, (n, n), order="C"))), [cp.sum(w) == 1])


def logistic_regression(n: int) -> cp.Problem:
    """With 20 n samples and an l1 penalty."""
    rng, w = np.random.default_rng(0), cp.Variable(n)
    features = rng.standard_normal((20 * n, n))
    labels = np.sign(features[:, :5].sum(axis=1) + rng.standard_normal(20 * n))
    return cp.Problem(cp.Minimize(cp.sum(cp.logistic(-cp.multiply(labels, features @ w))) + 5 * cp.norm1(w)))


def maximum_entropy(n: int) -> cp.Problem:
    rng, p = np.random.default_rng(0), cp.Variable(n)
    F = rng.standard_normal((n // 20, n))
    return cp.Problem(cp.Maximize(cp.sum(cp.entr(p))), [F @ p == F @ rng.dirichlet(np.ones(n)), cp.sum(p) == 1])


def _bosons(copies: int) -> Any:
    """An orthonormal basis of the symmetric subspace of so many qutrits."""
    words = [tuple(sorted(word)) for word in itertools.product(range(3), repeat=copies)]
    kinds = sorted(set(words))
    members = np.array([[word == kind for kind in kinds] for word in words], float)
    return sparse.csr_array(members / np.sqrt(members.sum(axis=0)))


def _extends(X: Any, copies: int, visibility: Any) -> Any:
    """The marginal of X is Horodecki's bound entangled state, mixed with white noise."""
    a = 0.3
    rho = a * np.eye(9)
    rho[np.ix_([0, 4, 8], [0, 4, 8])] = a
    rho[np.ix_([6, 8], [6, 8])] = np.array([[1 + a, np.sqrt(1 - a * a)], [np.sqrt(1 - a * a), 1 + a]]) / 2
    state = visibility * rho / (8 * a + 1) + (1 - visibility) * np.eye(9) / 9
    return cp.partial_trace(X, (9, 3 ** (copies - 1)), 1) == state  # type: ignore[arg-type]


def _transposed(X: Any, copies: int, last: int) -> Any:
    return cp.partial_transpose(X, (3 ** (copies + 1 - last), 3**last), 1)


def symmetric_extension(copies: int) -> cp.Problem:
    """Doherty, Parrilo and Spedalieri's test, on the whole space: P X P = X confines X to the symmetric subspace."""
    V = sparse.kron(sparse.eye_array(3), _bosons(copies), "csr")
    P = V @ V.T
    X = cp.Variable(P.shape, hermitian=True)
    visibility = cp.Variable()
    transposes = [_transposed(X, copies, last) >> 0 for last in range(1, copies + 1)]
    return cp.Problem(cp.Maximize(visibility), [X >> 0, P @ X @ P == X, _extends(X, copies, visibility), *transposes])


def reduced_extension(copies: int) -> cp.Problem:
    """The same, with X and each of its partial transposes on the subspace that holds it."""
    V = sparse.kron(sparse.eye_array(3), _bosons(copies), "csr")
    Y = cp.Variable((V.shape[1], V.shape[1]), hermitian=True)
    X = V @ Y @ V.T
    visibility = cp.Variable()
    constraints = [Y >> 0, _extends(X, copies, visibility)]
    for last in range(1, copies + 1):
        B = sparse.kron(sparse.kron(sparse.eye_array(3), _bosons(copies - last)), _bosons(last), "csr")
        constraints.append(B.T @ _transposed(X, copies, last) @ B >> 0)
    return cp.Problem(cp.Maximize(visibility), constraints)
