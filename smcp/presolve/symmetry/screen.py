"""Bounds on what symmetry could save, from passes over the data's own pattern.

A change of signs keeps the variables that have a cost, and all that follows from those: they are *active*. A
permutation keeps the magnitudes of the data, so it only exchanges variables and indices of one *colour*, which is a
hash of all that can be seen from there. The colours only get more from pass to pass, so the first pass that shows no
saving ends the search.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, Indices, Mask
from chompack.caching import cached
from smcp.algebra.nullspace import CANCELLED
from smcp.algebra.triangles import index_blocks
from smcp.presolve.mirrors import fingerprints
from smcp.presolve.symmetry._kernels.colours import Colours
from smcp.problem import Problem

# Symmetry is worth having if it leaves at most this part of the unknowns, or of the blocks' entries. Work grows as the
# cube of the first, and faster than the second.
WORTHWHILE = 0.8


class Factors(NamedTuple):
    """They bring the largest entry to 1: of each variable in the blocks, and then of each linear row and equality.

    So a constraint is like another even if it is scaled otherwise.
    """

    variables: Floats
    rows: Floats  # of G. Any but a linear row has 1
    equalities: Floats


class Screen:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.colours = Colours(problem)
        self.orders = self.colours.orders()
        self.most_unknowns = WORTHWHILE * (len(problem.c) + len(problem.b))
        self.allows_a_saving = False  # once the passes have ended

    def passes(self) -> Iterator[None]:
        """It pauses between two passes, and ends when the colours are too many or have come to rest."""
        colours = self.colours
        entries = _triangles(self.orders)
        of_constant = _triangles(colours.orders(of_active=True))  # so far only the entries of h are active
        while colours.activate():
            yield
        before = None
        while True:
            colours.refine()
            unknowns = colours.unknowns()
            cells = colours.cells()  # a component with k colours of indices has a simple block of order k at least
            # Unknowns of one colour may cancel in a sum, and so part what h alone does not join.
            may_cancel = unknowns < self.most_unknowns and of_constant < entries
            if not may_cancel and _triangles(cells) >= self._part(unknowns) * entries:
                return
            counts = unknowns, cells.sum()
            if counts == before:
                self.allows_a_saving = may_cancel or self.saves(unknowns, self._entries(cells))
                return
            before = counts
            yield

    @property
    def is_sure(self) -> bool:
        """Whether changes of sign alone save enough. Without vector rows the passes give a proof of that."""
        if self.problem.cones.vector_rows or self.colours.active() >= self.most_unknowns:
            return False
        return _triangles(self.colours.orders(of_active=True)) < _triangles(self.orders)

    def saves(self, unknowns: int, entries: int) -> bool:
        """Whether so many classes of variables and equalities, and so many of entries, are few enough."""
        return entries < self._part(unknowns) * self._stated_entries

    def _part(self, unknowns: int) -> float:
        """Of the entries, that may be left. Unknowns that merge while no entries do only repeat one another."""
        return 1.0 if unknowns < self.most_unknowns else WORTHWHILE

    @cached
    def factors(self) -> Factors:
        variables, linear, equalities = self.colours.factors()
        rows = np.ones(len(self.problem.h))
        rows[: len(linear)] = linear
        return Factors(variables, rows, equalities)

    @cached
    def _stated_entries(self) -> int:
        """A Hermitian block is no cheaper for being recognised again, so it counts as the complex one."""
        return self._entries(np.where(self._is_hermitian, (self.orders + 1) // 2, self.orders))

    def _entries(self, orders: Indices) -> int:
        """The real dimension of components of these orders, each given at its least index."""
        of_complex = orders[self._is_hermitian]
        return int(of_complex.dot(of_complex)) + _triangles(orders[~self._is_hermitian])

    @cached
    def _is_hermitian(self) -> Mask:
        """For each index, whether its block looks like [R -I; I R] with I != 0: the entries of a skew I sum to zero."""
        cones = self.problem.cones
        if not self.problem.embedded:
            return np.zeros(cones.order, bool)
        block = index_blocks(cones)
        is_second = np.arange(cones.order) >= (cones.block_start[:-1] + cones.semidefinite // 2)[block]
        below = np.flatnonzero(is_second[cones.row] & ~is_second[cones.col])
        values = fingerprints(self.problem)[cones.vector_rows + below]
        owner = block[cones.col[below]]
        sums, terms = (np.bincount(owner, each, len(cones.semidefinite)) for each in (values, abs(values)))
        return ((abs(sums) < CANCELLED * terms) & (cones.semidefinite % 2 == 0))[block]


def _triangles(orders: Indices) -> int:
    return int(orders.dot(orders + 1)) // 2
