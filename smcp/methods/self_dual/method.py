"""The self-dual method as the driver sees it. Its iteration is `_kernels/loop.pyx`."""

import math
from collections.abc import Iterator
from functools import partial

from chompack.arrays import dot
from chompack.caching import cached
from smcp.cones.product import Product
from smcp.kkt._kernels.refinement import Refined
from smcp.methods.interior._kernels.iterate import Iterate
from smcp.methods.interior.method import InteriorPoint
from smcp.methods.interior.variables import Variables
from smcp.methods.protocol import Candidate
from smcp.methods.self_dual import parameters as p
from smcp.methods.self_dual._kernels.loop import Loop
from smcp.methods.self_dual._kernels.newton import Newton, System
from smcp.methods.self_dual.polish import Polish
from smcp.methods.self_dual.start import starting_point
from smcp.point import ColdStart


class SelfDual(InteriorPoint):
    _latest: Polish | None = None  # while the driver looks at the loop's own iterate

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.blocks.name

    @property
    def precision(self) -> str:  # type: ignore[override]
        return "extended" if self.traits.extended else "double"

    @cached
    def solver(self) -> Refined:
        """A solver that the user has named stays in double precision."""
        return self.choice.solver(may_draft=self.choice.is_free)

    @property
    def stride(self) -> int:
        """How many iterations may pass before the interpreter looks at the clock, and for Ctrl-C."""
        seconds = self.choice.first.seconds + p.CORRECTORS_A_STEP * self.choice.corrector_seconds
        return math.ceil(p.UNATTENDED_SECONDS / seconds)

    def system(self, guess: Variables | None) -> System | None:
        """The Newton system at the first point, if there is one."""
        program = self.vectorisation.program
        point = starting_point(program, guess, is_cold=isinstance(self.start, ColdStart))
        return None if point is None else Newton(Iterate(program, point), self.solver)

    def follow(self, guess: Variables | None) -> Iterator[Candidate]:
        newton = self.system(guess)
        if newton is None:
            return
        program = self.vectorisation.program
        loop = Loop(newton, self.estimator, partial(_is_eccentric, program.cone))
        stride = self.stride
        is_brief = stride > 1 and self.choice.iteration_seconds < p.BRIEF_SECONDS
        exchanged = self.blocks.reduction.dualised
        earlier = partial(self._earlier, loop)
        if stride == 1 or not loop.pass_over(self.attention):
            yield self.candidate(loop.reading, loop.iterate.point)
        while True:
            has_stepped = False
            try:
                has_stepped = loop.run(self.attention, stride, is_brief)
            finally:
                passed = loop.take_passed(exchanged)
                if passed and not has_stepped:  # the driver has yet to see where the loop stands
                    yield self.candidate(loop.reading, loop.iterate.point)._replace(passed=passed[:-1])
            if not has_stepped:
                return
            self._latest = Polish(program, newton, loop) if isinstance(newton, Newton) else None
            yield self.candidate(loop.reading, loop.iterate.point)._replace(passed=passed, earlier=earlier)
            self._latest = None

    def _earlier(self, loop: Loop) -> Candidate:
        return self.candidate(loop.earlier_reading, loop.earlier_point)

    def may_lack_interior(self) -> tuple[bool, bool]:
        return self._latest.may_lack_interior() if self._latest else (False, False)

    def polished(self) -> Candidate | None:
        point = None if self._latest is None else self._latest.polished()
        return None if point is None else self.candidate_at(point, step=1.0)


def _is_eccentric(cone: Product, point: Variables) -> bool:
    """mu times the mu of the conjugate pair is 1 on the central path, and greater elsewhere."""
    conjugates = dot(cone.interior(point.s).inverse, cone.conjugate(point.z).point)
    return dot(point.s, point.z) * conjugates / cone.degree**2 > 1 + p.CENTRAL
