"""A power network from MATPOWER's tables, in per-unit quantities and without what is out of service."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from chompack.arrays import Floats, Indices
from smcp.builders.inputs import dense, real_array
from smcp.errors import InputError
from smcp.formats.matpower import TABLES
from smcp.models.angle_limits import AngleLimits
from smcp.runtime.limits import check_limit

COLUMNS = {"baseMVA": 1, "bus": 13, "gen": 10, "branch": 11, "gencost": 4, "dcline": 3}  # the fewest
# The columns that may be infinite.
LIMITS = {"bus": [11], "gen": [3, 4, 8, 9], "branch": [5, 6, 7, 11, 12], "dcline": [9, 10, 11, 12]}
REFERENCE, ISOLATED = 3, 4  # types of bus
PIECEWISE, POLYNOMIAL = 1, 2  # models of cost
HUGE = 1e100  # from here on a number counts as infinite
TINY = 1e-30  # the least that the model divides by
MOST_FILLED = 10_000_000  # entries of a sparse table, once it is dense
MOST_LISTED = 5  # rows that a message names


class Grid:
    def __init__(self, case: Mapping[str, Any]) -> None:
        base, bus, gen, branch, cost = (table_of(case, name) for name in TABLES)
        if not (base.size == 1 and base.item() > 0 and len(bus)):
            raise InputError("baseMVA must be one positive number, and there must be a bus")
        _check_divisors("baseMVA", base)
        if len(cost) not in (len(gen), 2 * len(gen)):
            raise InputError(
                f"gencost has {len(cost)} rows, but must have one or two for each of the {len(gen)} generators"
            )
        self.base = base.item()
        self.live = bus[:, 1] != ISOLATED
        self.generators = len(gen)
        if not self.live.any():
            raise InputError("every bus is isolated")
        at, start, end = (
            _bus_numbers(bus[:, 0], labels, name)
            for labels, name in ((gen[:, 0], "gen"), (branch[:, 0], "branch"), (branch[:, 1], "branch"))
        )
        self.running = (gen[:, 7] > 0) & self.live[at]
        self.closed = closed = (branch[:, 10] > 0) & self.live[start] & self.live[end]
        number = np.cumsum(self.live) - 1
        bus = bus[self.live]
        self.gen = gen = gen[self.running]
        branch = branch[closed]

        self.demand, self.shunt = ((bus[:, k] + 1j * bus[:, k + 1]) / self.base for k in (2, 4))
        self.highest, self.lowest, self.is_reference = bus[:, 11], bus[:, 12], bus[:, 1] == REFERENCE
        self.at, self.start, self.end = number[at[self.running]], number[start[closed]], number[end[closed]]
        self.most, self.least = (np.append(gen[:, p], gen[:, q]) / self.base for p, q in ((8, 3), (9, 4)))
        if (self.least == np.inf).any() or (self.most == -np.inf).any() or (self.highest == -np.inf).any():
            raise InputError("a generator or a bus has a lower limit of Inf, or an upper limit of -Inf")
        self.costs = cost[np.tile(self.running, 2)[: len(cost)]]  # of the real powers, and then of any reactive ones
        if ((branch[:, 2] == 0) & (branch[:, 3] == 0)).any() or (self.start == self.end).any():
            raise InputError("a branch has no impedance, or joins a bus to itself")
        _check_divisors("a branch's impedance", np.hypot(branch[:, 2], branch[:, 3]))
        _check_divisors("a branch's rating", branch[:, 5])
        _check_divisors("a branch's ratio", branch[:, 8])
        self.series, self.charging = 1 / (branch[:, 2] + 1j * branch[:, 3]), 0.5j * branch[:, 4]
        self.ratio = np.where(branch[:, 8] == 0, 1, branch[:, 8]) * np.exp(1j * np.radians(branch[:, 9]))
        self.rating = np.where(branch[:, 5] > 0, branch[:, 5] / self.base, np.inf)
        self.angles = AngleLimits(branch)
        links = sparse.csr_array((np.ones(len(branch)), (self.start, self.end)), (len(bus), len(bus)))
        self.islands = csgraph.connected_components(links, directed=False)[1]  # that of each bus


def listed(rows: Indices, table: str) -> str:
    """Rows that count from 0, as a message names them."""
    numbers = ", ".join(str(row + 1) for row in rows[:MOST_LISTED])
    if len(rows) > MOST_LISTED:
        numbers += f" and {len(rows) - MOST_LISTED} more"
    return f"{'row' if len(rows) == 1 else 'rows'} {numbers} of {table}"


def filled(array: Any, name: str) -> Floats:
    if hasattr(array, "nnz"):
        check_limit(f"the size of the sparse matrix {name}", math.prod(array.shape), MOST_FILLED)
    return dense(array)


def table_of(case: Mapping[str, Any], name: str) -> Floats:
    if name not in case:
        raise InputError(f"the case has no {name}")
    table = np.atleast_2d(filled(real_array(case[name], name), name))
    if not table.size:
        return np.zeros((0, COLUMNS[name]))
    if table.ndim != 2 or table.shape[1] < COLUMNS[name]:
        raise InputError(f"{name} must be a table of at least {COLUMNS[name]} columns, but has shape {table.shape}")
    unlimited = np.isinf(table) & np.isin(np.arange(table.shape[1]), LIMITS.get(name, []))
    for row, column in np.argwhere(~(abs(table[:, :13]) < HUGE) & ~unlimited[:, :13])[:1]:
        raise InputError(f"{name} has {table[row, column]} in row {row + 1}, column {column + 1}")
    return table


def _check_divisors(what: str, values: Floats) -> None:
    for value in values[(values != 0) & (abs(values) < TINY)][:1]:
        raise InputError(f"{what} is {value:g}, which is too small to divide by")


def _bus_numbers(labels: Floats, wanted: Floats, name: str) -> Indices:
    order = np.argsort(labels)
    if (np.diff(labels[order]) == 0).any():
        raise InputError("two buses have the same number")
    found = order[np.searchsorted(labels[order], wanted).clip(max=len(labels) - 1)]
    for k in np.flatnonzero(labels[found] != wanted)[:1]:
        raise InputError(f"row {k + 1} of {name} names bus {wanted[k]:g}, which does not exist")
    return found
