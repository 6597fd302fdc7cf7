"""Max-cut from the standard form.

Bound the maximum cut of a sparse graph by an SDP, and round the solution to a cut, as Goemans and Williamson do.

    maximise L.X/4   subject to   diag(X) = 1,   X >= 0,

where L is the graph's Laplacian. `smcp.generators.max_cut(graph=graph)` builds the same relaxation.
"""

import sys

import networkx as nx
import numpy as np
from scipy import sparse

import smcp

n = 400
graph = nx.random_geometric_graph(n, 0.07, seed=0)
L = nx.laplacian_matrix(graph)
units = [sparse.coo_array(([1.0], ([i], [i])), shape=(n, n)) for i in range(n)]

result = smcp.solve(smcp.standard_form(-L / 4, units, np.ones(n)))  # the standard form minimises
print(result)
assert result.status == "optimal"

# Any y with -L/4 - diag(y) >= 0 bounds every cut by -sum(y).
bound = -result.y.sum()
assert np.linalg.eigvalsh(-L.toarray() / 4 - np.diag(result.y))[0] > -1e-6

# The solver computes X only on a chordal pattern. A completion V V' gives each node a unit vector, a row of V.
V = result.low_rank_factor()
print(f"X has a completion of rank {V.shape[1]}")
assert np.allclose(np.linalg.norm(V, axis=1), 1, atol=1e-4)
assert np.isclose(np.sum(V * (L @ V)) / 4, bound, rtol=1e-4)

# A random hyperplane parts those vectors, and on average cuts at least 0.878 of the bound.
sides = V @ np.random.default_rng(0).normal(size=(V.shape[1], 50)) > 0
best = max(nx.cut_size(graph, np.flatnonzero(side).tolist()) for side in sides.T)
print(f"of {graph.number_of_edges()} edges, the best cut found has {best}, and none has more than {int(bound)}")
assert 0.878 * bound <= best <= bound

if "--plot" in sys.argv:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
    side = max(sides.T, key=lambda side: nx.cut_size(graph, np.flatnonzero(side).tolist()))
    nodes = np.where(side, "tab:blue", "tab:orange").tolist()
    edges = ["black" if side[i] != side[j] else "lightgrey" for i, j in graph.edges]
    nx.draw(graph, dict(graph.nodes(data="pos")), axes, node_size=15, node_color=nodes, edge_color=edges, width=0.6)
    axes.set_title(f"{best} edges are cut, of at most {int(bound)}")
    figure.savefig("max_cut.png")
