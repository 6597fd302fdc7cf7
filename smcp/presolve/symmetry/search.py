"""The rule. Each stage is dearer than the last, and is entered only if it is cheap beside the solve and fits in memory."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from chompack.arrays import Indices
from smcp.presolve.reduction import Step, counted, nouns
from smcp.presolve.symmetry.closure import Closure
from smcp.presolve.symmetry.isomorphism import Algebra, Isomorphism
from smcp.presolve.symmetry.magnitudes import Factors
from smcp.presolve.symmetry.quotient import Quotient
from smcp.presolve.symmetry.screen import Screen
from smcp.problem import Problem
from smcp.runtime.costs import FLOP, SCATTERED
from smcp.runtime.limits import MAX_BLAS_ROWS
from smcp.runtime.memory import available_bytes


def reduce_by_symmetry(problem: Problem, work: float) -> Step | None:
    factors = Factors(problem)
    screen = Screen(problem, factors)
    if not screen.may_save(100):
        return None
    closure = Closure(problem, factors, screen)
    if not closure.closes(100):
        return None
    isomorphism = Isomorphism(Algebra(problem.cones, closure.entries))
    if not isomorphism.is_faithful():
        return None
    quotient = Quotient(problem, factors, closure, isomorphism)
    return Step(quotient.problem, quotient.undo, "symmetry", carry=quotient.carry)
