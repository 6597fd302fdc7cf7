"""Max-cut on a Gset graph.

Bound the maximum cut, and round the relaxation to a cut.

    python examples/gset_cut.py G81.txt

G81 is a 100 x 200 torus with weights of 1 and -1, from https://web.stanford.edu/~yyye/yyye/Gset/. Its relaxation has
20,000 constraints on a matrix of that order. Without a file, a smaller torus of the same kind stands in.
"""

import sys

import networkx as nx
import numpy as np
from scipy import sparse

from smcp import models

if len(sys.argv) > 1 and sys.argv[1].endswith(".txt"):
    with open(sys.argv[1]) as file:
        nodes, _ = map(int, file.readline().split())
        first, second, weights = np.loadtxt(file, ndmin=2).T
    edges = sparse.coo_array((weights, (first.astype(int) - 1, second.astype(int) - 1)), (nodes, nodes))
else:
    edges = sparse.triu(nx.to_scipy_sparse_array(nx.grid_2d_graph(30, 60, periodic=True)), format="coo")
    edges.data = np.random.default_rng(0).choice([-1.0, 1.0], edges.nnz)

cut = models.max_cut(edges + edges.T, rounds=500)
print(f"the best of 500 hyperplanes cuts {cut.weight:.0f}, and no cut exceeds {cut.objective:.3f}")
assert cut.status == "optimal"
assert cut.weight == edges.data[cut.side[edges.row] != cut.side[edges.col]].sum()

# With negative weights, Goemans and Williamson's ratio holds once their sum is taken from both.
negative = edges.data[edges.data < 0].sum()
assert 0.878 * (cut.objective - negative) <= cut.weight - negative <= cut.objective - negative

if "--plot" in sys.argv:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
    parted = cut.side[edges.row] != cut.side[edges.col]
    signs = {"positive weight": edges.data > 0, "negative weight": edges.data < 0}
    axes.bar_label(axes.barh(list(signs), [sum(parted & sign) for sign in signs.values()], label="cut"))
    axes.barh(list(signs), [sum(sign) for sign in signs.values()], color="lightgrey", zorder=0, label="all")
    axes.set(title=f"A cut of weight {cut.weight:.0f}, under the bound {cut.objective:.1f}", xlabel="edges")
    axes.legend()
    figure.savefig("gset_cut.png")
