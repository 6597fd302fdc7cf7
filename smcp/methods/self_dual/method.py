"""A predictor-corrector method on the homogeneous self-dual embedding, for any product of cones.

The embedding asks for s in K, z in K* and tau, kappa >= 0 at which these four residuals vanish:

    rx = Px + A'y + G'z + c tau,    ry = Ax - b tau,    rz = Gx + s - h tau,
    rt = kappa + c'x + b'y + h'z + x'Px / tau.

Then s'z = tau kappa = 0. With tau > 0, (x, y, s, z) / tau is a solution, and with kappa > 0 a certificate.
"""

from collections.abc import Callable, Iterator

from chompack.arrays import dot
from chompack.caching import cached
from smcp.cones.product import Product
from smcp.kkt.refinement import Refined
from smcp.methods.interior.method import InteriorPoint
from smcp.methods.interior.variables import Iterate, Position, Variables
from smcp.methods.protocol import Candidate
from smcp.methods.self_dual import mehrotra, polish
from smcp.methods.self_dual import parameters as p
from smcp.methods.self_dual.history import History
from smcp.methods.self_dual.newton import HomogeneousNewton, Newton
from smcp.methods.self_dual.start import starting_position


class SelfDual(InteriorPoint):
    _polish: Callable[[], Variables | None] | None = None  # with the last factorisation
    _latest: tuple[Newton, Iterate] | None = None  # that factorisation, and the iterate that it has led to

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.blocks.name

    @property
    def precision(self) -> str:  # type: ignore[override]
        return "extended" if self.kkt.startswith("extended") else "double"

    @cached
    def solver(self) -> Refined:
        """A solver that the user has named stays in double precision."""
        return self.choice.solver(self.vectorisation.program, draft=self.settings.kkt == "auto")

    def follow(self, guess: Variables | None) -> Iterator[Iterate]:
        program, kkt, tol = self.vectorisation.program, self.solver, self.settings.tol
        cone, position, history = program.cone, starting_position(program, guess), History(tol)
        newton, fixed_tau = None, False
        centrings = 0 if cone.symmetric or cone.rough else p.CENTRINGS
        while position is not None:
            # 1. The residuals. The driver judges the point, and may stop here.
            iterate = Iterate(program, position.point, position.step)
            errors = self.estimator.estimate(iterate)
            self._polish = polish.chosen(newton, iterate, errors, history) if newton else None
            self._latest = (newton, iterate) if newton else None
            centring = centrings > 0 and errors.worst <= tol and _eccentricity(cone, position) > p.CENTRAL
            iterate.is_provisional = centring
            yield iterate
            self._polish = self._latest = newton = None  # its vectors are large
            history.add(errors, position.step, kkt.falls_short)

            # 2. The scaling point, and the factorisation there.
            kkt.factor(cone.scaling(position.slack, position.point.z))

            # 3. The affine direction, refined as far as the errors call for.
            negligible = self.estimator.negligible(iterate, min(tol, errors.worst) * (1 if cone.degree else p.NO_CONES))
            newton = (Newton if fixed_tau else HomogeneousNewton)(program, kkt, iterate, negligible)

            # 4. The correctors, and the step.
            position = mehrotra.step(newton, position, centring)
            centrings -= centring

            # 5. Whether tau takes part in the next step.
            if position is not None:
                position = _with_central_kappa(position, cone.degree) if fixed_tau else position
                fixed_tau = tau_has_converged(position, iterate.point.tau)

    def may_lack_interior(self) -> tuple[bool, bool]:
        return polish.may_lack_interior(*self._latest) if self._latest else (False, False)

    def polished(self) -> Candidate | None:
        point = self._polish and self._polish()
        return point and self.candidate(Iterate(self.vectorisation.program, point, 1.0))


def tau_has_converged(position: Position, earlier_tau: float) -> bool:
    """With tau fixed a direction costs one solve less, and the residuals are free to fall faster than the gap."""
    point = position.point
    steady = abs(point.tau / earlier_tau - 1) < p.STEADY_TAU * position.step
    return steady and point.kappa < point.tau and position.step > p.SHORT_STEP


def _eccentricity(cone: Product, position: Position) -> float:
    """mu times the mu of the conjugate pair, less 1. It is zero on the central path, and positive elsewhere."""
    point = position.point
    return dot(point.s, point.z) * dot(position.slack.inverse, cone.conjugate(point.z).point) / cone.degree**2 - 1


def _with_central_kappa(position: Position, degree: int) -> Position:
    """While tau is fixed, kappa has no part to play."""
    if not degree:
        return position
    point = position.point
    return position._replace(point=point._replace(kappa=dot(point.s, point.z) / degree / point.tau))
