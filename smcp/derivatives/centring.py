"""Reach a point of the central path from a solver's last point, which need be neither central nor interior."""

from collections.abc import Iterator

from chompack.arrays import norm
from smcp.derivatives._kernels.path import Path
from smcp.derivatives.forms import Form
from smcp.methods.interior._kernels.iterate import Iterate
from smcp.methods.interior.variables import Variables
from smcp.runtime import parallel

RESIDUAL = 1e-8  # the most that the relative residuals should be left at. They fall with a lower gap
WARM_STEPS = 12  # from a point near the path, after which one further inside is the better start
STEPS = 60  # from any other
LAG = 100  # a point is a start as it is if its residual is within this multiple of its gap, and mu need rise no more
DEEPER = 100  # each push into the cones is so many times the last
DEEPEST = 1e3  # where the program's units make 1 a cold start


class Centring:
    """It measures mu by the `gap`: s'z over the size of the objective's terms, in the program's units."""

    def __init__(self, form: Form) -> None:
        method = form.method
        self.cone = method.vectorisation.cone
        self.start = Variables(*form.start, 1.0, 0.0)
        iterate = Iterate(method.vectorisation.program, self.start)
        self.path = Path(iterate, method.choice.solver())
        self.call_seconds = method.call_seconds
        self.mu_of_unit_gap = iterate.value_size / max(self.cone.degree, 1)
        self.first_gap = abs(iterate.relative_gap)
        self.first_residual = self.path.residual
        self.is_on_path = False

    def reach(self, gap: float, tolerance: float) -> bool:
        """From the present point, or else from starts that lie deeper and deeper in the cones."""
        if self.is_on_path and gap <= LAG * self.path.mu / self.mu_of_unit_gap and self.advance(gap, tolerance):
            return True
        for point, steps in self._starts(gap):
            if self.path.move_to(point) and self.advance(gap, tolerance, steps):
                return True
        return False

    def advance(self, gap: float, tolerance: float, steps: int = WARM_STEPS) -> bool:
        """From the present point alone."""
        with parallel.wide(self.call_seconds):
            self.is_on_path = self.path.follow(gap * self.mu_of_unit_gap, min(gap, RESIDUAL), tolerance, steps)
        return self.is_on_path

    def _starts(self, gap: float) -> Iterator[tuple[Variables, int]]:
        start = self.start
        if max(self.first_residual, gap) <= LAG * self.first_gap or not self.cone.degree:
            yield start, WARM_STEPS
        identity = self.cone.identity()
        length = norm(identity) or 1.0
        s_size = 1 + norm(start.s) / length
        z_size = 1 + norm(start.z) / length
        push = min(max(gap, self.first_gap, self.first_residual), 1.0)
        while push <= DEEPEST:
            yield start._replace(s=start.s + push * s_size * identity, z=start.z + push * z_size * identity), STEPS
            push *= DEEPER
