"""Rough costs in seconds. Only their ratios matter: they choose between ways of computing the same thing."""

from chompack.arrays import Floats, Indices

FLOP = 0.04e-9  # in level-3 BLAS
EXTENDED = 0.4e-9  # a multiply-add of double-double numbers, vectorised
STREAMED = 0.15e-9  # a multiply-add on contiguous memory
SCATTERED = 1.0e-9  # a multiply-add through an index


def projection_seconds(order: Indices) -> Floats:
    """Of a dense block on the semidefinite cone."""
    return 2e-6 + 45 * SCATTERED * order**2.0 + 3 * FLOP * order**3.0
