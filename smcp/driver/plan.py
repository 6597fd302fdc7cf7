"""Everything that is decided before the first iteration of an attempt: the units, the reductions and the method."""

import math
from dataclasses import dataclass, replace

from chompack.caching import cached
from smcp.driver.units import Units
from smcp.methods import registry
from smcp.methods.protocol import Cost, Method, Task
from smcp.presolve import Reduction
from smcp.presolve.sequence import in_plain_form
from smcp.presolve.symmetry.search import Search
from smcp.problem import Problem
from smcp.runtime.limits import LimitError
from smcp.runtime.memory import available_bytes, in_units
from smcp.scaling.constraints import Constraints
from smcp.scaling.noise import Denoised, denoised
from smcp.scaling.unfolded import Unfolded
from smcp.settings import Settings

COEFFICIENT_BYTES, ROW_BYTES = 60, 140  # of an earlier form: with its scales, and the way back to it


@dataclass(eq=False)
class Plan:
    """Each stage is computed when it is first needed, and `replace` makes the next attempt's plan."""

    problem: Problem
    settings: Settings
    algorithm: str | type[Method] | None = None  # in place of the one that the settings name
    cautious: bool = False
    units: Units = None  # type: ignore[assignment]  # made once, and handed on
    symmetry: Search | None = None  # one that has found something, if the plan is for the smaller problem

    def __post_init__(self) -> None:
        self.units = self.units or Units(denoised(self.problem))

    @property
    def method_name(self) -> str:
        """In the registry."""
        if isinstance(self.algorithm, str):
            return self.algorithm
        return registry.EXTENDED if self.settings.precision == "extended" else self.settings.method

    @cached
    def kind(self) -> type[Method]:
        return self.algorithm if isinstance(self.algorithm, type) else registry.method(self.method_name)

    @cached
    def is_free(self) -> bool:
        """Whether the user has left the method to us. To name a KKT solver or a precision is to name the method."""
        settings = self.settings
        return settings.method == settings.kkt == "auto" and settings.precision != "extended" and not self.algorithm

    def with_noise(self) -> "Plan":
        """The first plan of a solve that takes every entry for data."""
        return replace(self, units=Units(Denoised(Unfolded(Constraints(self.problem)))))

    @cached
    def seeks_symmetry(self) -> bool:
        """A method that is given outright has operators, and no data to search."""
        is_wanted = self.settings.symmetry and self.settings.presolve and self.algorithm is None
        return bool(is_wanted and self.symmetry is None and self.problem.cones.order)

    def search(self) -> Search:
        """For symmetry. None of its stages has been made."""
        return Search(in_plain_form(self._in_units).problem)

    @property
    def at_a_glance(self) -> Problem:
        """The problem whose sizes say how much work a method may take."""
        return self.symmetry.step.problem if self.symmetry and self.symmetry.step else self.problem

    @property
    def _in_units(self) -> Reduction:
        return self.units.reduction if self.kind.rescalable else self.units.unchanged

    @cached
    def reduction(self) -> Reduction:
        reduction = self._in_units if self.symmetry is None else in_plain_form(self._in_units).then(self.symmetry)
        return self.kind.presolve(reduction, self.cautious) if self.settings.presolve else reduction

    @cached
    def method(self) -> Method:
        scales = self.units.scales if self.kind.rescalable else self.units.no_scales
        problem, dualised = self.reduction.problem, self.reduction.dualised
        return self.kind(Task(problem, self.settings, scales, dualised, self.cautious))

    def release(self) -> None:
        """Let go of the method, with its arrays."""
        self.__dict__.pop("method", None)

    @property
    def least_work(self) -> float:
        try:
            return 0.0 if self.reduction.certificate else self.method.least_work()
        except LimitError:
            return 0.0

    @cached
    def cost(self) -> Cost:
        """The method's, with the memory of the forms that the problem has had on the way to it."""
        try:
            cost = Cost(0.0, 0.0) if self.reduction.certificate else self.method.estimate()
        except LimitError as refusal:
            return Cost(math.inf, math.inf, str(refusal))
        if not self.reduction.steps:
            return cost
        earlier = [self.problem, *(step.problem for step in self.reduction.steps[:-1])]
        memory = cost.memory + sum(map(_bytes_kept, earlier))
        if cost.obstacle or memory <= available_bytes():
            return cost._replace(memory=memory)
        need = f"the solve needs {in_units(memory)} and there is {in_units(available_bytes())}; try more memory"
        return cost._replace(memory=memory, obstacle=need)

    @property
    def form(self) -> tuple[str, ...]:
        """Two plans that agree in this, and in their units, would make the same iterations."""
        return self.method.name, *self.notes

    @property
    def notes(self) -> list[str]:
        return [*filter(None, [self.units.denoised.note]), *self.reduction.notes]


def _bytes_kept(problem: Problem) -> float:
    coefficients = problem.G.nnz + problem.A.nnz + (0 if problem.P is None else problem.P.nnz)
    return COEFFICIENT_BYTES * coefficients + ROW_BYTES * (len(problem.c) + len(problem.h) + len(problem.b))
