"""What the dense staircase's operations cost, in seconds of the nominal machine."""

from typing import NamedTuple

from smcp.runtime.costs import FLOP, SCATTERED

CALL = 3e-5  # of the interpreter, with each product
MATRICES = 5  # of the cost's size at the peak: the cost, an inverse, the next one, and two for the tangent space


class Prices(NamedTuple):
    order: int
    is_complex: bool

    @property
    def words(self) -> int:
        return self.order**2 * (2 if self.is_complex else 1)

    @property
    def memory(self) -> float:
        return 8.0 * MATRICES * self.words

    def product(self, width: int) -> float:
        """With so many real columns. A narrow one takes the time to read the matrix."""
        return CALL + self.words * (SCATTERED + 2 * FLOP * width)

    @property
    def factorisation(self) -> float:
        return 3 * SCATTERED * self.words + FLOP * self.order**3 / 3 * (4 if self.is_complex else 1)

    @property
    def inversion(self) -> float:
        return 3 * self.factorisation

    @property
    def tangent(self) -> float:
        """The real matrix that confines a solve to the tangent space, and its factor."""
        return Prices(self.order, False).factorisation + 2 * SCATTERED * self.words
