"""Fill-reducing orderings: our own, those of the optional packages, and the user's."""

import importlib
from types import ModuleType
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from chompack._kernels.amd import approximate_minimum_degree
from chompack._kernels.dissection import nested_dissection
from chompack.arrays import Indices
from chompack.graph.chordality import zero_fill_ordering
from chompack.graph.pattern import Graph, Pattern, node_indices

Ordering: TypeAlias = str | ArrayLike
"""One of ORDERINGS, or a permutation: the index to eliminate at each position."""

ORDERINGS = ("amd", "cholmod", "dissection", "metis", "natural")
EXTRAS = {"cholmod": ("sksparse.cholmod", "scikit-sparse"), "metis": ("pymetis", "pymetis")}


def amd(pattern: Pattern) -> Indices:
    """The approximate minimum degree ordering: a permutation p for which A[p][:, p] has a sparse Cholesky factor."""
    return approximate_minimum_degree(*Graph.from_pattern(pattern))


def ordered(graph: Graph, ordering: Ordering) -> tuple[Graph, Indices]:
    """The graph to eliminate and the order to do it in. Only CHOLMOD adds edges to the graph it is given."""
    if not isinstance(ordering, str):
        return graph, checked_permutation(ordering, graph.order)
    if ordering not in ORDERINGS:
        raise ValueError(f"unknown ordering {ordering!r}: choose from {', '.join(ORDERINGS)}, or give a permutation")
    if ordering == "natural":
        return graph, np.arange(graph.order)
    if ordering in EXTRAS:
        import_extra(ordering)  # fail alike whether or not this pattern happens to be chordal
    if (perfect := zero_fill_ordering(graph)) is not None:
        return graph, perfect
    if ordering == "cholmod":
        return cholmod_embedding(graph)
    if ordering == "metis":
        return graph, metis_ordering(graph)
    if ordering == "dissection":
        return graph, nested_dissection(*graph)
    return graph, approximate_minimum_degree(*graph)


def checked_permutation(values: ArrayLike, order: int) -> Indices:
    if np.shape(values) != (order,):
        raise ValueError(f"a permutation of this pattern has shape ({order},), not {np.shape(values)}")
    permutation = np.ascontiguousarray(node_indices(values, order, "permutation"))
    repeated = np.flatnonzero(np.bincount(permutation) > 1)
    if len(repeated):
        raise ValueError(f"the permutation repeats index {repeated[0]}")
    return permutation


def import_extra(extra: str) -> ModuleType:
    module, distribution = EXTRAS[extra]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"the {extra!r} ordering needs {distribution}: pip install 'smcp-chordal[{extra}]'"
        ) from error


def metis_ordering(graph: Graph) -> Indices:
    pymetis = import_extra("metis")
    if hasattr(pymetis, "CSRAdjacency"):  # from version 2025.2
        adjacency = pymetis.CSRAdjacency(*graph)
    else:
        adjacency = [neighbors.tolist() for neighbors in np.split(graph.neighbors, graph.start[1:-1])]
    permutation, _ = pymetis.nested_dissection(adjacency)
    return np.array(permutation, np.intp)


def cholmod_embedding(graph: Graph) -> tuple[Graph, Indices]:
    """The pattern of CHOLMOD's supernodal factor, with the zeros that its relaxed supernodes store, and its ordering.

    scikit-sparse 0.4 shows that pattern only after a numeric factorization, so this factors the identity stored on it.
    Version 0.5 always drops those zeros, so it gives only the ordering, which is the same.
    """
    cholmod = import_extra("cholmod")
    shape = (graph.order, graph.order)
    if hasattr(cholmod, "CholeskyFactor"):  # from version 0.5
        ones = sp.csc_array((np.ones(len(graph.neighbors)), graph.neighbors, graph.start), shape)
        analysis = cholmod.CholeskyFactor(sp.csc_array(ones + sp.eye_array(graph.order)), lower=True, order="amd")
        return graph, np.array(analysis.perm, np.intp)
    zeros = sp.csc_matrix((np.zeros(len(graph.neighbors)), graph.neighbors, graph.start), shape)
    factor = cholmod.cholesky(zeros, beta=1.0, mode="supernodal", ordering_method="amd")
    permutation = np.array(factor.P(), np.intp)
    lower = factor.L().tocoo()
    return Graph.from_edges(graph.order, permutation[lower.row], permutation[lower.col]), permutation
