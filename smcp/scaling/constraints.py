"""All of a problem's constraints as one matrix, and the scalings of its rows that keep the cones."""

from typing import ClassVar
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask
from chompack.caching import cached
from smcp._kernels.compressed import Compressed
from smcp.algebra.triangles import from_arrays
from smcp.problem import Problem
from smcp.scaling._kernels import assembly, equilibration
from smcp.scaling._kernels.curtis_reid import Fit
from smcp.scaling._kernels.fingerprints import origins
from smcp.scaling._kernels.grouped import Grouped
from smcp.scaling._kernels.log_equations import Equations
from smcp.scaling._kernels.rows import stated_rows
from smcp.scaling.families import other_cones


class Constraints(Grouped):
    """M = [G; A] and r = [h; b]. Each *group* of rows has a scale d. A row takes d[first]^share d[second]^(1-share).

    A linear row, an equality and a cone of the vector rows are a group each. So is each index of a semidefinite block,
    where the entry (i, j) lies between two groups. Operators have the groups, but no M.
    """

    _alive: ClassVar[WeakValueDictionary[int, "Constraints"]] = WeakValueDictionary()
    _fits: ClassVar[WeakKeyDictionary[Problem, Fit]] = WeakKeyDictionary()  # the latest of each problem

    matrix: sparse.csc_array
    parts: tuple[Compressed, Compressed] | None = None  # G and A

    @classmethod
    def of(cls, problem: Problem) -> "Constraints":
        """The latest ones in use, if there are any: their scales are dear. Each solve begins with new ones."""
        return cls._alive.get(id(problem)) or cls(problem)

    def __init__(self, problem: Problem) -> None:
        table, groups = stated_rows(problem.cones, len(problem.b))
        for cone, rows in other_cones(problem.cones):
            table["identity"][rows] = cone.identity() > 0
        M = P = None
        if isinstance(problem.G, sparse.csc_array):
            self.parts = G, A = Compressed(problem.G), Compressed(problem.A)
            self.matrix = from_arrays((len(table), G.columns), *assembly.stacked(G, A)) if A.rows else problem.G
            M = Compressed(self.matrix) if A.rows else G
            P = None if problem.P is None else Compressed(problem.P)
        super().__init__(problem, table, groups, np.concatenate([problem.h, problem.b]), M, P)
        self._alive[id(problem)] = self  # only now, as another thread may be solving the same problem

    @property
    def indices(self) -> slice:
        """The groups of the semidefinite blocks."""
        cones = self.problem.cones
        return slice(cones.vector_cones, cones.vector_cones + cones.order)

    @property
    def first(self) -> Indices:
        return self.table["first"]

    @property
    def second(self) -> Indices:
        return self.table["second"]

    @property
    def share(self) -> Floats:
        return self.table["share"]

    @property
    def multiplicity(self) -> Floats:
        return self.table["multiplicity"]

    @property
    def identity(self) -> Mask:
        """The rows on which the cones' identity is positive."""
        return self.table["identity"]

    def leaders(self, dual: bool = False) -> Mask:
        """The rows of a slack, or of a multiplier, that give their group its size. They bound the others."""
        return self.table["leads"][:, int(dual)]

    @cached
    def row_lengths(self) -> Indices:
        return self.compressed.row_lengths()

    @cached
    def fit(self) -> Fit:
        fit = self._fits[self.problem] = Fit(Equations(self, hears_tiny_sides=False))
        return fit

    def recall_fit(self, solved: Problem) -> None:
        """Take the fit that a solve made of the same data, if there was one."""
        if (fit := self._fits.get(solved)) is not None:
            self.fit = fit

    def inherit_fit(self, original: "Constraints") -> None:
        """Presolve mostly just drops a few rows. Those that are left keep their units, and need no second fit."""
        if "fit" not in vars(self) and (groups := origins(self, original)) is not None:
            self.fit = original.fit.of_groups(groups)

    def natural_scales(self, drift: bool = False) -> tuple[Floats, Floats]:
        """Of the groups, those that undo the user's units; and of the columns, those that then give the length 1."""
        return self._drifting if drift else self._steady

    @cached
    def _steady(self) -> tuple[Floats, Floats]:
        return self.with_unit_columns(equilibration.natural_groups(self.fit.steady))

    @cached
    def _drifting(self) -> tuple[Floats, Floats]:
        return self.with_unit_columns(equilibration.natural_groups(self.fit.whole))

    def with_unit_columns(self, groups: Floats) -> tuple[Floats, Floats]:
        return groups, equilibration.unit_columns(self, groups, self.fit.whole)
