"""When a ray is beyond doubt a certificate.

It is checked once it is plausible, and then pursued as far as the arithmetic allows, in case a solution appears.
"""

import math

from smcp.checking.verdict import NEAR, Check, Verdict
from smcp.driver.headway import PROGRESS_AFTER_PROOF
from smcp.methods.protocol import Candidate, Method, Ray
from smcp.point import Point
from smcp.presolve import Reduction
from smcp.status import Status

PLAUSIBLE_RAY = 1e-7
CONVINCING_RAY = 1e-12
# The ray of a huge solution stops improving at that solution's size, and double precision then breaks down before the
# solution appears. So a ray that is neither convincing nor exact must have improved still at this reach.
LEAST_REACH = 1e11


def shows_a_solution(candidate: Candidate | None) -> bool:
    """One so large that it passes for a convincing ray is made by the rounding of the data."""
    return candidate is not None and candidate.solution_in_view and candidate.size < 1 / CONVINCING_RAY


class Pursuit:
    """The rays of one attempt."""

    def __init__(self, method: Method, reduction: Reduction, check: Check) -> None:
        self.method = method
        self.reduction = reduction
        self.check = check
        self.plausible = min(check.tol, PLAUSIBLE_RAY)  # the error from which a ray is checked
        self._begin()

    def _begin(self) -> None:
        self.proof: tuple[Status, Point] | None = None  # a certificate that stands unless a solution comes into view
        self.proof_error = math.inf  # the method's own, of that certificate
        self.reach = 0.0  # of the last proof that made progress on all before it
        self.is_exact = False  # whether the proof has left nothing but rounding in its residual
        self.doubt_ends = math.inf  # the iteration by which a solution would have come into view

    def follow(self, candidate: Candidate, count: int) -> Verdict | None:
        """The certificate, once the candidate's rays put it beyond doubt."""
        if candidate.solution_in_view:
            self._begin()
        for ray in candidate.rays:
            if ray.error > (NEAR if ray.final else self.plausible):
                continue
            certificate = self.reduction.undo(ray.certificate(), ray=True)
            status = self.reduction.status(ray.status)
            if not self.check.proves(status, certificate):
                continue
            self._keep(ray, (status, certificate), count)
            if self.proof and (ray.error <= CONVINCING_RAY or (ray.final and self._has_outrun_solutions)):
                return self.check.of_certificate(*self.proof)
        return None

    def after_a_stall(self) -> Verdict | None:
        """The certificate, if it was pursued far enough."""
        if self.proof and self._has_outrun_solutions:
            return self.check.of_certificate(*self.proof)
        return None

    def _keep(self, ray: Ray, proof: tuple[Status, Point], count: int) -> None:
        self.doubt_ends = min(self.doubt_ends, count + 2 * self.method.patience)
        if ray.error < PROGRESS_AFTER_PROOF * self.proof_error:
            self.reach = ray.reach
        if ray.error <= self.proof_error:
            self.proof = proof
            self.proof_error = ray.error
            self.is_exact = ray.is_exact

    @property
    def _has_outrun_solutions(self) -> bool:
        """An exact ray has no more to gain, and in extended precision a huge solution would have come into view."""
        return self.is_exact or self.method.precision == "extended" or self.reach > LEAST_REACH
