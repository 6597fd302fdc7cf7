"""Problems whose constraints are M x + r in a product of *domains*, which have the names of the CBF format."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, offsets, ranges
from smcp.builders.assembly import ConeRows
from smcp.builders.fidelity import Fidelity
from smcp.problem import Family, Problem, Stated

DUALS = {"F": "L=", "L=": "F", "EXP": "EXP*", "EXP*": "EXP", "POW": "POW*", "POW*": "POW"}  # the rest are self-dual
ROOT = math.sqrt(0.5)


class Domain(NamedTuple):
    """F is free, L= zero, L+ and L- signed, Q has x0 >= |x1...| and QR 2 x0 x1 >= |x2...|^2.

    EXP has x0 >= x1 exp(x2 / x1). POW has prod x_i^weights_i >= the norm of the other entries. A star marks a dual.
    """

    name: str
    size: int
    weights: tuple[float, ...] = ()  # that add up to 1

    @property
    def dual(self) -> "Domain":
        return self._replace(name=DUALS.get(self.name, self.name))


class _Rows:
    """The solver's rows of one kind, each a combination of the stated rows and of new variables, which follow those."""

    def __init__(self) -> None:
        self.sizes: list[int] = []
        self.terms: list[tuple[int, int, int, float]] = []  # a run of rows, its first source, its length, its factor
        self.count = 0

    def add(self, size: int, *terms: tuple[int, int, int, float]) -> None:
        self.terms += [(self.count + row, source, length, factor) for row, source, length, factor in terms]
        self.sizes.append(size)
        self.count += size

    def matrix(self, width: int) -> sparse.coo_array:
        table = np.array(self.terms, float).reshape(-1, 4)
        row, source, length = table[:, :3].T.astype(np.intp)
        coordinates = ranges(row, length), ranges(source, length)
        return sparse.coo_array((np.repeat(table[:, 3], length), coordinates), shape=(self.count, width))


class Lowering:
    """The matrix T that takes the stated rows, and any new variables, to the equalities and the solver's cones."""

    def __init__(self, domains: Sequence[Domain]) -> None:
        starts = offsets(np.array([domain.size for domain in domains], np.intp)).tolist()
        self.stated = self.width = starts[-1]
        self.zero, self.linear, self.quadratic, self.exponential, self.power = kinds = [_Rows() for _ in range(5)]
        self.exponents: list[float] = []
        for domain, first in zip(domains, starts, strict=False):
            self._add(domain, first)
        self.T = sparse.csr_array(sparse.vstack([kind.matrix(self.width) for kind in kinds]))

    def _add(self, domain: Domain, k: int) -> None:
        name, n, _ = domain
        if name in ("L=", "L+", "L-", "Q"):
            rows = self.zero if name == "L=" else self.quadratic if name == "Q" else self.linear
            rows.add(n, (0, k, n, -1 if name == "L-" else 1))
        elif name == "QR":
            heads = (0, k, 1, ROOT), (0, k + 1, 1, ROOT), (1, k, 1, ROOT), (1, k + 1, 1, -ROOT)
            self.quadratic.add(n, *heads, (2, k + 2, n - 2, 1))
        elif name == "EXP":
            self.exponential.add(3, (0, k + 2, 1, 1), (1, k + 1, 1, 1), (2, k, 1, 1))
        elif name == "EXP*":
            self.exponential.add(3, (0, k + 2, 1, 1), (0, k + 1, 1, -1), (1, k + 2, 1, -1), (2, k, 1, 1))
        elif name != "F":
            self._add_power(domain, k)

    def _add_power(self, domain: Domain, k: int) -> None:
        """A chain of cones of dimension three, each of which bounds the mean of one more entry by a new variable."""
        weights, tail = domain.weights, domain.size - len(domain.weights)
        factors = [1 / weight if domain.name == "POW*" else 1.0 for weight in weights]
        if not tail:
            return self.linear.add(len(weights), (0, k, len(weights), 1))
        mean, total = (k, 1, factors[0]), weights[0]
        for i in range(1, len(weights)):
            is_last = i == len(weights) - 1 and tail == 1
            bound, self.width = (k + i + 1, self.width) if is_last else (self.width, self.width + 1)
            self.power.add(3, (0, *mean), (1, k + i, 1, factors[i]), (2, bound, 1, 1))
            self.exponents.append(total / (total + weights[i]))
            mean, total = (bound, 1, 1.0), total + weights[i]
        if tail > 1 or len(weights) == 1:
            self.quadratic.add(1 + tail, (0, *mean), (1, k + len(weights), tail, 1))


def conic_problem(c: Floats, M: sparse.csr_array, r: Floats, domains: Sequence[Domain], blocks: ConeRows) -> Problem:
    """Minimise c'x subject to M x + r in the domains, and to the semidefinite blocks.

    Its `stated` maps give x, and the multipliers of the stated rows.
    """
    lowering, n = Lowering(domains), len(c)
    T, added, p = lowering.T[:, : lowering.stated], lowering.width - lowering.stated, lowering.zero.count
    rows = sparse.csr_array(-sparse.hstack([T @ M, lowering.T[:, lowering.stated :]]))
    padded = sparse.hstack([blocks.G, sparse.csc_array((len(blocks.h), added))])
    A, G, side = _canonical(rows[:p]), _canonical(sparse.vstack([rows[p:], padded])), T @ r
    exponential, power = (np.array(kind.sizes, np.intp) for kind in (lowering.exponential, lowering.power))
    families = Family("ep", exponential), Family("p", power, np.array(lowering.exponents))
    cones = replace(
        blocks.cones,
        linear=lowering.linear.count,
        second_order=np.array(lowering.quadratic.sizes, np.intp),
        others=tuple(family for family in families if len(family.sizes)),
    )
    stated = Stated(sparse.eye_array(n, n + added, format="csr"), sparse.csr_array(T.T))
    h = np.append(side[p:], blocks.h)
    fidelity = Fidelity()
    if any(domain.name == "QR" for domain in domains):
        fidelity.rounds(M.data, r, blocks.G.data, blocks.h)
    return fidelity.marked(Problem(np.append(c, np.zeros(added)), G, h, cones, A, side[:p], stated=stated))


def _canonical(matrix: Any) -> sparse.csc_array:
    columns = sparse.csc_array(matrix)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    return columns
