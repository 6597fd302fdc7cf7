"""Everything that is decided before the first iteration of an attempt: the units, the reductions and the method."""

import math
from dataclasses import dataclass, replace

from chompack.caching import cached
from smcp.driver.units import Units
from smcp.methods import registry
from smcp.methods.protocol import Cost, Method, Task
from smcp.presolve import Reduction
from smcp.problem import Problem
from smcp.runtime.limits import LimitError
from smcp.scaling.constraints import Constraints
from smcp.scaling.noise import Denoised, denoised
from smcp.scaling.unfolded import Unfolded
from smcp.settings import Settings


@dataclass(eq=False)
class Plan:
    """Each stage is computed when it is first needed, and `replace` makes the next attempt's plan."""

    problem: Problem
    settings: Settings
    algorithm: type[Method] | None = None  # in place of the one that the settings name
    cautious: bool = False
    units: Units = None  # type: ignore[assignment]  # made once, and handed on

    def __post_init__(self) -> None:
        self.units = self.units or Units(denoised(self.problem))
        extended = self.settings.precision == "extended"
        self.kind = self.algorithm or (registry.extended() if extended else registry.method(self.settings.method))

    def with_noise(self) -> "Plan":
        """The first plan of a solve that takes every entry for data."""
        return replace(self, units=Units(Denoised(Unfolded(Constraints(self.problem)))))

    @cached
    def reduction(self) -> Reduction:
        reduction = self.units.reduction if self.kind.rescalable else self.units.unchanged
        return self.kind.presolve(reduction, self.cautious) if self.settings.presolve else reduction

    @cached
    def method(self) -> Method:
        scales = self.units.scales if self.kind.rescalable else self.units.no_scales
        problem, dualised = self.reduction.problem, self.reduction.dualised
        return self.kind(Task(problem, self.settings, scales, dualised, self.cautious))

    @cached
    def cost(self) -> Cost:
        try:
            return Cost(0.0, 0.0) if self.reduction.certificate else self.method.estimate()
        except LimitError as refusal:
            return Cost(math.inf, math.inf, str(refusal))

    @property
    def notes(self) -> list[str]:
        return [*filter(None, [self.units.denoised.note]), *self.reduction.notes]
