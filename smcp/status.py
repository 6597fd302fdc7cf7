"""How a solve ended."""

from enum import StrEnum


class Status(StrEnum):
    """How a solve ended. Each member equals its string, as in `result.status == "optimal"`.

    The variables hold the solution, the certificate of infeasibility, or else the best iterate.
    """

    OPTIMAL = "optimal"  # the six DIMACS errors and the componentwise error are within `tol`
    INACCURATE = "inaccurate"  # the method stalled near a solution, or only one side could be solved
    ITERATION_LIMIT = "iteration_limit"  # stopped by `max_iterations`
    TIME_LIMIT = "time_limit"  # stopped by `time_limit`
    INTERRUPTED = "interrupted"  # stopped by Ctrl-C or by the callback
    PRIMAL_INFEASIBLE = "primal_infeasible"  # a certificate shows that the problem as stated has no feasible point
    DUAL_INFEASIBLE = "dual_infeasible"  # its dual has none, so the problem is unbounded if it is feasible
    NUMERICAL_ERROR = "numerical_error"  # the method stalled far from a solution


INFEASIBLE = (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE)
STALLED = (Status.INACCURATE, Status.NUMERICAL_ERROR)


def exchanged(status: Status) -> Status:
    """The same status with the words primal and dual exchanged."""
    return INFEASIBLE[1 - INFEASIBLE.index(status)] if status in INFEASIBLE else status
