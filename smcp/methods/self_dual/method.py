"""A predictor-corrector method on the homogeneous self-dual embedding, for any product of cones.

The embedding asks for s in K, z in K* and tau, kappa >= 0 at which these four residuals vanish:

    rx = Px + A'y + G'z + c tau,    ry = Ax - b tau,    rz = Gx + s - h tau,
    rt = kappa + c'x + b'y + h'z + x'Px / tau.

Then s'z = tau kappa = 0. With tau > 0, (x, y, s, z) / tau is a solution, and with kappa > 0 a certificate.
"""

from collections.abc import Iterator

from chompack.arrays import dot
from chompack.caching import cached
from smcp.checking.verdict import NEAR
from smcp.kkt.refinement import Refined
from smcp.methods.interior.method import InteriorPoint
from smcp.methods.interior.variables import Iterate, Position, Variables, combined
from smcp.methods.protocol import Candidate
from smcp.methods.self_dual import mehrotra
from smcp.methods.self_dual import parameters as p
from smcp.methods.self_dual.newton import HomogeneousNewton, Newton
from smcp.methods.self_dual.start import starting_position


class SelfDual(InteriorPoint):
    _endgame: tuple[Iterate, Newton] | None = None

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.blocks.name

    @cached
    def solver(self) -> Refined:
        """A solver that the user has named stays in double precision."""
        return self.choice.solver(self.vectorisation.program, draft=self.settings.kkt == "auto")

    def follow(self, guess: Variables | None) -> Iterator[Iterate]:
        program, kkt, tol = self.vectorisation.program, self.solver, self.settings.tol
        cone, position = program.cone, starting_position(program, guess)
        newton, fixed_tau, crawls = None, False, 0
        while position is not None and crawls <= p.CRAWLS:
            # 1. The residuals. The driver judges the point, and may stop here.
            iterate = Iterate(program, position.point, position.step)
            errors = self.estimator.estimate(iterate)
            gap = max(errors.complementarity, iterate.relative_gap)
            self._endgame = (iterate, newton) if newton and gap < tol else None
            yield iterate
            self._endgame = newton = None  # its vectors are large

            # 2. The scaling point, and the factorisation there.
            kkt.factor(cone.scaling(position.slack, position.point.z))

            # 3. The affine direction, refined as far as the errors call for.
            negligible = self.estimator.negligible(iterate, min(tol, errors.worst) * (1 if cone.degree else p.NO_CONES))
            newton = (Newton if fixed_tau else HomogeneousNewton)(program, kkt, iterate, negligible)

            # 4. The correctors, and the step.
            position = mehrotra.step(newton, position)

            # 5. Whether tau takes part in the next step, and whether that is worth taking.
            if position is not None:
                position = with_central_kappa(position, cone.degree) if fixed_tau else position
                fixed_tau = tau_has_converged(position, iterate.point.tau)
                crawls = crawls + 1 if position.step < p.CRAWL and errors.worst < NEAR else 0

    def polished(self) -> Candidate | None:
        """When only the residuals are left above the tolerance, cancel them with the last factorisation.

        They may start far above mu, and fall little faster. Near a regular solution the correction lies among
        the large eigenvalues, so the point stays interior.
        """
        if self._endgame is None or not p.POLISHING:
            return None
        (iterate, newton), program = self._endgame, self.vectorisation.program
        point = combined((1, iterate.point), (1, newton.restoring(iterate)))
        interior = program.cone.contains(point.s) and program.cone.contains_dual(point.z)
        return self.candidate(Iterate(program, point, iterate.step)) if interior else None


def tau_has_converged(position: Position, earlier_tau: float) -> bool:
    """With tau fixed a direction costs one solve less, and the residuals are free to fall faster than the gap."""
    point = position.point
    steady = abs(point.tau / earlier_tau - 1) < p.STEADY_TAU * position.step
    return steady and point.kappa < point.tau and position.step > p.SHORT_STEP


def with_central_kappa(position: Position, degree: int) -> Position:
    """While tau is fixed, kappa has no part to play."""
    point = position.point
    return (
        position._replace(point=point._replace(kappa=dot(point.s, point.z) / degree / point.tau))
        if degree
        else position
    )
