"""The search, in stages. Each says beforehand how much work a solve must be for the stage to be worth making.

So it is the caller who decides how far the search goes, and it may wait until the solve has proved long enough.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from smcp.presolve.symmetry.closure import Closure
from smcp.presolve.symmetry.finding import Finding, SymmetryStep
from smcp.presolve.symmetry.isomorphism import Algebra, Isomorphism
from smcp.presolve.symmetry.quotient import Quotient
from smcp.presolve.symmetry.screen import Screen
from smcp.problem import Problem
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP, SCATTERED, STREAMED
from smcp.runtime.memory import available_bytes

Stages = Generator[float, None, SymmetryStep | None]

LEAST_SOLVE = 0.015  # the work of the smallest reduction and of its solve: a cheaper solve cannot gain
UNNOTICED = 5e-4  # work that any dearer solve can spare
IN_DOUBT = 0.015  # the part of a solve that may go into a search which is likely to find nothing,
IN_HOPE = 0.5  # and into one whose classes have outlived `DOUBTFUL_ROUNDS`
DOUBTFUL_ROUNDS = 2  # a regular graph passes the screen, and it takes so many squares to tell its vertices apart
CALL = 1e-5  # the work of a line of Python that calls NumPy or SciPy

# Bytes at the peak: for an entry of a whole triangle, and for a nonzero of the data, of T or of the new data.
ENTRY_BYTES = 300
NONZERO_BYTES = 80
MOST_ENTRIES = 2**31 - 1  # classes are counted in 32 bits


class Search:
    """It may go on for a solve of `price` or more. Once it has ended, `step` is what it has found."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.work = 0.0  # so far, with the next stage
        self.highest_price = 0.0  # of the stages that have been made
        self.step: SymmetryStep | None = None
        self._stages = self._search()
        self.price = next(self._stages) if problem.cones.order else math.inf

    @property
    def has_ended(self) -> bool:
        return self.price == math.inf

    def advance(self) -> None:
        """By one stage."""
        parallel.checkpoint()
        self.highest_price = max(self.highest_price, self.price)
        try:
            self.price = next(self._stages)
        except StopIteration as end:
            self.step = end.value
            self.price = math.inf

    def within(self, work: float) -> SymmetryStep | None:
        """What it finds for a solve of this much work."""
        while not self.has_ended and self.price <= work:
            self.advance()
        return self.step

    def __call__(self, problem: Problem) -> SymmetryStep | None:
        """As a rule of presolve, once it has found something. The same problem in other units is searched again."""
        return self.step if problem is self.problem else Search(problem).within(math.inf)

    def _price(self, work: float, part: float) -> float:
        """Of a stage with this work, if the search may take that part of the solve."""
        self.work += work
        return max(LEAST_SOLVE, (self.work - UNNOTICED) / part)

    def _search(self) -> Stages:
        problem = self.problem
        yield self._price(2 * pass_work(problem), IN_DOUBT)
        screen = Screen(problem)
        if not (yield from self._screen(screen)):
            return None
        orders = problem.cones.semidefinite.astype(float)
        entries = float((orders * (orders + 1)).sum()) / 2
        held = ENTRY_BYTES * entries + NONZERO_BYTES * _nonzeros(problem)
        if entries > MOST_ENTRIES or held > available_bytes():
            return None

        square = 10 * CALL + FLOP * (orders**3).sum() + 20 * SCATTERED * entries + 5 * SCATTERED * _nonzeros(problem)
        hashing = 30 * CALL + 40 * SCATTERED * (_nonzeros(problem) + len(problem.h))
        yield self._price(hashing + DOUBTFUL_ROUNDS * square, IN_HOPE if screen.is_sure else IN_DOUBT)
        factors = screen.factors()
        closure = Closure(problem, factors, screen.colours.of_indices())
        for number, is_open in enumerate(_rounds(closure), 1):
            if not screen.saves(closure.variables.count + closure.equalities.count, closure.entries.count):
                return None
            if is_open and number >= DOUBTFUL_ROUNDS:
                yield self._price(square, IN_HOPE)

        algebra = Algebra(problem.cones, closure.entries)
        yield self._price(_splitting_work(algebra) + 100 * SCATTERED * entries, IN_HOPE)
        try:
            isomorphism = Isomorphism(algebra)
        except np.linalg.LinAlgError:
            return None
        held += NONZERO_BYTES * isomorphism.size
        if held > available_bytes():
            return None
        yield self._price(2 * STREAMED * isomorphism.products + 100 * SCATTERED * isomorphism.size, IN_HOPE)
        if not isomorphism.is_faithful():
            return None

        quotient = Quotient(problem, factors, closure, isomorphism)
        if held + NONZERO_BYTES * quotient.size > available_bytes():
            return None
        yield self._price(100 * SCATTERED * quotient.size, IN_HOPE)
        finding = Finding(problem, quotient.problem, int(isomorphism.blocks.is_complex.sum()))
        return SymmetryStep(
            quotient.problem, quotient.undo, "reduced by its symmetry", carry=quotient.carry, finding=finding
        )

    def _screen(self, screen: Screen) -> Generator[float, None, bool]:
        passes, work = screen.passes(), pass_work(self.problem)
        while True:
            try:
                next(passes)
            except StopIteration as end:
                return bool(end.value)
            yield self._price(work, IN_DOUBT)


def pass_work(problem: Problem) -> float:
    """Of one pass of the screen. Setting it up takes as much."""
    counted = len(problem.c) + len(problem.b) + problem.cones.order
    return 3 * CALL + SCATTERED * (6 * _nonzeros(problem) + 3 * len(problem.h) + 20 * counted)


def _nonzeros(problem: Problem) -> int:
    return len(problem.G.data) + len(problem.A.data) + (0 if problem.P is None else len(problem.P.data))


def _rounds(closure: Closure) -> Iterator[bool]:
    """After each round, whether it has split a class, so that another follows."""
    before = None
    while closure.classes != before:
        parallel.checkpoint()
        before = closure.classes
        closure.refine()
        yield closure.classes != before


def _splitting_work(algebra: Algebra) -> float:
    """The cells' eigenvectors, four elements in their basis, and the calls for each cell and each simple block."""
    sizes = algebra.cell_sizes.astype(float)
    return float(30 * FLOP * (sizes**3).sum() + 10 * CALL * len(sizes) + 50 * CALL * len(algebra.splits))
