"""`backward` and `derivative` for a CVXPY problem that has just been solved. CVXPY is imported only on use."""

import warnings
from typing import Any

import numpy as np

from smcp.derivatives.tangents import check_is_optimal, checked_smoothing
from smcp.errors import InputError, explains_memory
from smcp.result import Result

KEPT = "SMCP derivative"  # in CVXPY's cache, which lasts as long as the compiled problem


@explains_memory("state a smaller problem")
def backward(problem: Any, smoothing: float = 0.0) -> None:
    """Set each parameter's `gradient` to that of a loss, whose gradient in each variable is that one's `gradient`.

    The problem is a CVXPY problem that follows the DPP rules, and was last solved by `smcp.CvxpySolver`. As in CVXPY,
    a variable whose `gradient` is None counts with a gradient of ones. `smoothing` is that of `smcp.differentiate`.
    """
    sensitivity = _sensitivity(problem, smoothing)
    gradients = [] if sensitivity is None else sensitivity.backward()
    for parameter, gradient in zip(problem.parameters(), gradients, strict=True):
        parameter.gradient = gradient


@explains_memory("state a smaller problem")
def derivative(problem: Any, smoothing: float = 0.0) -> None:
    """Set each variable's `delta` to its change, to first order, when each parameter changes by its own `delta`.

    The problem and `smoothing` are as in `smcp.backward`. A parameter whose `delta` is None does not change.
    """
    sensitivity = _sensitivity(problem, smoothing)
    changes = [np.zeros(leaf.shape) for leaf in problem.variables()] if sensitivity is None else sensitivity.forward()
    for variable, change in zip(problem.variables(), changes, strict=True):
        variable.delta = change


def _sensitivity(problem: Any, smoothing: float) -> Any:
    """It is kept until the next solve, so that further calls take one solve each. None without parameters."""
    result = _last_result(problem)
    mu = checked_smoothing(smoothing)
    if not problem.parameters():
        return None
    if not _keeps_parameters(problem._cache.param_prog):
        raise InputError("the problem must follow CVXPY's DPP rules, and be solved without ignore_dpp or DIFFENGINE")
    from smcp.derivatives.sensitivity import Sensitivity

    cache = problem._solver_cache
    sensitivity = cache[KEPT] = cache.get(KEPT) or Sensitivity(problem)
    tangents = sensitivity.stand_at(result, mu)
    if tangents.doubt:
        warnings.warn(tangents.warning, stacklevel=4)
    return sensitivity


def _last_result(problem: Any) -> Result:
    if not hasattr(problem, "is_dpp") or not hasattr(problem, "_solver_cache"):
        raise InputError(f"this takes a CVXPY problem, not {type(problem).__name__}; see also smcp.differentiate")
    result = problem._solver_cache.get("SMCP")
    if result is None:
        raise InputError("the problem must be solved first, with solver=smcp.CvxpySolver()")
    check_is_optimal(result)
    return result


def _keeps_parameters(program: Any) -> bool:
    """Whether CVXPY has compiled the data as a tensor in the parameters, and not as numbers or as an expression."""
    return hasattr(program, "A") and bool(program.parameters)
