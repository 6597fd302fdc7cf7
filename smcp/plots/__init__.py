"""Pictures of a problem's sparsity and of a solve's convergence. They need the extra `plot`."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(f"plots need matplotlib, which the extra 'plot' installs ({error})", name="matplotlib") from None

from smcp.plots.iterations import convergence
from smcp.plots.structure import sparsity

__all__ = ["convergence", "sparsity"]
