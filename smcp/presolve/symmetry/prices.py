"""The price of a stage of the search is the least work of a solve for which the stage is worth making."""

from smcp.problem import Problem

LEAST_SOLVE = 0.015  # the work of the smallest reduction and of its solve: a cheaper solve cannot gain
UNNOTICED = 5e-4  # work that any dearer solve can spare
IN_DOUBT = 0.015  # the part of a solve that may go into a search which is likely to find nothing,
IN_HOPE = 0.5  # and into one which is likely to succeed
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
