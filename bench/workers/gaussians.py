"""Gaussian graphical models with a known graph, and their samples."""

import math

import numpy as np
from scipy import sparse

import chompack
from chompack.arrays import Floats

COUPLINGS = {"chain": 0.4, "grid": 0.24, "random": 0.3}
DOMINANCE = 0.2  # of each diagonal entry over the rest of its row


def precision(graph: str, order: int, seed: int = 0) -> sparse.csc_array:
    """A chain; a grid, row by row, whose last row may be short; or as many random edges as there are nodes."""
    rng = np.random.default_rng(seed)
    nodes = np.arange(order)
    side = math.isqrt(order)
    if graph == "chain":
        ends = np.array([nodes[:-1], nodes[1:]])
    elif graph == "grid":
        left = nodes[:-1][nodes[1:] % side > 0]
        ends = np.hstack([[left, left + 1], [nodes[:-side], nodes[side:]]])
    else:
        ends = rng.integers(order, size=(2, order))
        ends = ends[:, ends[0] != ends[1]]
    signs = rng.choice([-1, 1], ends.shape[1]) if graph == "random" else np.ones(ends.shape[1])
    edges = sparse.coo_array((COUPLINGS[graph] * signs, (ends[0], ends[1])), (order, order))
    symmetric = edges + edges.T
    return sparse.csc_array(symmetric + sparse.diags_array(abs(symmetric).sum(axis=1) + DOMINANCE))


def factor(matrix: sparse.csc_array) -> chompack.Cholesky:
    return chompack.ChordalMatrix(chompack.CliqueTree(matrix), matrix).cholesky()


def samples(graph: str, order: int, count: int, seed: int = 0) -> Floats:
    """A row for each. Every column has the mean 0 and the variance 1."""
    drawn = np.ascontiguousarray(factor(precision(graph, order, seed)).sample(count, seed))
    drawn -= drawn.mean(axis=0)
    drawn /= np.sqrt(np.einsum("ij,ij->j", drawn, drawn) / count)
    return drawn
