"""The names of PyPI's smcp, with their documented meaning, on top of ours. See docs/classic.md."""

from smcp.interfaces.classic import solvers
from smcp.interfaces.classic.problems import SDP, band_SDP, completion, mtxnorm_SDP

__all__ = ["SDP", "band_SDP", "completion", "mtxnorm_SDP", "solvers"]
