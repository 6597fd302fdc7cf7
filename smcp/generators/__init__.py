"""Seeded random problems, each strictly primal and dual feasible by construction."""

from smcp.generators.cuts import max_cut
from smcp.generators.families import band, block_arrow, matrix_norm, overlap, pattern

__all__ = ["band", "block_arrow", "matrix_norm", "max_cut", "overlap", "pattern"]
