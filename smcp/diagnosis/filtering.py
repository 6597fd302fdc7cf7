"""From an infeasible system to an irreducible part of it.

Relax each member by t times a random width, and minimise t. The multipliers are then a certificate of least weighted
norm, which for linear constraints is a vertex, whose support is irreducible. What is left is tested by deletion.
"""

from typing import Any, Protocol

import numpy as np

from chompack.arrays import Floats, Indices
from smcp.diagnosis.conflict import Item
from smcp.errors import InputError
from smcp.result import Result
from smcp.settings import Settings
from smcp.status import Status

CUTS = (
    1e-3,
    1e-6,
    1e-9,
    1e-11,
    1e-13,
)  # of the largest multiplier. The first support that is infeasible by itself is taken
SPARSE_TOLERANCE = 1e-10  # so that the multipliers that vanish fall below those that are small
SPARSE_ROUNDS = 4
SEED = 0
IN_DOUBLE: dict[str, Any] = {"precision": "double"}


class System(Protocol):
    """Constraints that are numbered from 0 to `size`. Each method but the last takes one solve."""

    size: int

    def is_feasible(self, members: Indices, settings: dict[str, Any]) -> bool | None:
        """Whether these can hold together, or None if the solver cannot tell."""

    def multipliers(self, members: Indices, widths: Floats, settings: dict[str, Any]) -> Floats:
        """Each member's part in the certificate of least norm, with these weights."""

    def items(self, members: Indices) -> list[Item]: ...


def feasibility(result: Result, settings: dict[str, Any]) -> bool | None:
    """What a solve without an objective has shown. A huge point may be right though its errors round above `tol`."""
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    if result.status == Status.PRIMAL_INFEASIBLE:
        return False
    is_right = result.status == Status.INACCURATE and result.componentwise <= settings.get("tol", Settings.tol)
    return True if result.status == Status.OPTIMAL or is_right else None


class Filter:
    """`members` is always a set that a solve has found infeasible."""

    def __init__(self, system: System, budget: int, settings: dict[str, Any]) -> None:
        self.settings = settings
        self.system = system
        self.budget = budget
        self.solves = 0
        self.members = np.arange(system.size)
        feasible = self._solve(self.members, settings)
        if feasible:
            raise InputError("the problem is feasible to the tolerance, so none of its constraints conflict")
        if feasible is None:
            raise InputError("the solver can find neither a feasible point nor a certificate that there is none")

    def thin(self) -> None:
        """Take the support of a sparse certificate, for as long as that shrinks, with its least parts first."""
        rng = np.random.default_rng(SEED)
        for _ in range(SPARSE_ROUNDS):
            count = len(self.members)
            if count < 2 or self.solves + 1 >= self.budget:
                return
            self.solves += 1
            settings = IN_DOUBLE | {"tol": SPARSE_TOLERANCE} | self.settings
            parts = np.nan_to_num(self.system.multipliers(self.members, rng.uniform(1, 2, count), settings))
            order = np.argsort(parts, kind="stable")
            self.members = self.members[order]
            for dropped in np.unique(np.searchsorted(parts[order], parts.max() * np.array(CUTS)))[::-1]:
                if dropped and self._is_feasible(self.members[dropped:]) is False:
                    self.members = self.members[dropped:]
                    break
            else:
                return

    def delete(self) -> bool:
        """Drop each member that is not needed, in runs that double while they succeed. Returns whether every one
        that is left is known to be needed."""
        needed = 0
        run = 1
        is_settled = True
        while needed < len(self.members):
            if self.solves >= self.budget:
                return False
            rest = np.delete(self.members, slice(needed, needed + run))
            feasible = self._is_feasible(rest)
            if feasible is False:
                self.members = rest
                run = min(2 * run, len(rest) - needed)
            elif run > 1:
                run //= 2
            else:
                needed += 1
                is_settled &= feasible is True
        return is_settled

    def _is_feasible(self, members: Indices) -> bool | None:
        """Most sets are feasible, which double precision shows. It may miss a point that is huge, so it never has the
        last word otherwise."""
        return self._solve(members, IN_DOUBLE | self.settings) or self._solve(members, self.settings)

    def _solve(self, members: Indices, settings: dict[str, Any]) -> bool | None:
        if not len(members):
            return True
        if self.solves >= self.budget:
            return None
        self.solves += 1
        return self.system.is_feasible(np.sort(members), settings)
