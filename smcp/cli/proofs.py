"""What `solve` and `check` print of verified bounds and of certificates. Each imports its code only when it is used."""

import math
from typing import TYPE_CHECKING, Any

from smcp.cli.printing import Row
from smcp.problem import Problem
from smcp.result import Result
from smcp.status import INFEASIBLE

if TYPE_CHECKING:
    from smcp.verification.bounds import Bounds


def verified(problem: Problem, result: Result | str, **settings: Any) -> "Bounds":
    from smcp.verification.verify import verify

    return verify(problem, result, **settings)


def keys(bounds: "Bounds | None") -> dict[str, Any]:
    if bounds is None:
        return {}
    from smcp.verification.bounds import json_number

    return {
        "verified_lower": json_number(bounds.lower, -math.inf),
        "verified_upper": json_number(bounds.upper, math.inf),
        "verified_lower_reason": bounds.lower_reason,
        "verified_upper_reason": bounds.upper_reason,
        "verified_infeasible": bounds.infeasible,
    }


def rows(bounds: "Bounds | None") -> list[Row]:
    if bounds is None:
        return []
    from smcp.verification.bounds import printed

    lower, upper = printed(bounds)
    proved = [("verified status", str(bounds.infeasible))] if bounds.infeasible else []
    return [
        *proved,
        ("verified lower bound", f"{lower} ({bounds.lower_reason})" if bounds.lower_reason else lower),
        ("verified upper bound", f"{upper} ({bounds.upper_reason})" if bounds.upper_reason else upper),
    ]


def certificate_terms(problem: Problem, result: Result) -> dict[str, float] | None:
    """The largest terms of a certificate by name, each as a share of them all."""
    if result.status not in INFEASIBLE:
        return None
    from smcp.diagnosis.terms import largest_terms

    return largest_terms(problem, result)


def term_rows(terms: dict[str, float] | None) -> list[Row]:
    listed = enumerate((terms or {}).items())
    return [("" if k else "largest terms", f"{share:4.0%}  {name}") for k, (name, share) in listed]
