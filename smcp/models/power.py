"""AC optimal power flow: a bound on the cost, a dispatch and the nodal prices, from the semidefinite relaxation."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from smcp.algebra.hermitian import Complexes
from smcp.driver.solve import solve
from smcp.errors import explains_memory
from smcp.formats.files import FilePath
from smcp.formats.matpower import read_case
from smcp.models.grid import Grid
from smcp.models.omissions import omissions
from smcp.models.output_limits import output_limits
from smcp.models.power_relaxation import Relaxation
from smcp.models.power_start import flat_start
from smcp.models.solution import Solution
from smcp.problem import Problem
from smcp.status import Status

EXACT = 1e-5  # the largest eigenvalue ratio, and per-unit mismatch, of an answer that is called exact


@dataclass(frozen=True, eq=False, repr=False)
class PowerFlow(Solution):
    """Unless something is left out, the objective bounds the cost of any dispatch that obeys the AC equations."""

    voltages: Complexes  # of each bus, per unit, in the order of the case
    generation: Complexes  # of each generator, in MW + i MVAr
    eigenvalue_ratio: float  # a clique's second eigenvalue over its first, at worst. At 0 the voltages have rank one
    mismatch: float  # the largest imbalance at a bus with these voltages and this generation, in MVA
    solve_seconds: float
    left_out: tuple[str, ...] = ()  # what the case asks for and the model lacks
    exact: bool = False  # whether these voltages and this generation solve the whole case
    prices: Complexes | None = None  # of each bus, for a MW + i that for a MVAr. None in a pickle of an older release


@explains_memory("give it less data")
def power_flow(case: FilePath | Mapping[str, Any], **settings: Any) -> PowerFlow:
    """Minimise the cost of generation within the limits on voltages, generators, line flows and angle differences.

    This is the semidefinite relaxation of AC optimal power flow. `case` is a MATPOWER case, as an M-file, a MAT-file or
    a dict with the tables `baseMVA`, `bus`, `gen`, `branch` and `gencost`. Costs are convex: quadratic, or piecewise
    linear. Capability curves, the power factors of dispatchable loads and the rows of `A` that hold only outputs are
    modelled. Whatever else the case asks for, such as a DC line, is left out with a warning. A branch with a limit on
    one side of its angle is taken to be stable: within 90 degrees of its phase shift.

    An M-file is never run. Its assignments and arithmetic are followed, and any other statement is refused by line.

    On most large networks the relaxation is not exact. The objective is then a bound, the voltages are no feasible
    dispatch, and `message` says so.

    The solution has:

    objective         a lower bound on the cost of any dispatch that obeys the AC equations, if nothing is left out
    voltages          complex, of each bus, per unit
    generation        complex, of each generator, in MW + i MVAr
    prices            complex, of each bus: what one more MW of demand adds to the objective, + i what one more MVAr
                      adds. NaN at an isolated bus, and everywhere with an infeasible status
    eigenvalue_ratio  a clique's second eigenvalue over its first, at worst. At 0 the voltages have rank one
    mismatch          the largest imbalance at a bus with these voltages and this generation, in MVA
    solve_seconds     as in a `Result`
    left_out          a phrase for each part of the case that is not modelled. `message` repeats them
    exact             whether this is an optimal dispatch of the whole case: the status is optimal, nothing is left out,
                      and the eigenvalue ratio and the per-unit mismatch are at most 1e-5
    """
    fields = case if isinstance(case, Mapping) else read_case(case)
    grid = Grid(fields)
    limits = output_limits(fields, grid)
    relaxation = Relaxation(grid)
    problem = relaxation.problem(limits)
    left_out = (*limits.left_out, *omissions(fields, grid))
    caveat = f"the answer is not that of the whole case, as the model leaves out {'; '.join(left_out)}"
    if left_out:
        warnings.warn(caveat, stacklevel=3)  # past the decorator
    result = solve(problem, **_with_defaults(settings, relaxation, problem))

    live_voltages = relaxation.voltages(result.x)
    voltages = np.zeros(len(grid.live), complex)
    voltages[grid.live] = live_voltages
    generation = np.zeros(grid.generators, complex)
    generation[grid.running] = grid.base * (relaxation.output @ result.x)
    prices = np.full(len(grid.live), complex(np.nan, np.nan))
    if result.certificate_error is None:
        prices[grid.live] = relaxation.prices(result.y) / grid.base

    ratio = relaxation.eigenvalue_ratio(result.x)
    mismatch = relaxation.mismatch(result.x, live_voltages)
    is_optimal = result.status == Status.OPTIMAL
    is_dispatch = ratio <= EXACT and mismatch <= EXACT
    notes = [result.message] if result.message else []
    if is_optimal and not is_dispatch:
        verb = "are" if mismatch > EXACT else "may be"
        notes.append(
            f"the voltages {verb} no feasible dispatch, and the objective is only a bound: "
            f"the mismatch is {grid.base * mismatch:.3g} MVA, and the eigenvalue ratio {ratio:.1e}"
        )
    if left_out:
        notes.append(caveat)
    flow = PowerFlow._of(
        result,
        result.primal_objective,
        voltages=voltages,
        generation=generation,
        prices=prices,
        eigenvalue_ratio=ratio,
        mismatch=grid.base * mismatch,
        solve_seconds=result.solve_seconds,
        left_out=left_out,
        exact=is_optimal and is_dispatch and not left_out,
    )
    return replace(flow, message="; ".join(notes))


def _with_defaults(settings: dict[str, Any], relaxation: Relaxation, problem: Problem) -> dict[str, Any]:
    """The interior-point method, from a flat start. Those of first order stall on these problems, so none is raced."""
    if settings.get("method", "auto") != "auto":
        return settings
    settings = settings | {"method": "symmetric"}
    if settings.get("start") is None:
        with suppress(LinAlgError):  # its blocks are definite but for rounding, and the method has a start of its own
            settings["start"] = flat_start(relaxation, problem)
    return settings
