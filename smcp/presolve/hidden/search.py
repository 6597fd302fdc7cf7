"""The search for a semidefinite matrix in a subspace N, by reflections.

Split a matrix Y into W in N and X in its complement. If X is definite, N holds no semidefinite matrix but zero, and
the side has an interior. If W and X are both semidefinite, W exposes a face, and X lies in it. That is so exactly when

    Y = |W - X|,

and the search is Douglas and Rachford's iteration for this equation from Y = I, with Anderson's acceleration. W alone
would give its null space only to the square root of its accuracy. With X beside it, that is as accurate as they are.

A step does not lower the inner product of Y with any semidefinite V in N. So |W| |V| >= W.V >= tr V >= |V|, and a W
of norm below 1 ends the search too. For most problems the first projection does, at two digits.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from chompack.arrays import Floats, dot, norm
from smcp._kernels.screening import row_counts
from smcp.algebra.anderson import Anderson
from smcp.presolve.hidden.squares import Squares
from smcp.presolve.hidden.subspaces import Subspace, building_seconds
from smcp.problem import Problem
from smcp.runtime import memory, parallel
from smcp.runtime.costs import SCATTERED

ROUGH = 0.03  # the residual of a first projection, where Y has eigenvalues of 1
SHORT = 0.8  # a W below this norm is below 1, though its projection be rough
FORCING = 0.03  # later projections leave so much of the latest error
RELAXATION = 0.8  # the fraction of the way from Y to |W - X| that a plain step goes
MEMORY, LONGEST_LEAP = 15, 1e3  # of the acceleration
PROMISING = 0.03  # times |W|. Few problems with an interior have a smaller error
CREDIT = 3  # times its work so far, that a search may take after each sign of a face
PATIENCE = 8  # the steps in which the error of a promising search must halve
CONVERGED, USABLE = 4, 100  # times the rounding: the error that ends a search, and the most that a stalled one may have
LAYOUT = 40  # operations for each entry of the pattern, to lay the squares out
MAGNIFIED = 5  # the error of a projection over its residual
NULL = 1e-9  # a singular value below this, in a matrix that was projected exactly, is zero
CHOLESKY = 0.15  # the work of a test for definiteness, beside that of an eigendecomposition
VECTORS = 2 * MEMORY + 12  # like Y, that a search holds at a time


@dataclass(frozen=True, eq=False)
class Exposure:
    """A semidefinite matrix in N, on whole triangles, with the x or y that `Subspace.coefficients` describes."""

    of_slack: bool
    matrix: Floats
    coefficients: Floats
    is_identity: bool  # whether the equalities alone annihilate its range, without the cone's help


def find_exposure(problem: Problem, seconds: float, if_promising: float, sides: tuple[bool, ...]) -> Exposure | None:
    """The searches take turns, within so much work in all. One that has earned credit goes on alone, to the second bound.

    `sides` says of each side that is to be searched whether it is the slack's.
    """
    searches = [Search(problem, of_slack, True) for of_slack in sides if _has_homogeneous_part(problem, of_slack)]
    searches += [Search(problem, of_slack, False) for of_slack in sides]
    spent = 0.0
    while searches:
        search = min(searches, key=lambda search: (not search.has_credit, search.spent + search.next_seconds))
        if spent + search.next_seconds > (if_promising if search.has_credit else seconds):
            return None
        parallel.checkpoint()
        spent += search.next_seconds
        search.spent += search.next_seconds
        try:
            search.next_seconds = next(search.steps)
        except StopIteration as end:
            if end.value is not None:
                return end.value  # type: ignore[no-any-return]
            searches.remove(search)
    return None


def _has_homogeneous_part(problem: Problem, of_slack: bool) -> bool:
    """Such constraints often expose the face by themselves, and then do so in fewer and cheaper steps."""
    sides = problem.b if of_slack else problem.c
    return 0 < np.count_nonzero(sides) < len(sides)


class Search:
    """`steps` yields the work that it is about to do, and returns what it has found."""

    def __init__(self, problem: Problem, of_slack: bool, homogeneous: bool) -> None:
        self.spent = 0.0
        self.credit = 0.0  # the work up to which it goes on alone
        self.next_seconds = building_seconds(problem)
        self.steps = self._steps(problem, of_slack, homogeneous)

    @property
    def has_credit(self) -> bool:
        return self.spent < self.credit

    def _steps(self, problem: Problem, of_slack: bool, homogeneous: bool) -> Generator[float, None, Exposure | None]:
        cones = problem.cones
        self.subspace = subspace = Subspace(problem, of_slack, homogeneous)
        identity = subspace.identity()
        yield from subspace.project(identity, ROUGH)
        W = identity - subspace.in_range if of_slack else subspace.in_range
        if not dot(subspace.weights[: len(W)] * W, W) > SHORT**2:
            return None

        yield LAYOUT * SCATTERED * len(problem.h) + subspace.step_seconds
        used = row_counts(subspace.matrix.indices, len(subspace.weights))[cones.vector_rows : len(problem.h)] > 0
        self.squares = squares = Squares(cones, subspace.linear, used)
        yield CHOLESKY * squares.seconds
        Y = squares.spread(identity)
        W, X = self._parts(subspace, Y)
        if squares.exceeds(X, ROUGH):
            return None
        if not homogeneous and (found := (yield from self._common_null_space(Y))):
            return found
        self.credit = 0.0
        return (yield from self._reflections(Y))

    def _parts(self, subspace: Subspace, Y: Floats) -> tuple[Floats, Floats]:
        """W and X, for the Y that was projected last."""
        in_range = self.squares.spread(subspace.in_range)
        return (Y - in_range, in_range) if subspace.of_slack else (in_range, Y - in_range)

    def _split(self, subspace: Subspace, Y: Floats, tolerance: float) -> Generator[float, None, tuple[Floats, Floats]]:
        yield from subspace.project(self.squares.gathered(Y), tolerance)
        return self._parts(subspace, Y)

    def _common_null_space(self, identity: Floats) -> Generator[float, None, Exposure | None]:
        """What two elements of the complement annihilate, all do, if one is random. Its projector is then in N.

        This finds Xv = 0 in any disguise, however thin the interior of the face, where reflections would be slow.
        """
        squares = self.squares
        random = squares.random()
        second = self.subspace.afresh()
        for tolerance in (ROUGH, ROUGH**2, ROUGH**4, 0):
            _, X = yield from self._split(self.subspace, identity, tolerance)
            _, other = yield from self._split(second, random, tolerance)
            yield 3 * CHOLESKY * squares.seconds
            if tolerance and squares.exceeds(squares.sum_of_squares(X, other), (MAGNIFIED * tolerance) ** 2):
                return None
            self.credit = CREDIT * self.spent
        yield 3 * squares.seconds
        projector = squares.common_null_projector(X, other, NULL)
        third = self.subspace.afresh()
        W, X = yield from self._split(third, projector, 0)
        if not (projector.any() and norm(X) <= NULL):
            return None
        return Exposure(third.of_slack, squares.on_triangles(W), third.coefficients, is_identity=True)

    def _reflections(self, Y: Floats) -> Generator[float, None, Exposure | None]:
        squares, subspace = self.squares, self.subspace
        yield squares.seconds
        if 8 * VECTORS * squares.size > memory.available_bytes() / 2:
            return None
        anderson = Anderson(squares.size, MEMORY, LONGEST_LEAP)
        W, X = self._parts(subspace, Y)
        error = least = record = math.inf  # the record is the error at the latest halving
        waited = 0
        while True:
            change = squares.absolute(W - X) - Y
            error = norm(change) + subspace.residual
            if error < least:
                least, best = error, (W, subspace.unknowns)
            waited = 0 if error < record / 2 else waited + 1
            record = record if waited else error
            is_promising = least < PROMISING * norm(W)
            if is_promising and not waited:
                self.credit = CREDIT * self.spent
            if not error > CONVERGED * subspace.rounding or (is_promising and waited > PATIENCE):
                break
            step = RELAXATION * change
            plain = anderson.rejects(step)
            Y = anderson.next(Y, step) if plain is None else plain
            W, X = yield from self._split(subspace, Y, min(ROUGH, FORCING * error))
            yield (1 + CHOLESKY) * squares.seconds + VECTORS * SCATTERED * squares.size
            if not norm(W) > SHORT or squares.exceeds(X, min(ROUGH, error)):
                return None
        if not least <= USABLE * subspace.rounding:
            return None
        W, subspace.unknowns = best
        return Exposure(subspace.of_slack, squares.on_triangles(W), subspace.coefficients, is_identity=False)
