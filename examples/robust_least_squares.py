"""Robust least squares, as a block-arrow SDP.

    minimise over x   the largest value of ||(A + u[0] E[0] + ... + u[k-1] E[k-1]) x - b||   over ||u|| <= 1

With r = A x - b and M = [E[0] x ... E[k-1] x], that value is at most t if and only if, for some s,

    [ t I   M     r     ]
    [ M'    s I   0     ]  >= 0,
    [ r'    0     t - s ]

by the S-lemma. The matrix is an arrow: a diagonal with a row for each observation, and a border of k + 1 rows.
"""

import sys

import numpy as np
from scipy.optimize import minimize_scalar

import smcp

rows, n, k = 500, 10, 3
rng = np.random.default_rng(0)
A = rng.normal(size=(rows, n)) * np.geomspace(1, 0.02, n)
E = 0.1 * rng.normal(size=(k, rows, n))
b = A @ (5 * rng.normal(size=n)) + 0.1 * rng.normal(size=rows)

# The matrix is the slack C - sum y[i] A[i] of the standard form, with y = (x, s, t), and the dual maximises -t.
# Each term is a triple: the diagonal as 1 x 1 blocks, the border [M r]', and the corner.
no_diagonal, no_border, no_corner = np.zeros((rows, 1, 1)), np.zeros((k + 1, rows)), np.zeros((k + 1, k + 1))
constant = no_diagonal, np.vstack([np.zeros((k, rows)), -b]), no_corner
terms = [(no_diagonal, -np.vstack([E[:, :, j], A[:, j]]), no_corner) for j in range(n)]
terms.append((no_diagonal, no_border, -np.diag([1.0] * k + [-1.0])))
terms.append((-np.ones((rows, 1, 1)), no_border, -np.diag([0.0] * k + [1.0])))

result = smcp.solve(smcp.block_arrow(constant, terms, [0] * (n + 1) + [-1]))
print(result)
assert result.status == "optimal"
robust, t = result.y[:n], result.y[-1]


def worst_residual(x: np.ndarray) -> float:
    """The largest ||r + M u|| on the unit ball, by the one-dimensional dual of that problem."""
    r, M = A @ x - b, (E @ x).T
    d, V = np.linalg.eigh(M.T @ M)
    g = V.T @ M.T @ r
    bounds = d[-1], d[-1] + np.linalg.norm(g)
    return np.sqrt(r @ r + minimize_scalar(lambda mu: mu + np.sum(g**2 / (mu - d)), bounds=bounds).fun)


ordinary = np.linalg.lstsq(A, b)[0]
print(f"worst residual: robust {worst_residual(robust):.4f}, ordinary least squares {worst_residual(ordinary):.4f}")
assert np.isclose(worst_residual(robust), t, rtol=1e-5)
assert all(worst_residual(x) > t for x in [ordinary, *(robust + 0.05 * rng.normal(size=(20, n)))])

if "--plot" in sys.argv:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
    u = rng.normal(size=(2000, k))
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    for x, label in (ordinary, "ordinary"), (robust, "robust"):
        axes.hist(np.linalg.norm(A @ x - b + u @ (E @ x), axis=1), bins=30, label=label)
    axes.axvline(t, color="grey", linestyle="--", label="the robust fit's worst case")
    axes.set(title="Residuals under 2,000 perturbations of norm 1", xlabel="residual", ylabel="count")
    axes.legend()
    figure.savefig("robust_least_squares.png")
