"""The two sides of a problem as the search sees them. On each, a lower `cost` is a better bound."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from chompack.arrays import Floats, Indices, dot
from chompack.caching import cached
from smcp._kernels.factors import entries
from smcp.algebra.completions import completed_entries
from smcp.algebra.triangles import entry_columns, is_on_pattern, lookup, on_pattern, with_values
from smcp.point import Point
from smcp.problem import Problem
from smcp.proof.data import Data
from smcp.proof.equations import Equations
from smcp.proof.intervals import Intervals
from smcp.proof.sides import DualProof, PrimalProof, dual_matrix
from smcp.verification.projection import Projection, axis_rows, reach, spread

LEAST_DIAGONAL = 1e-6  # of its depth: the size of a diagonal entry that a projection on the cone has left at zero
NEARLY_DEFINITE = 1e-6  # of its diagonal. So much outweighs the rounding that a proof of definiteness allows for
MOST_SIEVED = 3  # equations, as each costs a factorisation
NO_FILL = np.zeros(0, np.intp), np.zeros(0, np.intp)


class Candidate(NamedTuple):
    """The unknowns of a side's equations. For the side of z, also what shows its blocks to have a completion."""

    v: Floats
    fill: Floats = np.zeros(0)
    factor: Floats | None = None

    def towards(self, other: "Candidate", step: float) -> "Candidate":
        shares = (1 - step, self.factor), (step, other.factor)
        factors = [np.sqrt(share) * factor for share, factor in shares if factor is not None]
        return Candidate(
            self.v + step * (other.v - self.v),
            self.fill + step * (other.fill - self.fill),
            np.hstack(factors) if factors else None,
        )


class Side(Protocol):
    """One side near a point. `depths` is a vector like h, inside the cone, that is as large as the side's terms."""

    point: Point

    def __init__(self, data: Data, point: Point) -> None: ...

    @property
    def start(self) -> Candidate:
        """The point itself, moved onto the equations."""

    def is_flat(self) -> bool:
        """Whether one constraint alone shows that no feasible point is inside the cone."""

    def guesses(self) -> Iterator[Candidate]:
        """Points that take no solve, and may be further inside the cone."""

    def candidate(self, point: Point) -> Candidate | None:
        """Another point on the equations, if it can be mixed with this one."""

    def estimate(self, candidate: Candidate) -> float:
        """Its cost, in plain arithmetic."""

    def cost(self, candidate: Candidate) -> float:
        """A proved upper bound on the cost of a feasible point. Otherwise `Unproved` is raised."""

    def shifted(self, share: float) -> Problem:
        """The problem with this side's cone moved inwards by a share of the depths."""

    def unshifted(self, point: Point, share: float) -> Point:
        """A point of that problem as one of this."""

    def excess(self, ray: Point) -> float:
        """Of a certificate that that problem is infeasible, whose objective is -1, the objective in this one."""


class PrimalSide:
    def __init__(self, data: Data, point: Point) -> None:
        self.data = data
        self.point = point
        problem = self.problem = data.problem
        self.proof = PrimalProof(data, np.ones(len(point.x)))
        if len(problem.b):
            adapted = PrimalProof(data, reach(self.proof.equations.M.middle, problem.b, point.x))
            if _is_usable(adapted.equations, self.proof.equations.active):
                self.proof = adapted
        self.projection = Projection(self.proof.equations)

    @cached
    def start(self) -> Candidate:
        return self.candidate(self.point)

    def candidate(self, point: Point) -> Candidate:
        return Candidate(self.projection.of(point.x))

    def is_flat(self) -> bool:
        """A row on the cone's axis that is zero whatever x is."""
        problem = self.problem
        is_used = problem.h != 0
        is_used[problem.G.indices] = True
        return not is_used[axis_rows(problem.cones)].all()

    def guesses(self) -> Iterator[Candidate]:
        """The step that changes the slack most nearly by the depths."""
        cones = self.problem.cones
        weights = np.sqrt(cones.multiplicity) / spread(cones, self.depths[axis_rows(cones)])
        columns = Equations(self.data.G, Intervals.exact(self.problem.c), weights)
        yield Candidate(self.projection.of(self.start.v - Projection(columns).fit(self.depths)))

    def estimate(self, candidate: Candidate) -> float:
        return dot(self.problem.c, candidate.v) + _quadratic(self.problem, candidate.v) + self.problem.offset

    def cost(self, candidate: Candidate) -> float:
        return self.proof.upper_bound(candidate.v)

    def shifted(self, share: float) -> Problem:
        return replace(self.problem, h=self.problem.h - share * self.depths)

    def unshifted(self, point: Point, share: float) -> Point:
        return point

    def excess(self, ray: Point) -> float:
        problem = self.problem
        return dot(problem.h, problem.cones.multiplicity * _multiplier(problem, ray)) + dot(problem.b, ray.y)

    @cached
    def depths(self) -> Floats:
        problem = self.problem
        terms = abs(problem.h) + with_values(problem.G, abs(problem.G.data)) @ abs(self.point.x)
        return _depths(problem, terms, _multiplier(problem, self.point))


class DualSide:
    def __init__(self, data: Data, point: Point) -> None:
        self.data = data
        self.point = point
        problem = self.problem = data.problem
        self.fill = _fill(problem, point)[0]
        self.axis = axis_rows(problem.cones)
        M = dual_matrix(data).middle
        v = self._unknowns(point)
        sizes = reach(M, problem.c, v)
        if not problem.h.any():  # a ray
            sizes[v == 0] = 0
        own = v[self.axis].clip(0)
        in_blocks = slice(problem.cones.vector_cones, None)
        own[in_blocks] += LEAST_DIAGONAL * self.depths[self.axis[in_blocks]]
        sizes[: len(problem.h)] = spread(problem.cones, np.sqrt(own) * np.sqrt(np.maximum(own, sizes[self.axis])))
        self.proof = DualProof(data, sizes, self.fill)
        if not _is_usable(self.proof.equations, problem.c != 0):
            self.proof = DualProof(data, np.ones(len(v)), self.fill)
        self.projection = Projection(self.proof.equations)

    @cached
    def start(self) -> Candidate:
        point = self.point
        return Candidate(self.projection.of(self._unknowns(point)), _fill(self.problem, point)[1], point.factor)

    def candidate(self, point: Point) -> Candidate | None:
        v = self.projection.of(self._unknowns(point))
        if self.point.factor is not None:
            return None if point.factor is None else Candidate(v, factor=point.factor)
        return Candidate(v, completed_entries(point, *self.fill) if point.partial else lookup(point.Z, *self.fill)[0])

    def is_flat(self) -> bool:
        """An equation F.Z = 0 in which F is semidefinite, and fills the triangle of its diagonal entries."""
        problem = self.problem
        cones = problem.cones
        G = problem.G
        on_diagonal = np.zeros(len(problem.h))
        on_diagonal[self.axis[cones.vector_cones :]] = 1
        signs = with_values(G, np.sign(G.data)).T @ on_diagonal
        lengths = np.diff(G.indptr)
        is_alone = np.diff(self.proof.equations.M.middle.indptr) == lengths
        is_full = lengths == abs(signs) * (abs(signs) + 1) / 2
        for j in np.flatnonzero((problem.c == 0) & (signs != 0) & is_alone & is_full)[:MOST_SIEVED]:
            column = np.sign(signs[j]) * G[:, [j]].toarray().ravel() * (1 + NEARLY_DEFINITE * on_diagonal)
            vector, blocks = np.split(column, [cones.vector_rows])
            if not vector.any() and self.data.pattern.is_semidefinite(Intervals.exact(blocks)):
                return True
        return False

    def guesses(self) -> Iterator[Candidate]:
        """The points of the equations nearest to the multiple of the depths that meets them best, and to the depths."""
        equations = self.proof.equations
        v = self.start.v.copy()
        v[: len(self.depths)] = 0
        missing = np.ldexp(equations.residual(v).middle, equations.column_exponent)
        image = np.ldexp(self.problem.G.T @ self.depths, equations.column_exponent)
        multiple = -np.divide(dot(missing, image), dot(image, image))
        for scale in (multiple, 1.0) if 0 < multiple < np.inf else (1.0,):
            anchor = np.append(scale * self.depths, v[len(self.depths) :])
            yield Candidate(self.projection.of(anchor), np.zeros(len(self.start.fill)))

    def estimate(self, candidate: Candidate) -> float:
        problem = self.problem
        sides = np.append(problem.h, problem.b)
        return dot(sides, candidate.v[: len(sides)]) + _quadratic(problem, candidate.v[len(sides) :]) - problem.offset

    def cost(self, candidate: Candidate) -> float:
        return -self.proof.lower_bound(candidate.v, candidate.fill, candidate.factor)

    def shifted(self, share: float) -> Problem:
        return replace(self.problem, c=self.problem.c + share * (self.problem.G.T @ self.depths))

    def unshifted(self, point: Point, share: float) -> Point:
        cones = self.problem.cones
        shift = share * self.depths
        z = point.z + shift[: cones.vector_rows]
        if point.factor is not None:
            return replace(point, z=z, Z=on_pattern(cones, _multiplier(self.problem, point) + shift))
        Z = point.Z.copy()
        Z.setdiag(Z.diagonal() + shift[self.axis[cones.vector_cones :]])
        return replace(point, z=z, Z=Z.sorted_indices())

    def excess(self, ray: Point) -> float:
        return dot(self.problem.c, ray.x)

    @cached
    def depths(self) -> Floats:
        problem = self.problem
        return _depths(problem, abs(_multiplier(problem, self.point)), problem.h - problem.G @ self.point.x)

    def _unknowns(self, point: Point) -> Floats:
        problem = self.problem
        z = problem.cones.multiplicity * _multiplier(problem, point)
        return np.concatenate([z, point.y] if problem.P is None else [z, point.y, point.x])


def _is_usable(equations: Equations, needed: np.ndarray) -> bool:
    return bool(equations.active[needed].all()) and equations.singular_value > 0


def _quadratic(problem: Problem, x: Floats) -> float:
    return 0.0 if problem.P is None else dot(x, problem.P @ x) / 2


def _multiplier(problem: Problem, point: Point) -> Floats:
    """z and Z as a vector like h."""
    cones = problem.cones
    if point.factor is not None and not is_on_pattern(point.Z, cones):
        return np.append(point.z, entries(cones.row, cones.col, np.ascontiguousarray(point.factor)))
    return np.append(point.z, lookup(point.Z, cones.row, cones.col)[0])


def _fill(problem: Problem, point: Point) -> tuple[tuple[Indices, Indices], Floats]:
    """The places and the values of the entries that Z stores beyond the problem's pattern."""
    if point.factor is not None or problem.cones.is_dense:
        return NO_FILL, np.zeros(0)
    row = point.Z.indices.astype(np.intp)
    col = entry_columns(point.Z)
    beyond = ~lookup(on_pattern(problem.cones, problem.h), row, col)[1]
    return (row[beyond], col[beyond]), point.Z.data[beyond]


def _depths(problem: Problem, terms: Floats, prices: Floats) -> Floats:
    """On the cone's axis, each row's terms and a floor. The floor is their mean, or less in a row where the other
    side's variable would make that cost more than a row's share of the objective."""
    axis = axis_rows(problem.cones)
    own = terms[axis]
    price = abs(prices[axis])
    count = max(len(axis), 1)
    floor = np.full(len(axis), own.sum() / count or 1.0)
    share = dot(own, price) / count
    if share > 0:
        floor = np.minimum(floor, share / price)
    depths = np.zeros(len(terms))
    depths[axis] = own + floor
    return depths
