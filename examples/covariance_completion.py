"""Covariance completion.

Recover a whole covariance matrix from the entries near its diagonal, with chompack.

Of all Gaussian distributions that have the known covariances, the one of greatest entropy has the completion of
maximum determinant. Its inverse is zero wherever the covariance is unknown. On a chordal pattern, such as a band, one
pass over the cliques finds that sparse inverse.
"""

import sys

import numpy as np
from scipy import sparse

import chompack

# An autoregression of order 2: x[t] = 1.6 x[t-1] - 0.8 x[t-2] + noise, that is, B x = noise.
n, w = 300, 2
B = sparse.diags_array([1.0, -1.6, 0.8], offsets=[0, -1, -2], shape=(n, n)).toarray()
precision = B.T @ B
covariance = np.linalg.inv(precision)

known = sparse.csc_array(np.triu(np.tril(covariance, w), -w))
tree = chompack.CliqueTree(known)
print(tree)

partial = chompack.ChordalMatrix(tree, known)
factor = partial.completion()  # the Cholesky factor of the completion's inverse
completed = factor.solve(np.eye(n))

# Given the two values before it, x[t] is independent of the rest of the past, so the band determines everything.
print(f"{known.nnz:,} of {n * n:,} entries known; largest error in the others {abs(completed - covariance).max():.1e}")
assert np.allclose(completed, covariance)
assert np.allclose(factor.product().to_scipy().toarray(), precision)
assert np.allclose(partial.dense_completion(), completed)

if "--plot" in sys.argv:
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
    for axes, matrix, title in (left, known.toarray(), "Known"), (right, completed, "Completed"):
        axes.imshow(matrix[:50, :50], cmap="RdBu_r", vmin=-covariance.max(), vmax=covariance.max())
        axes.set_title(f"{title}: the first 50 rows")
    figure.savefig("covariance_completion.png")
