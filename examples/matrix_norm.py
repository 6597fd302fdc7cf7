"""The least norm of an affine matrix.

Minimise the largest singular value of G + x[0] F[0] + ... + x[r-1] F[r-1], for tall matrices.

As an SDP this has order p + q, but its cliques have only q + 1 rows, so an iteration costs time linear in p.
"""

import sys

import numpy as np

import smcp

p, q, r = 400, 8, 30
rng = np.random.default_rng(0)
G, F = rng.normal(size=(p, q)), rng.normal(size=(r, p, q))

result = smcp.solve(smcp.matrix_norm(G, F))
print(result)
assert result.status == "optimal"

x, t = result.x[:r], result.x[r]
norm = np.linalg.norm(G + np.tensordot(x, F, 1), 2)
print(f"the norm falls from {np.linalg.norm(G, 2):.6f} to {norm:.6f}")
assert np.isclose(norm, t, rtol=1e-6)

# No x does better: the dual Z is orthogonal to every F[i], so Z.(G + sum x[i] F[i]) is always Z.G.
Z = result.X[:p, p:].toarray()
bound = abs(np.sum(Z * G)) / np.linalg.norm(Z, "nuc")
print(f"lower bound {bound:.6f}")
assert np.allclose(np.tensordot(F, Z), 0, atol=1e-6)
assert np.isclose(bound, norm, rtol=1e-6)

if "--plot" in sys.argv:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
    axes.plot(np.linalg.svdvals(G), "o-", label="G")
    axes.plot(np.linalg.svdvals(G + np.tensordot(x, F, 1)), "o-", label="at the optimum")
    axes.axhline(bound, color="grey", linestyle="--", label="the dual's bound")
    axes.set(title="The largest singular values meet at the bound", xlabel="index", ylabel="singular value")
    axes.legend()
    figure.savefig("matrix_norm.png")
