"""Chordal sparse matrices: embeddings, clique trees, factorisations, Hessians and completions."""

from chompack.graph import CliqueTree, MergeCosts, Statistics, amd, is_chordal, perfect_elimination_ordering
from chompack.numeric.hessian import Hessian
from chompack.numeric.low_rank import euclidean_completion, low_rank_completion
from chompack.numeric.matrix import Cholesky, ChordalMatrix, NotPositiveDefiniteError

__all__ = [
    "Cholesky",
    "ChordalMatrix",
    "CliqueTree",
    "Hessian",
    "MergeCosts",
    "NotPositiveDefiniteError",
    "Statistics",
    "amd",
    "euclidean_completion",
    "is_chordal",
    "low_rank_completion",
    "perfect_elimination_ordering",
]
