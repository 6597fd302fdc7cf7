"""CVXPY models with parameters of every kind. Each function returns a problem whose parameters have values."""

import numpy as np
import pytest


def quadratic(cp, rng):
    x = cp.Variable(4)
    root = rng.normal(size=(4, 4))
    P = cp.Parameter((4, 4), PSD=True, value=root @ root.T + np.eye(4))
    q = cp.Parameter(4, value=3 * rng.normal(size=4))
    G = cp.Parameter((3, 4), value=rng.normal(size=(3, 4)))
    a = cp.Parameter(4, value=rng.normal(size=4))
    return cp.Problem(cp.Minimize(cp.quad_form(x, P) + q @ x), [G @ x <= -0.2, a @ x == 1])


def lasso(cp, rng):
    """The variables of its inactive bound are not unique."""
    x = cp.Variable(5)
    A = cp.Parameter((8, 5), value=rng.normal(size=(8, 5)))
    weight = cp.Parameter(nonneg=True, value=1.5)
    return cp.Problem(
        cp.Minimize(cp.sum_squares(A @ x - rng.normal(size=8)) + weight * cp.norm1(x)), [cp.norm1(x) <= 9]
    )


def every_cone(cp, rng):
    x = cp.Variable(3, nonneg=True)
    X = cp.Variable((3, 3), symmetric=True)
    M = rng.normal(size=(3, 3))
    C = cp.Parameter((3, 3), symmetric=True, value=M + M.T)
    a = cp.Parameter(3, value=rng.uniform(size=3))
    gain = cp.sum(cp.entr(x)) + cp.power(x[0], 0.3, approx=False) - cp.norm(x - a) - cp.trace(C @ X)
    return cp.Problem(cp.Maximize(gain), [X >> 0, cp.diag(X) == x])


def hermitian(cp, rng):
    X = cp.Variable((3, 3), hermitian=True)
    M = rng.normal(size=(3, 3)) + 1j * rng.normal(size=(3, 3))
    C = cp.Parameter((3, 3), hermitian=True, value=M + M.conj().T)
    return cp.Problem(cp.Minimize(cp.real(cp.trace(C @ X))), [X >> 0, cp.real(cp.trace(X)) == 1])


def complex_fit(cp, rng):
    x = cp.Variable(2, complex=True)
    b = cp.Parameter(3, complex=True, value=rng.normal(size=3) + 1j * rng.normal(size=3))
    return cp.Problem(cp.Minimize(cp.sum_squares((rng.normal(size=(3, 2)) + 1j) @ x - b)))


def geometric(cp, rng):
    x, y, z = (cp.Variable(pos=True) for _ in range(3))
    a = cp.Parameter(pos=True, value=2.0)
    b = cp.Parameter(pos=True, value=1.0)
    power = cp.Parameter(value=0.5)
    return cp.Problem(cp.Minimize(1 / (x * y * z)), [a * (x * y + x * z + y * z) <= b, x >= y**power])


def zero_entry(cp, rng):
    """At these values the block is diagonal but for one pair."""
    t = cp.Variable(3)
    p = cp.Parameter(2, value=[1.0, 0.0])
    block = cp.bmat([[t[0], p[0], p[1]], [p[0], t[1], 0], [p[1], 0, t[2]]])
    linked = cp.bmat([[t[0], 1 + p[1]], [1 + p[1], t[2]]])
    return cp.Problem(cp.Minimize(cp.sum_squares(t)), [block >> 0, linked >> 0])


def structured(cp, rng):
    X = cp.Variable((3, 3), diag=True)
    D = cp.Parameter((3, 3), diag=True, value=np.diag([1.0, -2, 3]))
    return cp.Problem(cp.Minimize(cp.sum_squares(X - D) + cp.square(cp.trace(X))), [cp.diag(X) >= 0])


def matrix_variable(cp, rng):
    """Large enough to go by the dual, with parameters on both of its sides and a quadratic term."""
    X = cp.Variable((15, 15), PSD=True)
    t = cp.Variable()
    C = cp.Parameter((15, 15), value=rng.normal(size=(15, 15)))
    d = cp.Parameter(15, value=rng.uniform(1, 2, 15))
    cost = cp.sum(cp.multiply(C, X)) + cp.square(t - 1)
    return cp.Problem(cp.Minimize(cost), [cp.multiply(d, cp.diag(X)) == 1, X[0, 1] >= t])


def determinant(cp, rng):
    K = cp.Variable((3, 3), PSD=True)
    root = rng.normal(size=(3, 6))
    S = cp.Parameter((3, 3), PSD=True, value=root @ root.T / 6)
    return cp.Problem(cp.Maximize(cp.log_det(K) - cp.trace(S @ K)), [K[0, 2] == 0])


def bounded(cp, rng):
    upper = cp.Parameter(3, value=[0.5, 2, 0.7])
    x = cp.Variable(3, bounds=[0, upper])
    return cp.Problem(cp.Minimize(cp.log_sum_exp(-x) + 0.1 * cp.sum_squares(x) + cp.huber(x[0] - 3)))


def posynomials(cp, rng):
    x = cp.Variable((2, 2), pos=True)
    a = cp.Parameter((2, 2), pos=True, value=rng.uniform(1, 2, (2, 2)))
    return cp.Problem(cp.Maximize(cp.prod(x)), [cp.sum(cp.multiply(a, x)) <= 1])


MODELS = [
    determinant,
    bounded,
    posynomials,
    quadratic,
    lasso,
    every_cone,
    hermitian,
    complex_fit,
    geometric,
    zero_entry,
    structured,
    matrix_variable,
]


@pytest.fixture
def cp():
    return pytest.importorskip("cvxpy")


@pytest.fixture(params=MODELS, ids=lambda model: model.__name__)
def model(request, cp):
    """The problem, and whether it is geometric."""
    return request.param(cp, np.random.default_rng(0)), request.param in (geometric, posynomials)
