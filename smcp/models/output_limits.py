"""Linear constraints on the generators' outputs: capability curves, loads' power factors, and the user's own rows."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp.builders.inputs import real_array
from smcp.errors import InputError
from smcp.models.grid import HUGE, Grid, filled, listed


class OutputLimits(NamedTuple):
    """least <= matrix (P, Q) <= most, in the per-unit outputs of the running generators."""

    matrix: Any
    least: Floats
    most: Floats
    left_out: tuple[str, ...] = ()


def output_limits(case: Mapping[str, Any], grid: Grid) -> OutputLimits:
    parts = _capability_curves(grid), _power_factors(grid), _users_rows(case, grid)
    return OutputLimits(
        sparse.vstack([part.matrix for part in parts], format="csr"),
        np.concatenate([part.least for part in parts]),
        np.concatenate([part.most for part in parts]),
        tuple(name for part in parts for name in part.left_out),
    )


def _lines(grid: Grid, units: Indices, slopes: Floats, least: Floats, most: Floats) -> OutputLimits:
    """least <= Q - slope P <= most for each of these generators, in rows of unit norm."""
    count = len(grid.gen)
    lengths = np.hypot(slopes, 1)
    values = np.append(-slopes / lengths, 1 / lengths)
    coordinates = np.tile(np.arange(len(units)), 2), np.append(units, units + count)
    return OutputLimits(
        sparse.csr_array((values, coordinates), (len(units), 2 * count)), least / lengths, most / lengths
    )


@np.errstate(all="ignore")
def _capability_curves(grid: Grid) -> OutputLimits:
    """Q lies above the line through (Pc1, Qc1min) and (Pc2, Qc2min), and below that through the two Qcmax."""
    curves = grid.gen[:, 10:16] / grid.base if grid.gen.shape[1] >= 16 else np.zeros((0, 6))
    units = np.flatnonzero(curves[:, 0] != curves[:, 1])
    P1, P2, low1, high1, low2, high2 = curves[units].T
    slopes = np.array([low2 - low1, high2 - high1]) / (P2 - P1)  # of the lower lines, and of the upper ones
    intercepts = np.array([low1, high1]) - slopes * P1
    for unit in units[~(abs(slopes) + abs(intercepts) < HUGE).all(axis=0)][:1]:
        raise InputError(f"the capability curve in row {np.flatnonzero(grid.running)[unit] + 1} of gen is not finite")

    # Two lines that coincide are one equality, as two inequalities would leave no interior.
    is_one = (low1 == high1) & (low2 == high2)
    infinite = np.full(len(units), np.inf)
    least = np.array([intercepts[0], -infinite])
    most = np.array([np.where(is_one, intercepts[0], np.inf), intercepts[1]])
    is_kept = np.array([np.ones(len(units), bool), ~is_one])
    return _lines(grid, np.array([units, units])[is_kept], slopes[is_kept], least[is_kept], most[is_kept])


@np.errstate(all="ignore")
def _power_factors(grid: Grid) -> OutputLimits:
    """A dispatchable load has Pmin < Pmax = 0, and Q / P = Qlimit / Pmin for the one limit on Q that is not 0."""
    Q_max, Q_min, P_max, P_min = grid.gen[:, [3, 4, 8, 9]].T
    is_reactive_load = (P_min < 0) & (P_max == 0) & ((Q_min != 0) | (Q_max != 0))
    slopes = np.where(Q_min == 0, Q_max, Q_min) / P_min
    is_defined = ((Q_min == 0) | (Q_max == 0)) & np.isfinite(P_min) & (abs(slopes) < HUGE)
    units = np.flatnonzero(is_reactive_load & is_defined)
    limits = _lines(grid, units, slopes[units], np.zeros(len(units)), np.zeros(len(units)))
    if (is_reactive_load & ~is_defined).any():
        rows = listed(np.flatnonzero(grid.running)[is_reactive_load & ~is_defined], "gen")
        return limits._replace(left_out=(f"the power factor of dispatchable loads whose limits define none ({rows})",))
    return limits


def _users_rows(case: Mapping[str, Any], grid: Grid) -> OutputLimits:
    """l <= A (angles, magnitudes, P, Q, the user's variables) <= u, per unit, with columns for what is switched off."""
    nothing = OutputLimits(sparse.csr_array((0, 2 * len(grid.gen))), np.zeros(0), np.zeros(0))
    A = real_array(case["A"], "A") if case.get("A") is not None else np.zeros(0)
    if 0 in A.shape:
        return nothing
    if A.ndim not in (1, 2):
        raise InputError(f"A must be a matrix, but has shape {A.shape}")
    A = sparse.coo_array((A if A.ndim == 2 else A.reshape(1, -1)).astype(float))
    if not (abs(A.data) < HUGE).all():
        raise InputError("A has an entry that is not finite")
    least, most = _users_sides(case, A.shape[0])
    first = 2 * len(grid.live)
    width = first + 2 * grid.generators
    if A.shape[1] < width // 2:
        raise InputError(f"A has {A.shape[1]} columns, but needs two for each bus and generator, which makes {width}")
    if A.shape[1] < width:
        return nothing._replace(left_out=("the user's constraints, which have the columns of a DC power flow (A)",))

    is_output = (A.col >= first) & (A.col < width)
    is_limited = (least > -np.inf) | (most < np.inf)
    is_foreign = np.bincount(A.row[~is_output & (A.data != 0)], minlength=len(least)) > 0
    coordinates = A.row[is_output], A.col[is_output] - first
    outputs = sparse.csr_array((A.data[is_output], coordinates), (len(least), width - first))
    kept = np.flatnonzero(is_limited & ~is_foreign)
    limits = OutputLimits(outputs[kept][:, np.flatnonzero(np.tile(grid.running, 2))], least[kept], most[kept])
    if (is_limited & is_foreign).any():
        rows = listed(np.flatnonzero(is_limited & is_foreign), "A")
        return limits._replace(left_out=(f"the user's constraints on voltages or on added variables ({rows})",))
    return limits


def _users_sides(case: Mapping[str, Any], rows: int) -> tuple[Floats, Floats]:
    """l and u. One of them may be absent or empty."""
    given = {name: real_array(case[name], name) for name in "lu" if case.get(name) is not None}
    given = {name: side for name, side in given.items() if 0 not in side.shape}
    if not given:
        raise InputError("the case has A, but neither l nor u")
    sides = {}
    for name, side in given.items():
        if np.prod(side.shape, dtype=float) != rows:
            raise InputError(f"{name} has shape {side.shape}, but must have a number for each of the {rows} rows of A")
        sides[name] = filled(side, name).ravel()
    least = sides.get("l", np.full(rows, -np.inf))
    most = sides.get("u", np.full(rows, np.inf))
    for k in np.flatnonzero(~((least < HUGE) & (most > -HUGE)))[:1]:
        raise InputError(f"row {k + 1} of A has the limits {least[k]:g} and {most[k]:g}")
    return np.where(least > -HUGE, least, -np.inf), np.where(most < HUGE, most, np.inf)
