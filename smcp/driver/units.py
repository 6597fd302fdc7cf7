"""The problem in the units of one attempt: without noise, its cones balanced, and its far data scaled down."""

from dataclasses import dataclass

from chompack.arrays import Floats
from chompack.caching import cached
from smcp.presolve import Reduction
from smcp.presolve.reduction import Rule, Step
from smcp.presolve.rules import balance
from smcp.presolve.rules.rescale import rescale
from smcp.problem import Problem
from smcp.runtime import parallel
from smcp.scaling._kernels.outliers import Outliers
from smcp.scaling.constraints import Constraints
from smcp.scaling.equilibration import Scales, equilibrated, with_unit_objectives
from smcp.scaling.noise import Denoised


@dataclass(eq=False)
class Units:
    """The defaults are those of the first attempt, and `replace` makes the next one's."""

    denoised: Denoised
    level: int = 0  # which of the guesses of `Outliers`
    exponents: Floats | None = None  # that balance the cones, in place of those that the data suggests
    drift: bool = False  # whether the scales may drift along a chain
    parts: tuple[Rule, ...] = ()  # that keep only what one side's certificates need

    @cached
    def unchanged(self) -> Reduction:
        return Reduction(self.denoised.constraints.problem)

    @cached
    def balancing(self) -> Floats:
        return balance.by_data(self.denoised.constraints) if self.exponents is None else self.exponents

    @cached
    def _balanced(self) -> Reduction:
        parallel.checkpoint()
        step = balance.balance(self.denoised.constraints, self.balancing)
        return _followed(self.unchanged, step).then(*self.parts)

    @cached
    def outliers(self) -> Outliers:
        problem = self._balanced.problem
        stated = self.denoised.constraints.stated
        parallel.checkpoint()
        constraints = stated if problem is stated.problem else Constraints.of(problem)
        return Outliers(constraints, *constraints.natural_scales(self.drift))

    @cached
    def _rescaling(self) -> Step | None:
        scales = self.outliers.rescaled(self.level)
        return None if scales is None else rescale(self.outliers.constraints, *scales)

    @cached
    def reduction(self) -> Reduction:
        return _followed(self._balanced, self._rescaling)

    def scales(self, problem: Problem) -> Scales:
        """Equilibration would undo a rescaling."""
        if self._rescaling:
            ones = self.no_scales(problem)
            return with_unit_objectives(ones.constraints, ones.groups, ones.column)
        constraints = original = self.outliers.constraints
        if problem is not original.problem:
            constraints = Constraints.of(problem)
            constraints.inherit_fit(original)
        return equilibrated(constraints, self.drift)

    def no_scales(self, problem: Problem) -> Scales:
        return Scales.none(Constraints.of(problem))


def _followed(reduction: Reduction, step: Step | None) -> Reduction:
    return reduction if step is None else reduction.then(lambda _: step)
