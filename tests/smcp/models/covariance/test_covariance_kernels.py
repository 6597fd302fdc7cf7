import numpy as np
import pytest
from scipy import sparse

from bench.workers import gaussians
from smcp.models.covariance import curvature, screens
from smcp.models.covariance._kernels import rounded
from smcp.models.covariance._kernels.regressions import Regressions
from smcp.models.covariance.inverse import inverse_entries
from smcp.models.covariance.pattern import Pattern
from smcp.models.covariance.restricted import Restricted


def point_at(K):
    keys = np.flatnonzero(np.triu(K))
    pattern = Pattern(keys, len(K))
    return Restricted(pattern, np.zeros(len(keys)), np.zeros(len(keys))).point(K.flat[keys] * pattern.scale)


def precision(name):
    if name == "components":
        parts = [gaussians.precision(graph, order) for graph, order in (("chain", 90), ("grid", 100), ("random", 70))]
        shuffle = np.random.default_rng(0).permutation(260)
        return sparse.block_diag(parts).toarray()[np.ix_(shuffle, shuffle)]
    return gaussians.precision(name, 500).toarray()


@pytest.mark.parametrize("name", ["chain", "grid", "random", "components"])
@pytest.mark.parametrize("accuracy", [1e-2, 1e-6, 1e-12])
def test_the_inverse_is_as_accurate_as_asked(name, accuracy):
    K = precision(name)
    W = np.linalg.inv(K)
    keys = np.flatnonzero(np.triu(np.ones_like(K), 1))
    values, large, large_values = inverse_entries(point_at(K), keys, accuracy, 0.05)
    assert abs(values - W.flat[keys]).max() <= accuracy
    assert np.array_equal(large, keys[abs(values) > 0.05])
    assert np.array_equal(large_values, values[abs(values) > 0.05])
    if name == "chain":
        assert np.count_nonzero(values) < len(keys) / 2


@pytest.mark.parametrize("kind", [curvature.ChordalCurvature, curvature.DenseCurvature])
@pytest.mark.parametrize("sparse_seconds", [0, np.inf])
def test_the_hessian_and_the_preconditioner(kind, sparse_seconds):
    K = precision("components")
    W = np.linalg.inv(K)
    point = point_at(K)
    pattern = point.problem.pattern
    costs = point.problem.costs
    costs.inverts_embedding = False
    costs.sparse = sparse_seconds
    found = kind(pattern, costs, point.k, point.factor)
    d = np.random.default_rng(0).normal(size=len(pattern.keys))
    D = pattern.to_scipy(d, np.ones(len(K))).toarray()
    assert np.allclose(found.inverse, W.flat[pattern.keys] * pattern.scale)
    assert np.allclose(found.times(d), (W @ D @ W).flat[pattern.keys] * pattern.scale)
    assert np.allclose(found.preconditioner()(d), (K @ D @ K).flat[pattern.keys] * pattern.scale)


@pytest.mark.parametrize("kind", [screens.SingleProducts, screens.ByteProducts])
@pytest.mark.parametrize("count", [1, 7, 64, 1001])
def test_a_screen_is_within_its_bound(kind, count):
    if kind is screens.ByteProducts and not rounded.applies(count):
        pytest.skip("needs a processor with AVX-512 VNNI")
    Z = np.random.default_rng(0).standard_t(3, size=(333, count))
    Z[40] = -Z[100]
    Z /= np.linalg.norm(Z, axis=1, keepdims=True)
    screen = kind(Z)
    assert screen.error < 0.2
    assert abs(screen.tile(slice(32, 333), slice(64, 301)) - Z[32:] @ Z[64:301].T).max() <= screen.error


def test_a_column_is_the_solution_of_its_lasso():
    rng = np.random.default_rng(0)
    R = np.corrcoef(rng.normal(size=(80, 30)) + 2 * rng.normal(size=30))
    W = np.ascontiguousarray(0.98 * R + 0.02 * np.eye(80))
    before = W.copy()
    B = np.zeros((80, 80))
    variances = np.zeros(80)
    change = Regressions(W, B).update(5, R[5:6].copy(), np.full((1, 80), 0.02), 1e-12, variances)
    others = np.arange(80) != 5
    b = B[5]
    assert np.allclose(W[5, others], (before @ b)[others])
    assert np.array_equal(W[5], W[:, 5])
    assert np.allclose((R - W)[5, b != 0], 0.02 * np.sign(b[b != 0]))
    assert abs(R - W)[5].max() <= 0.02 + 1e-11
    assert variances[5] == pytest.approx(1 / np.linalg.inv(W)[5, 5])
    assert change == abs(W - before).max()
