"""Sparse inverse covariance selection, in CVXPY.

Find which variables depend on one another directly.

    minimise  trace(S K) - log det K + penalty * (the sum of |K[i, j]| off the diagonal)

S is the sample covariance, and K estimates its inverse. A zero in K makes two variables independent, given the rest.
"""

import sys

import cvxpy as cp
import numpy as np

import smcp

n, samples, penalty = 30, 4000, 0.12
chain = np.eye(n, k=1) + np.eye(n, k=-1)
truth = np.eye(n) + 0.35 * chain
S = np.cov(np.random.default_rng(0).multivariate_normal(np.zeros(n), np.linalg.inv(truth), samples).T)

K, off = cp.Variable((n, n), symmetric=True), 1 - np.eye(n)
problem = cp.Problem(cp.Minimize(cp.trace(S @ K) - cp.log_det(K) + penalty * cp.sum(cp.multiply(off, cp.abs(K)))))
problem.solve(solver=smcp.CvxpySolver())

estimate = np.asarray(K.value)
found = off * abs(estimate) > 0.05
print(f"{found.sum() // 2} dependences found, of which {(found * chain).sum() / 2:.0f} are among the true {n - 1}")
assert problem.status == "optimal"
assert np.array_equal(found, chain)

# At the optimum the inverse of K is within the penalty of S, and at that bound wherever K is not zero.
excess = np.linalg.inv(estimate) - S
assert (abs(excess) <= penalty * off + 1e-3).all()
assert np.allclose(excess[found], penalty * np.sign(estimate[found]), atol=1e-3)

if "--plot" in sys.argv:
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
    for axes, matrix, title in (left, np.linalg.inv(S), "The inverse of S"), (right, estimate, "The estimate K"):
        axes.imshow(matrix, cmap="RdBu_r", vmin=-0.2, vmax=0.2)
        axes.set_title(title)
    figure.savefig("inverse_covariance.png")
