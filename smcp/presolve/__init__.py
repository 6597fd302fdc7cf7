"""Reversible reductions that make a problem smaller or better posed before it is solved."""

from smcp.presolve.reduction import Certificate, Reduction
from smcp.presolve.sequence import presolve

__all__ = ["Certificate", "Reduction", "presolve"]
