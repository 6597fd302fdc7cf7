import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def cp():
    return pytest.importorskip("cvxpy")


@pytest.fixture(scope="session")
def least(cp):
    """The least value of a CVXPY expression, by Clarabel."""

    def value(objective, constraints=()):
        problem = cp.Problem(cp.Minimize(objective), list(constraints))
        problem.solve(solver="CLARABEL")
        assert problem.status == "optimal"
        return pytest.approx(problem.value, rel=1e-6, abs=1e-7)

    return value


@pytest.fixture(scope="session")
def digits():
    X, labels = pytest.importorskip("sklearn.datasets").load_digits(return_X_y=True)
    return X / 16, labels
