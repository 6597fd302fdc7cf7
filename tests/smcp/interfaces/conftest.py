import pytest

import smcp


@pytest.fixture
def solved():
    """Makes a CVXPY problem of an objective and constraints, and solves it by the plug-in."""
    cp = pytest.importorskip("cvxpy")

    def solve(objective, constraints=(), **settings):
        problem = cp.Problem(objective, list(constraints))
        problem.solve(solver=smcp.CvxpySolver(), **settings)
        return problem

    return solve
