"""The program on whose central path a derivative is taken: that of the problem as stated, or of its dual.

Presolve maps points and not tangents, so none of its other reductions is made. Outside a form, s and z hold plain
matrix entries on the rows of the form's `cones`, whose pattern is the problem's with whatever the cones fill in.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from chompack.arrays import Floats, Indices, ones
from smcp.algebra.filling import completed_multiplier, filled, positions
from smcp.algebra.triangles import lookup, on_pattern
from smcp.errors import OutOfMemoryError
from smcp.interfaces.cvxpy_data import has_same_numbers
from smcp.kkt.choice import Choice
from smcp.kkt.protocol import Solution
from smcp.methods.protocol import Task
from smcp.methods.self_dual.method import SelfDual
from smcp.point import Point, origin
from smcp.presolve import Reduction
from smcp.presolve.reduction import Step
from smcp.presolve.restriction import Restriction
from smcp.presolve.rules.dependent import drop_dependent_equalities, drop_dependent_variables
from smcp.presolve.rules.dualise import Dual, cheaper_dual
from smcp.problem import Cones, Problem
from smcp.runtime.memory import available_bytes, in_units
from smcp.scaling.constraints import Constraints
from smcp.scaling.equilibration import Scales, equilibrated
from smcp.settings import Settings

MethodOf = Callable[[Problem], SelfDual]


class Sides(NamedTuple):
    """The right sides of the KKT system in `kkt/protocol.py`."""

    x: Floats
    y: Floats
    z: Floats


class Form(Protocol):
    cones: Cones
    rows: Indices  # of those cones, for each row of the problem
    method: SelfDual  # which lends its program and its KKT solver
    start: Solution  # the solver's point, in the program
    units: Solution  # of each entry, in which the program is equilibrated
    unit: float  # of the objective and of mu, likewise
    has_dropped: bool  # dependent variables or equalities

    def inward(self, sides: Sides) -> Sides:
        """The program's right sides."""

    def outward(self, d: Solution, sides: Sides | None) -> Solution:
        """The problem's solution for these sides of its own, from the program's. None stands for zeros."""

    def point(self, variables: Solution) -> Solution:
        """The problem's, from the program's."""


class Forms:
    """Makes the cheaper form. For problems with one pattern, it makes each choice once."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._dual: tuple[Problem, Dual | None] | None = None  # the latest, with its problem
        self._solvers: dict[tuple[int, ...], str] = {}  # the KKT solver, by the sizes of the program

    def of(self, problem: Problem, point: Point, independent: bool) -> Form:
        """If `independent`, dependent variables and equalities are sought, and held at zero."""
        dual = self._dual_of(problem)
        if dual is None:
            return Stated(problem, point, self._method, independent)
        return Dualised(problem, dual, point, self._method, independent)

    def _dual_of(self, problem: Problem) -> Dual | None:
        """Only its matrices are used. With a cost on every variable none is idle, and its blocks are dense."""
        if not problem.cones.order:
            return None
        if (latest := self._dual) is not None and _sizes(latest[0]) == _sizes(problem):
            earlier, dual = latest
            if dual is None or _have_same_matrices(earlier, problem):
                return dual
        dual = cheaper_dual(replace(problem, c=ones(len(problem.c))))
        if dual is not None and (dual.mirrors.any or not dual.problem.cones.is_dense):
            dual = None
        self._dual = problem, dual
        return dual

    def _method(self, problem: Problem) -> SelfDual:
        """On the blocks as they are: neither converted to their cliques nor taken as Hermitian."""
        plain = replace(problem, embedded=False) if problem.embedded else problem

        def scales(own: Problem) -> Scales:
            constraints = Constraints.of(own)
            if own is plain:
                constraints.recall_fit(problem)
            return equilibrated(constraints)

        method = SelfDual(Task(plain, self.settings, scales))
        method.blocks.conversion = None
        if known := self._solvers.get(_sizes(problem)):
            method.choice = Choice(method.vectorisation.program, known)
            method.choice.is_free = self.settings.kkt == "auto"  # then it keeps its successors
            return method
        cost = method.estimate()
        if cost.obstacle:
            raise OutOfMemoryError(
                f"the derivative needs {in_units(cost.memory)} for the interior-point method's cones and its matrix "
                f"of order {len(problem.c) + len(problem.b):,}, and there is {in_units(available_bytes())}"
            )
        self._solvers[_sizes(problem)] = method.choice.first.name
        return method


def _drop_unused(problem: Problem) -> Step | None:
    """Variables and equalities without a coefficient, which the search for dependencies does not expect."""
    counts = sum(np.diff(matrix.indptr) for matrix in (problem.G, problem.A, problem.P) if matrix is not None)
    variables = np.flatnonzero(counts == 0)
    equalities = np.flatnonzero(np.bincount(problem.A.indices, minlength=len(problem.b)) == 0)
    if not (len(variables) or len(equalities)):
        return None
    restriction = Restriction(problem, variables=variables, equalities=equalities)
    return Step(restriction.problem, restriction.undo, "", carry=restriction.carry)


def _have_same_matrices(first: Problem, second: Problem) -> bool:
    same_pattern = np.array_equal(first.cones.row, second.cones.row)
    return same_pattern and has_same_numbers(first, replace(second, c=first.c, h=first.h, b=first.b))


def _sizes(problem: Problem) -> tuple[int, ...]:
    return *problem.G.shape, len(problem.b), problem.G.nnz, problem.A.nnz, 0 if problem.P is None else problem.P.nnz


class Stated:
    def __init__(self, problem: Problem, point: Point, method: MethodOf, independent: bool) -> None:
        self.variables = len(problem.c)
        self.equalities = len(problem.b)
        self.kept_x: Indices | slice = slice(None)
        self.kept_y: Indices | slice = slice(None)
        self.has_dropped = False
        if independent:
            problem, point = self._without_dependent(problem, point)
        self.method = method(problem)
        vectorisation = self.method.vectorisation
        self.start = vectorisation.variables(point)

        rows = vectorisation.rows
        every = np.arange(vectorisation.cone.size)
        self.cones = problem.cones
        self.rows = every
        self.source: Indices | slice = slice(None)  # the program's row for each row of the cones
        if not rows.are_unmoved:
            matrix_rows, i, j = rows.entries
            self.cones = replace(problem.cones, row=i, col=j)
            self.source = np.concatenate([every[rows.of_vectors], matrix_rows])
            number = np.empty_like(every)
            number[self.source] = every
            self.rows = number[rows.destination]

        scales = vectorisation.scales
        self.unit = scales.bound * scales.cost
        self.units = Solution(
            x=ones(self.variables),
            y=ones(self.equalities),
            s=(scales.bound / (vectorisation.row_scale * vectorisation.packing))[self.source],
            z=(scales.cost * vectorisation.row_scale / vectorisation.packing)[self.source],
        )
        self.units.x[self.kept_x] = scales.column * scales.bound
        self.units.y[self.kept_y] = vectorisation.equality_scale * scales.cost

    def _without_dependent(self, problem: Problem, point: Point) -> tuple[Problem, Point]:
        reduction = Reduction(problem).then(_drop_unused, drop_dependent_variables, drop_dependent_equalities)
        reduced = reduction.problem
        kept = reduction.undo(replace(origin(reduced), x=ones(len(reduced.c)), y=ones(len(reduced.b))))
        self.kept_x = np.flatnonzero(kept.x)
        self.kept_y = np.flatnonzero(kept.y)
        self.has_dropped = bool(reduction.steps)
        return reduced, reduction.carry(point)

    def inward(self, sides: Sides) -> Sides:
        z = np.empty(len(sides.z))
        z[self.source] = sides.z / self.units.s
        x = sides.x * self.units.x / self.unit
        y = sides.y * self.units.y / self.unit
        return Sides(x[self.kept_x], y[self.kept_y], z)

    def outward(self, d: Solution, sides: Sides | None) -> Solution:
        x = np.zeros(self.variables)
        y = np.zeros(self.equalities)
        x[self.kept_x] = d.x
        y[self.kept_y] = d.y
        units = self.units
        return Solution(x * units.x, y * units.y, d.s[self.source] * units.s, d.z[self.source] * units.z)

    def point(self, variables: Solution) -> Solution:
        return self.outward(variables, None)


class Dualised:
    """For matrix variables that came entry by entry. `Dual` has the notation.

    The KKT system is that of a problem with c = -bx, b = by and h = bz, so its sides pass to the dual as data does.
    """

    def __init__(self, problem: Problem, dual: Dual, point: Point, method: MethodOf, independent: bool) -> None:
        whole = filled(problem)
        self.dual = dual
        self.cones = cones = whole.cones
        self.rows = np.append(np.arange(cones.vector_rows), positions(cones, problem.cones.row, problem.cones.col))
        self.data = Sides(-whole.c, whole.b, whole.h)
        data = self._dual_sides(self.data)

        s = np.concatenate([point.s, lookup(point.S, cones.row, cones.col)[0]])
        z = completed_multiplier(cones, point)
        w = np.concatenate([cones.multiplicity * z, point.y, point.x[dual.quadratic]])[dual.others]
        start = Point(w, point.x[dual.free], point.z, point.s, on_pattern(cones, z), on_pattern(cones, s))
        self.inner = Stated(replace(dual.problem, c=-data.x, b=data.y, h=data.z), start, method, independent)
        self.method = self.inner.method
        self.start = self.inner.start
        self.has_dropped = self.inner.has_dropped

        of_w, of_free, of_z, of_s = self.inner.units
        of_x = abs(dual.R[:, : len(of_s)]) @ of_s
        of_x[dual.free] = of_free
        self.units = Solution(of_x, of_w[dual.equalities], of_s, of_z)
        self.unit = self.inner.unit

    def _stacked(self, sides: Sides) -> Floats:
        return np.concatenate([sides.z, sides.y, np.zeros(len(self.dual.quadratic))])

    def _dual_sides(self, sides: Sides) -> Sides:
        dual = self.dual
        r = self._stacked(sides)
        gain = dual.R.T @ sides.x
        x = (dual.M @ (dual.R @ r) - r)[dual.others]
        y = (dual.M.T @ gain - sides.x)[dual.free]
        return Sides(x, y, gain[: len(sides.z)] / self.cones.multiplicity)

    def inward(self, sides: Sides) -> Sides:
        return self.inner.inward(self._dual_sides(sides))

    def outward(self, d: Solution, sides: Sides | None) -> Solution:
        dual = self.dual
        w, free, z, s = self.inner.outward(d, None)
        v = np.zeros(len(self.data.x))
        v[dual.free] = free
        residual = (0.0 if sides is None else self._stacked(sides)) - dual.M @ v
        residual[: len(s)] -= s
        return Solution(v + dual.R @ residual, w[dual.equalities], s, z)

    def point(self, variables: Solution) -> Solution:
        return self.outward(variables, self.data)
