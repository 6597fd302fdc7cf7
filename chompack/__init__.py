"""Chordal sparse matrices: embeddings, clique trees, factorisations, Hessians and completions."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from chompack import omissions
from chompack.graph import (
    CliqueTree,
    MergeCosts,
    Statistics,
    amd,
    from_networkx,
    is_chordal,
    maximal_chordal_subgraph,
    perfect_elimination_ordering,
    to_networkx,
)
from chompack.numeric.hessian import Hessian
from chompack.numeric.low_rank import euclidean_completion, low_rank_completion
from chompack.numeric.matrix import Cholesky, ChordalMatrix, NotPositiveDefiniteError

__version__ = "0.3.0"  # that of smcp, with which it is released

sys.meta_path.append(omissions.Finder)

# The classic names are imported when they are first used.
if TYPE_CHECKING:
    from chompack.classic import (
        cholesky,
        completion,
        convert_conelp,
        cspmatrix,
        dot,
        edmcompletion,
        eye,
        hessian,
        llt,
        maxcardsearch,
        maxchord,
        merge_size_fill,
        mrcompletion,
        peo,
        perm,
        projected_inverse,
        psdcompletion,
        symbolic,
        symmetrize,
        syr2,
        tril,
        triu,
        trmm,
        trsm,
    )
else:

    def __getattr__(name: str) -> object:
        if name in __all__:
            return globals().setdefault(name, getattr(import_module("chompack.classic"), name))
        if f"chompack.{name}" in omissions.ADVICE:
            raise AttributeError(omissions.explained(f"chompack.{name}"))
        raise AttributeError(f"module 'chompack' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Cholesky",
    "ChordalMatrix",
    "CliqueTree",
    "Hessian",
    "MergeCosts",
    "NotPositiveDefiniteError",
    "Statistics",
    "amd",
    "cholesky",
    "completion",
    "convert_conelp",
    "cspmatrix",
    "dot",
    "edmcompletion",
    "euclidean_completion",
    "eye",
    "from_networkx",
    "hessian",
    "is_chordal",
    "llt",
    "low_rank_completion",
    "maxcardsearch",
    "maxchord",
    "maximal_chordal_subgraph",
    "merge_size_fill",
    "mrcompletion",
    "peo",
    "perfect_elimination_ordering",
    "perm",
    "projected_inverse",
    "psdcompletion",
    "symbolic",
    "symmetrize",
    "syr2",
    "to_networkx",
    "tril",
    "triu",
    "trmm",
    "trsm",
]
