"""The search for a semidefinite matrix in a subspace N, by reflections.

Split a matrix Y into W in N and X in its complement. If X is definite, N holds no semidefinite matrix but zero, and
the side has an interior. If W and X are both semidefinite, W exposes a face, and X lies in it. That is so exactly when

    Y = |W - X|,

and the search is Douglas and Rachford's iteration for this equation from Y = I, with Anderson's acceleration. W alone
would give its null space only to the square root of its accuracy. With X beside it, that is as accurate as they are.

A step does not lower the inner product of Y with any semidefinite V in N. So |W| |V| >= W.V >= tr V >= |V|, and a W
of norm below 1 ends the search too. For most problems the first projection does, at two digits.
"""

import itertools
import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from chompack.arrays import Floats, Mask, dot, norm
from smcp._kernels.screening import row_counts
from smcp.algebra.anderson import Anderson
from smcp.presolve.exposure import homogeneous
from smcp.presolve.hidden.ranges import CLEAR
from smcp.presolve.hidden.squares import Squares
from smcp.presolve.hidden.subspaces import UNIT, Subspace, building_seconds
from smcp.problem import Problem
from smcp.runtime import memory, parallel
from smcp.runtime.costs import SCATTERED

ROUGH = 0.03  # the residual of a first projection, where Y has eigenvalues of 1
SHORT = 0.8  # a W below this norm is below 1, though its projection be rough
FORCING = 0.03  # later projections leave so much of the latest error
RELAXATION = 0.8  # the fraction of the way from Y to |W - X| that a plain step goes
MEMORY, LONGEST_LEAP = 15, 1e3  # of the acceleration
# Times |W|: the bounds on the error at the first step. The homogeneous part is only a short cut.
FIRST_ERROR, HOMOGENEOUS_ERROR = 2.5, 0.1
PROMISING = 0.03  # times |W|. Few problems with an interior have a smaller error
CREDIT = 3  # times its work so far, that a search may take after each sign of a face
PATIENCE = 8  # the steps in which the error of a promising search must halve
CONVERGED, USABLE = 8, 150  # times the rounding: the error that ends a search, and the most that a stalled one may have
ALTERNATIONS = 2  # a third gains next to nothing
LAYOUT = 40  # operations for each entry of the pattern, to lay the squares out
MAGNIFIED = 5  # the error of a projection over its residual
NULL = 1e-9  # a singular value below this, in a matrix that was projected exactly, is zero
VECTORS = 2 * MEMORY + 12  # like Y, that a search holds at a time
BYTES_AN_ENTRY = 64  # of the data, in its copies by columns, by rows, squared and dense


@dataclass(frozen=True, eq=False)
class Exposure:
    """A semidefinite matrix in N, on whole triangles, with the x or y that `Subspace.coefficients` describes."""

    of_slack: bool
    matrix: Floats
    coefficients: Floats
    is_implied: bool  # whether the equalities confine the side to the face by themselves, without the cone


def find_exposure(problem: Problem, seconds: float, at_most: float, sides: tuple[bool, ...]) -> Exposure | None:
    """Within so many seconds of work, or `at_most` so many for a search that has earned credit.

    `sides` says of each side that is to be searched whether it is the slack's.
    """
    if building_seconds(problem) > seconds:
        return None
    needed = 8 * VECTORS * (problem.cones.semidefinite**2.0).sum() + BYTES_AN_ENTRY * (problem.G.nnz + problem.A.nnz)
    if needed > memory.available_bytes() / 2:
        return None
    # The homogeneous constraints often expose the face by themselves, and then do so in fewer and cheaper steps.
    parts = [Search(problem, of_slack, homogeneous(problem, of_slack)) for of_slack in sides]
    searches = [part for part in parts if part.is_short_cut] + [Search(problem, of_slack) for of_slack in sides]
    for search in searches:
        for work in search.steps():
            if search.spent + work > min(max(seconds, search.credit), at_most):
                return None
            parallel.checkpoint()
            search.spent += work
        if search.found is not None:
            return search.found
        seconds -= search.spent
        at_most -= search.spent
    return None


class Search:
    """In one `Subspace`. A patient one takes every start for promising."""

    def __init__(self, problem: Problem, of_slack: bool, chosen: Mask | None = None, is_patient: bool = False) -> None:
        self.is_patient = is_patient
        self.problem = problem
        self.of_slack = of_slack
        self.chosen = chosen
        self.is_short_cut = chosen is not None and 0 < np.count_nonzero(chosen) < len(chosen)
        self.spent = 0.0
        self.credit = 0.0  # the work up to which it may go on, whatever the share of a search without promise
        self.found: Exposure | None = None

    def steps(self) -> Generator[float]:
        """It yields the work that it is about to do."""
        problem = self.problem
        yield building_seconds(problem)
        cones = problem.cones
        subspace = Subspace(problem, self.of_slack, self.chosen)
        identity = subspace.identity()
        yield from subspace.project(identity, ROUGH)
        W = identity - subspace.in_range if self.of_slack else subspace.in_range
        if not dot(subspace.weights[: len(W)] * W, W) > SHORT**2:
            return

        yield LAYOUT * SCATTERED * len(problem.h) + subspace.step_seconds
        used = row_counts(subspace.matrix.indices, len(subspace.weights))[cones.vector_rows : len(problem.h)] > 0
        self.squares = squares = Squares(cones, subspace.linear, used)
        yield squares.test_seconds
        Y = squares.spread(identity)
        if squares.exceeds(self._parts(subspace, Y)[1], ROUGH):
            return
        if not self.is_short_cut:
            self.found = yield from self._common_null_space(subspace, Y)
            self.credit = 0.0
        if self.found is None:
            self.found = yield from self._reflections(subspace, Y)

    def _parts(self, subspace: Subspace, Y: Floats) -> tuple[Floats, Floats]:
        """W and X, for the Y that was projected last."""
        in_range = self.squares.spread(subspace.in_range)
        return (Y - in_range, in_range) if subspace.of_slack else (in_range, Y - in_range)

    def _split(self, subspace: Subspace, Y: Floats, tolerance: float) -> Generator[float, None, tuple[Floats, Floats]]:
        yield from subspace.project(self.squares.gathered(Y), tolerance)
        return self._parts(subspace, Y)

    def _common_null_space(self, subspace: Subspace, identity: Floats) -> Generator[float, None, Exposure | None]:
        """What two elements of the complement annihilate, all do, if one is random. Its projector is then in N.

        This finds Xv = 0 in any disguise, however thin the interior of the face, where reflections would be slow.
        """
        squares = self.squares
        random = squares.random()
        second = subspace.afresh()
        for tolerance in (ROUGH, ROUGH**2, ROUGH**4, 0):
            _, X = yield from self._split(subspace, identity, tolerance)
            _, other = yield from self._split(second, random, tolerance)
            yield 3 * squares.test_seconds
            if tolerance and squares.exceeds(squares.sum_of_squares(X, other), (MAGNIFIED * tolerance) ** 2):
                return None
            self.credit = CREDIT * self.spent if tolerance > ROUGH**4 else math.inf
        yield 3 * squares.seconds
        projector = squares.common_null_projector(X, other, NULL)
        third = subspace.afresh()
        W, X = yield from self._split(third, projector, 0)
        if not (projector.any() and norm(X) <= NULL):
            return None
        return Exposure(third.of_slack, squares.on_triangles(W), third.coefficients, is_implied=True)

    def _reflections(self, subspace: Subspace, Y: Floats) -> Generator[float, None, Exposure | None]:
        """From the Y that was projected last. Until the error is promising it must halve at each step, on average."""
        squares = self.squares
        yield squares.seconds
        anderson = Anderson(squares.size, MEMORY, LONGEST_LEAP)
        W, X = self._parts(subspace, Y)
        first_error = HOMOGENEOUS_ERROR if self.is_short_cut else FIRST_ERROR
        best = W, subspace.unknowns
        least = math.inf
        record = math.inf  # the error at its latest halving,
        waited = 0  # and the steps since then
        for count in itertools.count():
            change = squares.absolute(W - X) - Y
            error = norm(change) + subspace.residual
            if error < least:
                least = error
                best = W, subspace.unknowns
            waited += 1
            if error < record / 2:
                record = error
                waited = 0
            if not (self.is_patient or least < max(first_error / 2**count, PROMISING) * norm(W)):
                return None
            if least < PROMISING * norm(W) and not waited:
                self.credit = CREDIT * self.spent
            rounding = subspace.rounding + UNIT * math.sqrt(squares.size)  # the second is that of |W - X|
            if error <= CONVERGED * rounding or waited > (1 if least < USABLE * rounding else PATIENCE):
                break

            if waited == PATIENCE // 2:
                anderson.forget()
            step = RELAXATION * change
            plain = anderson.rejects(step)
            Y = anderson.next(Y, step) if plain is None else plain
            W, X = yield from self._split(subspace, Y, min(ROUGH, FORCING * error))
            yield squares.seconds + squares.test_seconds + VECTORS * SCATTERED * squares.size
            if not norm(W) > SHORT or squares.exceeds(X, min(ROUGH, error)):
                return None
        if not least < USABLE * rounding:
            return None
        W, subspace.unknowns = best
        self.credit = math.inf
        return (yield from self._finished(subspace, W))

    def _finished(self, subspace: Subspace, W: Floats) -> Generator[float, None, Exposure]:
        """The face is implied if W annihilates a random element of the complement.

        Otherwise the way back multiplies W by 1e7 or so. Then alternating projections, on the matrices of its rank and
        on N, take out the rounding error of Y, which is the larger.
        """
        squares = self.squares
        _, X = yield from self._split(subspace.afresh(), squares.random(), NULL)
        is_implied = squares.product_norm(W, X) < CLEAR * norm(W)
        for _ in range(0 if is_implied else ALTERNATIONS):
            yield squares.seconds
            subspace = subspace.with_y_alone() if subspace.of_slack else subspace
            W, X = yield from self._split(subspace, squares.truncated(W, NULL), 0)
        return Exposure(subspace.of_slack, squares.on_triangles(W), subspace.coefficients, is_implied)
