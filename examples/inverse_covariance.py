"""Sparse inverse covariance.

Find which variables depend on one another directly, with the graphical lasso.

    minimise  trace(S K) - log det K + weight * (the sum of |K[i, j]| off the diagonal)

S is the sample covariance, and K estimates its inverse. A zero in K makes two variables independent, given the rest.
Here the variables lie on a grid, and each depends on its four neighbours.
"""

import sys

import networkx as nx
import numpy as np
from scipy import sparse

import chompack
from smcp import models

side, count, weight = 15, 2000, 0.16
grid = nx.grid_2d_graph(side, side)
neighbours = nx.to_scipy_sparse_array(grid)
truth = sparse.eye_array(side**2) - 0.2 * neighbours
samples = chompack.ChordalMatrix(chompack.CliqueTree(truth), truth).cholesky().sample(count, seed=0)

fit = models.graphical_lasso(samples=samples, weight=weight)
K = fit.inverse_covariance.toarray()
found = np.triu(K != 0, 1)
true = np.triu(neighbours.toarray() != 0)
print(fit)
print(f"{found.sum()} dependences found, of which {(found & true).sum()} are among the true {true.sum()}")
assert fit.status == "optimal"
assert found[true].all()
assert found.sum() < 1.2 * true.sum()

# At the optimum the inverse of K is within the weight of S, and at that bound wherever K is not zero.
excess = np.linalg.inv(K) - np.cov(samples.T, bias=True)
assert abs(excess).max() <= weight + 1e-6
assert np.allclose(excess[found], weight * np.sign(K[found]), atol=1e-6)

if "--plot" in sys.argv:
    import matplotlib.pyplot as plt
    from matplotlib.collections import LineCollection

    places = np.array(list(grid))
    figure, axes = plt.subplots(figsize=(5, 5.3), layout="constrained")
    for edges, colour, label in (found & true, "tab:blue", "true"), (found & ~true, "tab:red", "false"):
        axes.add_collection(LineCollection(list(places[np.argwhere(edges)]), color=colour, label=f"{label} edges"))
    axes.scatter(places[:, 0], places[:, 1], s=12, color="black", zorder=2)
    axes.set(title="The graph of the estimate K", aspect="equal", xticks=[], yticks=[])
    figure.legend(loc="outside lower center", ncols=2)
    figure.savefig("inverse_covariance.png")
