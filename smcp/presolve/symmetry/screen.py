"""Bounds on what symmetry could save, from passes over the data's own pattern.

A symmetry keeps the magnitudes of the data, so it only exchanges variables and indices of one colour, where a colour
is a hash of all that can be seen from there. A change of signs keeps the variables that have a cost, and all that
follows from those. Both bounds only get worse from pass to pass, so the first that shows no saving ends the search.
"""

import numpy as np

from chompack.arrays import Floats, Indices, Mask
from chompack.caching import cached
from smcp._kernels.screening import components
from smcp.algebra.triangles import index_blocks
from smcp.presolve.mirrors import fingerprints
from smcp.presolve.symmetry._kernels import colours, labels
from smcp.presolve.symmetry.magnitudes import RELATIVE, Factors, Hashes, of_hashes
from smcp.problem import Problem
from smcp.runtime import parallel

# Symmetry is worth having if it leaves at most this part of the unknowns, or of the blocks' entries. Work grows as the
# cube of the first, and faster than the second.
WORTHWHILE = 0.8


class Screen:
    def __init__(self, problem: Problem, factors: Factors) -> None:
        cones = problem.cones
        self.problem = problem
        self.G = of_hashes(problem.G, colours.of_matrix(problem.G, factors.rows, factors.variables))
        self.A = of_hashes(problem.A, colours.of_matrix(problem.A, factors.equalities, factors.variables))
        self.variables = colours.of_vector(problem.c * factors.variables)
        self.equalities = colours.of_vector(problem.b * factors.equalities)
        self.rows = colours.of_vector(problem.h * factors.rows)
        self.indices = np.ones(cones.order, np.uint64)
        self.connected = components(cones.row, cones.col, cones.order)  # the least index of each index's component

        # What no change of signs can make zero, and the components that it leaves.
        self.active_variables = self.variables != 0
        if problem.P is not None:
            self.active_variables |= np.diff(problem.P.indptr) > 0
        self.active_equalities = self.equalities != 0
        self.least = self.connected

    def may_save(self, passes: int) -> bool:
        """Whether the bounds come to rest within so many passes, and then still allow a saving."""
        if not self._reach(passes):
            self.active_variables[:] = self.active_equalities[:] = True
            self.least = self.connected
        self.variables += np.uint64(1)  # so that a variable without a cost is seen by its rows
        counts = None
        for _ in range(passes):
            parallel.checkpoint()
            self._refine()
            unknowns = _count(self.variables[self.active_variables]) + _count(self.equalities[self.active_equalities])
            cells = np.bincount(self.least[_first_of_each(self.indices)], minlength=len(self.least))
            if unknowns > WORTHWHILE * self._unknowns and not self._fewer_entries(cells):
                return False
            if counts == (unknowns, cells.sum()):
                return True
            counts = unknowns, cells.sum()
        return False

    def saves(self, unknowns: int, entries: int) -> bool:
        """Whether so many classes of variables and equalities, and of entries, are few enough."""
        return unknowns <= WORTHWHILE * self._unknowns or entries <= WORTHWHILE * self._entries

    def _reach(self, passes: int) -> bool:
        """Whether the active variables are all found within so many passes."""
        problem, cones = self.problem, self.problem.cones
        if self.active_variables.all():
            return False
        constant = self.rows[cones.vector_rows :] != 0
        self.least = components(cones.row[constant], cones.col[constant], cones.order)
        state = self.active_variables, self.active_equalities, self.least
        for number in range(passes):
            parallel.checkpoint()
            # The first pass joins the indices of the variables that have a cost, so it may enable a second.
            if colours.reach(problem, self.G.data, self.A.data, *state) == 0 and number > 0:
                return True
            if self.active_variables.all():
                break
        return False

    def _refine(self) -> None:
        cones = self.problem.cones
        colours.absorb(self.rows, self.G @ self.variables)
        colours.exchange(cones.row, cones.col, self.rows[cones.vector_rows :], self.indices)
        seen = self.G.T @ self.rows
        if len(self.equalities):
            colours.absorb(self.equalities, self.A @ self.variables)
            seen += self.A.T @ self.equalities
        colours.absorb(self.variables, seen)

    @property
    def _unknowns(self) -> int:
        return len(self.variables) + len(self.equalities)

    @cached
    def _orders(self) -> Indices:
        """Of the components, at their least indices."""
        return np.bincount(self.connected, minlength=len(self.connected))

    @cached
    def _entries(self) -> float:
        """A Hermitian block is no cheaper for being recognised again, so it counts as the complex one."""
        orders = self._orders
        return float(np.where(self._is_hermitian, (orders / 2) ** 2, _triangles(orders)).sum())

    def _fewer_entries(self, cells: Indices) -> bool:
        """A component with k colours of indices has a simple block of order k at least."""
        if _triangles(cells).sum() > WORTHWHILE * _triangles(self._orders).sum():
            return False
        return np.where(self._is_hermitian, cells**2, _triangles(cells)).sum() <= WORTHWHILE * self._entries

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
        owner, blocks = block[cones.col[below]], len(cones.semidefinite)
        cancels = abs(np.bincount(owner, values, blocks)) < RELATIVE * np.bincount(owner, abs(values), blocks)
        return (cancels & (cones.semidefinite % 2 == 0))[block]


def first_of_classes(label: Indices) -> Indices:
    """The first element of each class of a partition that `refine` has numbered."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(abs(label)), prepend=0))


def _first_of_each(colour: Hashes) -> Indices:
    label = np.ones(len(colour), np.intp)
    labels.refine(label, colour)
    return first_of_classes(label)


def _count(colour: Hashes) -> int:
    return labels.refine(np.ones(len(colour), np.intp), colour)


def _triangles(orders: Indices) -> Floats:
    return orders * (orders + 1.0) / 2
