"""Better points from the last factorisation, which the method cannot go on from."""

from collections.abc import Callable
from functools import partial

from chompack.arrays import norm
from smcp.methods.interior.variables import Iterate, Variables, combined
from smcp.methods.protocol import Estimate
from smcp.methods.self_dual import parameters as p
from smcp.methods.self_dual.history import History
from smcp.methods.self_dual.newton import Newton


def chosen(
    newton: Newton, iterate: Iterate, errors: Estimate, history: History
) -> Callable[[], Variables | None] | None:
    """`newton` is the system of the iterate before."""
    if p.POLISHING and max(errors.complementarity, iterate.relative_gap) < history.tol:
        return partial(_restored, newton, iterate)
    stuck = history.complementarity < errors.complementarity < p.BALANCING
    return partial(_balanced, newton) if stuck and abs(errors.gap) < errors.complementarity / 2 else None


def may_lack_interior(newton: Newton, iterate: Iterate) -> tuple[bool, bool]:
    """Of the slack and of the multiplier. Without an interior, a step that cancels the residual ends on the boundary,
    even if it also goes back along the central path.

    A residual that is far below mu has shown already that there is room.
    """
    cone, (x, y, _, z, _, _) = newton.cone, iterate.point
    room = p.CLEARLY_FEASIBLE * iterate.gap / max(cone.degree, 1)
    primal = (norm(iterate.rz) + norm(iterate.ry)) * (norm(z) + norm(y)) > room
    dual = norm(iterate.rx) * norm(x) > room
    if not (primal or dual):
        return False, False
    beyond = combined((1, iterate.point), (p.BEYOND, newton.restoring(iterate)))
    primal, dual = primal and not cone.contains(beyond.s), dual and not cone.contains_dual(beyond.z)
    if not (primal or dual):
        return False, False
    outward = newton.descending()
    for point in (combined((1, beyond), (-step, outward)) for step in p.INWARD):
        primal, dual = primal and not cone.contains(point.s), dual and not cone.contains_dual(point.z)
    return primal, dual


def _restored(newton: Newton, iterate: Iterate) -> Variables | None:
    """When only the residuals are left above the tolerance, cancel them.

    They may start far above mu, and fall little faster. Near a regular solution the correction lies among
    the large eigenvalues, so the point stays interior.
    """
    return _if_interior(newton, combined((1, iterate.point), (1, newton.restoring(iterate))))


def _balanced(newton: Newton) -> Variables | None:
    """When the iterates grow, halve the complementarity and keep the residuals.

    The complementarity less the gap is the residuals' product with the point, so that is the least that both can be.
    """
    point = newton.iterate.point
    direction = newton.descending()
    trials = (_if_interior(newton, combined((1, point), (step, direction))) for step in p.BALANCING_STEPS)
    return next(filter(None, trials), None)


def _if_interior(newton: Newton, point: Variables) -> Variables | None:
    cone = newton.program.cone
    return point if cone.contains(point.s) and cone.contains_dual(point.z) else None
