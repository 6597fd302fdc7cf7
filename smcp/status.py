"""How a solve ended."""

from enum import StrEnum


class Status(StrEnum):
    OPTIMAL = "optimal"
    INACCURATE = "inaccurate"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    PRIMAL_INFEASIBLE = "primal_infeasible"
    DUAL_INFEASIBLE = "dual_infeasible"
    NUMERICAL_ERROR = "numerical_error"


INFEASIBLE = (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE)
STALLED = (Status.INACCURATE, Status.NUMERICAL_ERROR)


def exchanged(status: Status) -> Status:
    """The same status with the words primal and dual exchanged."""
    return INFEASIBLE[1 - INFEASIBLE.index(status)] if status in INFEASIBLE else status
