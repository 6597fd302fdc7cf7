"""A band SDP of order 2,000.

It is given and checked in banded storage: no dense matrix is ever formed.

    minimise C.X   subject to   X >= 0, and the trace of X on each of m stretches of the diagonal is 1

The dual subtracts a constant y[i] from each stretch of C's diagonal, as much in all as leaves it semidefinite.
"""

import sys

import numpy as np
from scipy.linalg import eigvals_banded

import smcp

n, m, w = 2000, 20, 3
C = np.random.default_rng(0).normal(size=(w + 1, n))  # C[d, j] is entry (j + d, j)
A = np.zeros((m, w + 1, n))
A[np.arange(n) * m // n, 0, np.arange(n)] = 1

result = smcp.solve(smcp.band(C, A, np.ones(m)))
print(result)
assert result.status == "optimal"

# y is feasible, so its sum is a lower bound.
S = C - np.tensordot(result.y, A, 1)
least = eigvals_banded(S, lower=True, select="i", select_range=(0, 0))[0]
print(f"lower bound {result.y.sum():.6f}, least eigenvalue of the slack {least:.1e}")
assert least > -1e-6

# X is feasible, and attains that bound. A band has a semidefinite completion if every full square in it is so.
X = result.X
value = sum((2 if d else 1) * C[d, : n - d] @ X.diagonal(-d) for d in range(w + 1))
print(f"C.X         {value:.6f}")
assert np.allclose(A[:, 0] @ X.diagonal(), 1)
assert all(np.linalg.eigvalsh(X[j : j + w + 1, j : j + w + 1].toarray())[0] > -1e-8 for j in range(n - w))
assert np.isclose(value, result.y.sum(), rtol=1e-6)

if "--plot" in sys.argv:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
    axes.plot(X.diagonal())
    axes.vlines(np.arange(m + 1) * n / m, 0, 1, colors="lightgrey", zorder=0)
    axes.set(title="Each stretch gathers its trace in a few rows", xlabel="j", ylabel="X[j, j]")
    figure.savefig("band.png")
