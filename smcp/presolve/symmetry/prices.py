"""The price of a stage of the search is the least work of a solve for which the stage is worth making."""

from smcp.problem import Problem
from smcp.runtime.costs import FLOP, SCATTERED

LEAST_SOLVE = 0.015  # the work of the smallest reduction and of its solve: a cheaper solve cannot gain
UNNOTICED = 5e-4  # work that any dearer solve can spare
IN_DOUBT = 0.01  # the part of a solve that may go into a search which is likely to find nothing,
IN_HOPE = 0.5  # and into one which is likely to succeed
DOUBTFUL_ROUNDS = 2  # a regular graph passes the screen, and it takes so many squares to tell its vertices apart
CALL = 1e-5  # the work of a line of Python that calls NumPy or SciPy


class Account:
    """The work of a search so far, with that of its next stage."""

    work = 0.0

    def price(self, work: float, part: float) -> float:
        """Of a stage with this work, if the search may take that part of the solve."""
        self.work += work
        return max(LEAST_SOLVE, (self.work - UNNOTICED) / part)


def nonzeros(problem: Problem) -> int:
    return len(problem.G.data) + len(problem.A.data) + (0 if problem.P is None else len(problem.P.data))


def whole_entries(problem: Problem) -> float:
    """Of the blocks' lower triangles."""
    orders = problem.cones.semidefinite.astype(float)
    return float((orders * (orders + 1)).sum()) / 2


def pass_work(problem: Problem) -> float:
    """Of one pass of the screen. Setting it up takes as much."""
    counted = len(problem.c) + len(problem.b) + problem.cones.order
    return 3 * CALL + SCATTERED * (6 * nonzeros(problem) + 4 * len(problem.h) + 20 * counted)


def hashing_work(problem: Problem) -> float:
    """It sorts the data."""
    return 30 * CALL + 40 * SCATTERED * (nonzeros(problem) + len(problem.h))


def round_work(problem: Problem) -> float:
    """Of one round of the closure: each block is squared, and each entry looked up in a table."""
    cubes = float((problem.cones.semidefinite.astype(float) ** 3).sum())
    return 10 * CALL + FLOP * cubes + SCATTERED * (20 * whole_entries(problem) + 5 * nonzeros(problem))
