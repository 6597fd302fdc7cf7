"""Better points from the last factorisation, which the method cannot go on from."""

import numpy as np

from smcp.kkt.program import Program
from smcp.methods.interior.variables import Variables, combined
from smcp.methods.self_dual import parameters as p
from smcp.methods.self_dual._kernels.loop import Loop
from smcp.methods.self_dual._kernels.newton import Newton


class Polish:
    """The Newton system is that of the iterate before the loop's."""

    def __init__(self, program: Program, newton: Newton, loop: Loop) -> None:
        self.program = program
        self.newton = newton
        self.loop = loop

    def polished(self) -> Variables | None:
        if self.loop.may_restore:
            return self._restored()
        return self._balanced() if self.loop.may_balance else None

    def may_lack_interior(self) -> tuple[bool, bool]:
        """Of the slack and of the multiplier. Without an interior, a step that cancels the residual ends on the
        boundary, even if it also goes back along the central path.

        A residual that is far below mu has shown already that there is room.
        """
        cone, iterate = self.program.cone, self.loop.iterate
        room = p.CLEARLY_FEASIBLE * iterate.gap / max(cone.degree, 1)
        primal = (iterate.rz_norm + iterate.ry_norm) * (iterate.z_norm + iterate.y_norm) > room
        dual = iterate.rx_norm * iterate.x_norm > room
        if not (primal or dual):
            return False, False
        beyond = combined((1, iterate.point), (p.BEYOND, self._restoring()))
        primal = primal and not cone.contains(beyond.s)
        dual = dual and not cone.contains_dual(beyond.z)
        if not (primal or dual):
            return False, False
        outward = self._descending()
        for step in p.INWARD:
            point = combined((1, beyond), (-step, outward))
            primal = primal and not cone.contains(point.s)
            dual = dual and not cone.contains_dual(point.z)
        return primal, dual

    def _restored(self) -> Variables | None:
        """When only the residuals are left above the tolerance, cancel them.

        They may start far above mu, and fall little faster. Near a regular solution the correction lies among
        the large eigenvalues, so the point stays interior.
        """
        return self._if_interior(combined((1, self.loop.iterate.point), (1, self._restoring())))

    def _balanced(self) -> Variables | None:
        """When the iterates grow, halve the complementarity and keep the residuals.

        The complementarity less the gap is the residuals' product with the point, so that is the least that
        both can be.
        """
        point = self.loop.earlier_point
        direction = self._descending()
        trials = (self._if_interior(combined((1, point), (step, direction))) for step in p.BALANCING_STEPS)
        return next(filter(None, trials), None)

    def _restoring(self) -> Variables:
        """The direction that cancels the iterate's residuals, and keeps the complementarity."""
        rx, ry, rz = self.loop.iterate.residuals
        _, negligible = self.newton.accuracy
        return Variables(*self.newton.kkt.refine(-rx, -ry, -rz, negligible), 0.0, 0.0)

    def _descending(self) -> Variables:
        """The direction that cancels the earlier complementarity, and keeps the residuals and tau."""
        z = self.loop.earlier_point.z
        targets, _ = self.newton.accuracy
        d = self.newton.kkt.refine(self.program.G.transpose(z), np.zeros(len(self.program.b)), None, targets)
        return Variables(d.x, d.y, d.s, d.z - z, 0.0, 0.0)

    def _if_interior(self, point: Variables) -> Variables | None:
        cone = self.program.cone
        return point if cone.contains(point.s) and cone.contains_dual(point.z) else None
