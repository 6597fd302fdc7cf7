import numpy as np
import pytest

from bench.workers import gaussians


@pytest.fixture(scope="session")
def draw():
    """Standardised samples, from a graph's name, the order and their number."""
    return gaussians.samples


@pytest.fixture(scope="session")
def check():
    """Assert, from a dense inverse, that a solution is optimal and that its figures are true."""

    def check(solution, S, weight, tol=1e-7):
        assert solution.status == "optimal"
        deviations = np.sqrt(S.diagonal())
        units = np.outer(deviations, deviations)
        K = solution.inverse_covariance.toarray()
        assert np.array_equal(K, K.T)
        assert solution.inverse_covariance.nnz == np.count_nonzero(K)
        assert np.linalg.eigvalsh(K * units)[0] > 0
        weights = np.where(np.eye(len(S)), 0, weight) / units
        paid = np.where(K != 0, weights, 0)
        excess = np.linalg.inv(K * units) - S / units
        error = np.where(K != 0, abs(excess - paid * np.sign(K)), abs(excess) - weights).max()
        assert error <= solution.error + 1e-14 * np.linalg.cond(K * units)
        assert solution.error <= tol
        objective = np.sum(S * K) - np.linalg.slogdet(K)[1] + np.sum(paid * abs(K * units))
        assert solution.objective == pytest.approx(objective, rel=1e-9, abs=1e-9)

    return check
