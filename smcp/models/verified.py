"""For the models that prove their bounds on request."""

import math
from typing import Any

from chompack.arrays import Floats
from smcp.models.dense import largest
from smcp.problem import Problem
from smcp.result import Result
from smcp.verification.bounds import Bounds, scaled
from smcp.verification.verify import verify

SHARED_SETTINGS = "threads", "time_limit", "verbose"  # those of a model's solve that hold for the search's too


def unit_of(values: Floats, exact: bool) -> float:
    """What to divide small data by, lest the tolerance be an absolute one. An `exact` unit changes no digit."""
    unit = min(largest(values), 1.0)
    return math.ldexp(0.5, math.frexp(unit)[1]) if exact else unit


def bounds_of(problem: Problem, result: Result, unit: float, settings: dict[str, Any]) -> Bounds:
    """On the value of a problem whose data was divided by an exact unit, in the first units."""
    shared = {name: settings[name] for name in SHARED_SETTINGS if name in settings}
    return scaled(verify(problem, result, **shared), unit)
