"""What each operation costs, in seconds of the nominal machine, and the count of what has been done."""

import math
from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np

from chompack import CliqueTree
from smcp.runtime.costs import FLOP

Value = TypeVar("Value")
Pausing = Generator[None, None, Value]  # a long computation, which yields wherever it may be paused

STRIDE = 0.05  # of the work so far,
LEAST_STRIDE = 0.01  # and so much more


class Price(NamedTuple):
    """Of one operation, in nanoseconds: for the call, and for each of the things that it visits."""

    call: float
    entry: float = 0.0  # of the pattern's lower triangle
    row: float = 0.0  # of V
    coefficient: float = 0.0  # of the constraints that are no spheres
    entry_column: float = 0.0  # an entry of the pattern, for one column of V
    row_column: float = 0.0  # an entry of V


# Fitted to the thread's time, over 32 problems of orders 50 to 30,000.
SET_UP = Price(5e5, row=230, coefficient=11, entry_column=2.6, row_column=14)
SWEEP = Price(6e3, entry_column=0.38)
BALANCED_SWEEP = Price(6e3, row=60, entry_column=0.25)
PRODUCT = Price(1.1e4, entry=4.5, row=4.5, row_column=2)  # of S with a few columns, in a Chebyshev polynomial
HESSIAN = Price(2e4, entry=22, coefficient=2, entry_column=0.5, row_column=11)  # a step of conjugate gradients
ENTRY_HESSIAN = Price(2e4, entry=3, entry_column=0.5, row_column=11)  # the same, if each constraint is on one entry
LAGRANGIAN = Price(1e5, entry=28, coefficient=2, row_column=13)
LANCZOS = Price(1.5e3, entry=1.7, row=0.6)  # a step
REVIEW = Price(2.7e5, coefficient=0.4, row_column=11)  # the errors and the rank, once in each iteration
FACTORED_ENTRY = 2e-9  # seconds, for an entry of a Cholesky factor in both substitutions with four columns
FACTORISATION = 10  # times that, beside the flops
BLOCK_ENTRY = 2e-10  # for an entry of a row's block, in an outer product or a step of its inversion

CACHE = 2e6  # bytes. An entry visits two rows of V, which cost more as a larger V outgrows one cache after another,
UNCACHED = 2.5  # up to so many times


def factorisation_seconds(tree: CliqueTree) -> float:
    flops = float(np.square(np.diff(tree.column_start), dtype=float).sum())
    return FACTORISATION * FACTORED_ENTRY * tree.size + FLOP * flops


class Meter:
    def __init__(self, rows: int, entries: int, coefficients: int) -> None:
        self.rows = rows
        self.entries = entries
        self.coefficients = coefficients
        self.work = 0.0

    @property
    def stride(self) -> float:
        """The most work between two chances to pause. A pause is taken once twice as much has passed."""
        return STRIDE * self.work + LEAST_STRIDE

    def seconds(self, price: Price, width: int = 1) -> float:
        """Of one operation on a factor with so many columns."""
        distance = min(max(math.sqrt(8 * self.rows * width / CACHE), 1.0), UNCACHED)
        per_entry = price.entry + price.entry_column * width * distance
        per_row = price.row + price.row_column * width
        visits = per_entry * self.entries + per_row * self.rows + price.coefficient * self.coefficients
        return 1e-9 * (price.call + visits)

    def count(self, price: Price, width: int = 1, times: int = 1) -> None:
        self.work += times * self.seconds(price, width)
