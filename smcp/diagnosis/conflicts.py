"""`smcp.conflicts`."""

import sys
from typing import Any

from smcp.builders.inputs import whole_number
from smcp.diagnosis.conflict import Conflict
from smcp.diagnosis.filtering import Filter, System
from smcp.diagnosis.systems import Columns, Rows
from smcp.errors import InputError
from smcp.problem import Problem
from smcp.settings import Settings


def conflicts(problem: Any, solves: int = 2000, **settings: Any) -> Conflict:
    """Constraints of an infeasible CVXPY problem or `Problem` that cannot hold together, with none to spare.

    It is a list of items, each with a `constraint` and the `entries` concerned. For CVXPY the constraint is the user's
    own object, or one that stands for a variable's attribute. For a `Problem` it names a kind: "equality", "linear",
    "second-order", "semidefinite" and so on, and the entries number those of that kind from 0.

    The solver is called at most `solves` times, with these settings. If that does not show every entry to be needed,
    the list's `irreducible` is false. A feasible problem is an InputError.
    """
    budget = whole_number(solves, "solves", 1)
    Settings.from_keywords(settings)
    system = _system(problem)
    found = Filter(system, budget, settings)
    found.thin()
    irreducible = found.delete()
    return Conflict(system.items(found.members), irreducible, found.solves)


def _system(problem: Any) -> System:
    if isinstance(problem, Problem):
        return Columns(problem) if problem.standard else Rows(problem)
    if isinstance(problem, getattr(sys.modules.get("cvxpy"), "Problem", ())):  # whoever has one has imported CVXPY
        from smcp.diagnosis.cvxpy_system import CvxpySystem

        return CvxpySystem(problem)
    raise InputError(f"conflicts takes a CVXPY problem or an smcp.Problem, not {type(problem).__name__}")
