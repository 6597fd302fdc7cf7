"""From a problem that has passed the screen to the smaller one. A stage is made only if it fits in memory."""

from collections.abc import Generator

import numpy as np

from smcp.presolve.symmetry.closure import Closure
from smcp.presolve.symmetry.finding import Finding, SymmetryStep
from smcp.presolve.symmetry.isomorphism import Algebra, Isomorphism
from smcp.presolve.symmetry.prices import CALL, DOUBTFUL_ROUNDS, IN_HOPE, Account, nonzeros, round_work, whole_entries
from smcp.presolve.symmetry.quotient import Quotient
from smcp.presolve.symmetry.screen import Screen
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP, SCATTERED, STREAMED
from smcp.runtime.memory import available_bytes

# Bytes at the peak: for an entry of a whole triangle, and for a nonzero of the data, of T or of the new data.
ENTRY_BYTES = 300
NONZERO_BYTES = 80
MOST_ENTRIES = 2**31 - 1  # classes are counted in 32 bits
HANDLING = 100 * SCATTERED  # the work of such an entry or nonzero, in the sorts and sparse products of a stage


def after_the_screen(screen: Screen, account: Account) -> Generator[float, None, SymmetryStep | None]:
    """It yields the price of each stage before making it. The first rounds have been paid for."""
    problem = screen.problem
    entries = whole_entries(problem)
    held = ENTRY_BYTES * entries + NONZERO_BYTES * nonzeros(problem)
    if entries > MOST_ENTRIES or held > available_bytes():
        return None
    closure = yield from _closure(screen, account)
    if closure is None:
        return None

    algebra = Algebra(problem.cones, closure.entries)
    yield account.price(_splitting_work(algebra) + HANDLING * entries, IN_HOPE)
    try:
        isomorphism = Isomorphism(algebra)
    except np.linalg.LinAlgError:
        return None
    held += NONZERO_BYTES * isomorphism.size
    if held > available_bytes():
        return None
    yield account.price(2 * STREAMED * isomorphism.products + HANDLING * isomorphism.size, IN_HOPE)
    if not isomorphism.is_faithful():
        return None

    quotient = Quotient(problem, screen.factors, closure, isomorphism)
    if held + NONZERO_BYTES * quotient.size > available_bytes():
        return None
    yield account.price(HANDLING * quotient.size, IN_HOPE)
    finding = Finding(problem, quotient.problem, int(isomorphism.blocks.is_complex.sum()))
    note = "reduced by its symmetry"
    return SymmetryStep(quotient.problem, quotient.undo, note, carry=quotient.carry, finding=finding)


def _closure(screen: Screen, account: Account) -> Generator[float, None, Closure | None]:
    """Round after round until no class splits. None as soon as the classes are too many to save work."""
    problem = screen.problem
    closure = Closure(problem, screen.factors, screen.colours.of_indices())
    rounds = 0
    while True:
        parallel.checkpoint()
        before = closure.classes
        closure.refine()
        rounds += 1
        if not screen.saves(closure.variables.count + closure.equalities.count, closure.entries.count):
            return None
        if closure.classes == before:
            return closure
        if rounds >= DOUBTFUL_ROUNDS:
            yield account.price(round_work(problem), IN_HOPE)


def _splitting_work(algebra: Algebra) -> float:
    """The cells' eigenvectors, four elements in their basis, and the calls for each cell and each component."""
    sizes = algebra.cell_sizes.astype(float)
    return float(30 * FLOP * (sizes**3).sum() + 10 * CALL * len(sizes) + 50 * CALL * len(algebra.splits))
