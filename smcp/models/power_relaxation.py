"""The semidefinite relaxation of AC optimal power flow (Lavaei and Low 2012), on the network's cliques (Jabr 2012).

W stands for V V*, and is semidefinite on each clique of a chordal embedding. A short line has an admittance of 1e3 or
more, and its flow is that times a difference of two entries near 1. So the variables are the squares |V_i|^2 and, for
each edge, |V_i - V_j|^2 and Im W_ij; and each clique is stated in differences of voltages too.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

from chompack.arrays import Floats, Indices
from smcp.algebra.filling import whole
from smcp.algebra.hermitian import Complexes, embedded
from smcp.builders.assembly import ConeRows, inequality_problem
from smcp.builders.domains import Domain, conic_problem
from smcp.errors import InputError
from smcp.models.grid import PIECEWISE, Grid
from smcp.models.output_limits import OutputLimits
from smcp.models.power_cliques import Impedances, clique_tree, differences
from smcp.models.power_costs import costs
from smcp.problem import Cones, Problem


class Relaxation:
    """x holds the variables of W, the real and the reactive outputs, and a bound on each piecewise linear cost."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.n = len(grid.demand)
        lines = len(grid.start)
        units = len(grid.at)
        ends = np.append(grid.start, grid.end)
        self.incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], lines), (np.tile(np.arange(lines), 2), ends)), (lines, self.n)
        )
        self.laplacian = self.incidence.T @ sparse.diags_array(abs(grid.series)) @ self.incidence
        self.tree = clique_tree(self.laplacian)
        try:
            self.impedances = Impedances(self.tree, self.laplacian)
        except linalg.LinAlgError:
            smallest = 1 / abs(grid.series).max()
            raise InputError(f"a branch's impedance, {smallest:.1e}, is lost in rounding; merge its buses") from None
        i, j = self.tree.entries()
        self.keys = np.unique((np.maximum(i, j) * self.n + np.minimum(i, j))[i != j])
        self.row, self.col = np.divmod(self.keys, self.n)
        self.first_output = self.n + 2 * len(self.keys)
        self.size = self.first_output + 2 * units + int(np.count_nonzero(grid.costs[:, 0] == PIECEWISE))
        self.cost = costs(grid, self.first_output, self.size)
        self.outputs = sparse.eye_array(2 * units, self.size, k=self.first_output, format="csr")
        self.output = self.outputs[:units] + 1j * self.outputs[units:].astype(complex)

        own = np.conj(grid.series + grid.charging)
        bus = np.arange(self.n)
        self.squares = self.W(bus, bus)
        self.products = self.W(grid.start, grid.end)
        # The power that enters each line at its start, and then at its end.
        mutual = np.append(grid.series.conj() / grid.ratio, np.conj(grid.series / grid.ratio))
        across = _times(mutual, sparse.vstack([self.products, self.products.conj()]))
        self.flows = sparse.csr_array(_times(np.append(own / abs(grid.ratio) ** 2, own), self.squares[ends]) - across)
        self.balance = (
            self._at(grid.at) @ self.output - self._at(ends) @ self.flows - _times(grid.shunt.conj(), self.squares)
        )

    def W(self, i: Indices, j: Indices) -> Any:
        """The matrix that gives these entries from x."""
        edge, off = self.n + np.searchsorted(self.keys, np.maximum(i, j) * self.n + np.minimum(i, j)), i != j
        k, half = np.arange(len(i)), np.full(len(i), 0.5)
        values = np.concatenate([half, half, -half[off], 1j * np.sign(i - j)[off]])
        coordinates = (
            np.concatenate([k, k, k[off], k[off]]),
            np.concatenate([i, j, edge[off], edge[off] + len(self.keys)]),
        )
        return sparse.csr_array((values, coordinates), shape=(len(i), self.size))

    def _at(self, buses: Indices) -> sparse.csc_array:
        return sparse.csc_array((np.ones(len(buses)), buses, np.arange(len(buses) + 1)), shape=(self.n, len(buses)))

    def problem(self, limits: OutputLimits) -> Problem:
        """Its first rows are the balances of real power, and then those of reactive power."""
        grid = self.grid
        cost = self.cost
        bounded = sparse.vstack([self.squares.real, self.outputs, limits.matrix @ self.outputs], format="csr")
        least = np.concatenate([grid.lowest**2, grid.least, limits.least])
        most = np.concatenate([grid.highest**2, grid.most, limits.most])
        fixed = least == most
        low, high = ~fixed & (least > -np.inf), ~fixed & (most < np.inf)
        zero = [
            (self.balance.real, -grid.demand.real),
            (self.balance.imag, -grid.demand.imag),
            (bounded[fixed], -most[fixed]),
        ]
        signed = [(bounded[low], -least[low]), (-bounded[high], most[high]), cost.pieces, self._angle_limits()]
        limited = np.flatnonzero(np.tile(grid.rating, 2) < np.inf)
        flows = _times(1 / np.tile(grid.rating, 2)[limited], self.flows[limited])
        triples = sparse.vstack([0 * flows.real, flows.real, flows.imag], format="csr")[
            np.arange(3 * len(limited)).reshape(3, -1).T.ravel()
        ]
        matrices, sides = zip(*zero, *signed, (triples, np.tile([1.0, 0, 0], len(limited))), strict=True)
        domains = [Domain(name, sum(len(side) for _, side in part)) for name, part in (("L=", zero), ("L+", signed))]
        domains += [Domain("Q", 3)] * len(limited)
        problem = conic_problem(
            cost.linear, sparse.vstack(matrices, format="csr"), np.concatenate(sides), domains, self._cliques()
        )
        P = sparse.csc_array(sparse.diags_array(cost.curvature)) if cost.curvature.any() else None
        return replace(problem, P=P, offset=cost.constant, embedded=True)

    def _angle_limits(self) -> tuple[Any, Floats]:
        """Im(W_ij exp(-i limit)) is at least 0 for a lower limit, and at most 0 for an upper one."""
        angles = self.grid.angles
        parts = []
        for sign, limit in (1, angles.least), (-1, angles.most):
            on = np.isfinite(limit)
            parts.append(_times(sign * np.exp(-1j * limit[on]), self.products[on]).imag)
        # Two equal limits admit the opposite angle too, unless Re(W_ij exp(-i limit)) >= 0.
        fixed = angles.least == angles.most
        parts.append(_times(np.exp(-1j * angles.least[fixed]), self.products[fixed]).real)
        rows = sparse.vstack(parts)
        return rows, np.zeros(rows.shape[0])

    def _cliques(self) -> ConeRows:
        """Each block is u u*, for the clique's differences u. An entry holds at most four of W's."""
        cones = whole(Cones(semidefinite=np.array(list(map(len, self.tree.cliques())), np.intp)))
        u = differences(self.tree, self.impedances)
        row, col = cones.row, cones.col

        def times_difference(bus: Indices) -> Any:
            return self.W(bus, u.head[col]) - _times(u.has_tail[col], self.W(bus, u.tail[col]))

        # The scales come last, so that the squares |V_i|^2 cancel exactly.
        entries = times_difference(u.head[row]) - _times(u.has_tail[row], times_difference(u.tail[row]))
        G = sparse.csc_array(_times(-u.scale[row] * u.scale[col], entries))
        real = embedded(inequality_problem(np.zeros(self.size), ConeRows(G, np.zeros(G.shape[0]), cones)))
        return ConeRows(real.G, real.h, real.cones)

    def voltages(self, x: Floats) -> Complexes:
        """Their angles fit those of W on the lines by least squares, and are zero at each island's reference bus."""
        island = self.grid.islands
        order = np.argsort(~self.grid.is_reference, kind="stable")
        anchors = np.bincount(order[np.unique(island[order], return_index=True)[1]], minlength=self.n).astype(float)
        pulls = self.incidence.T @ (abs(self.grid.series) * np.angle(self.products @ x))
        return np.sqrt(x[: self.n].clip(0)) * np.exp(
            1j * spsolve(sparse.csc_array(self.laplacian + sparse.diags_array(anchors)), pulls)
        )

    def mismatch(self, x: Floats, V: Complexes) -> float:
        """The largest imbalance at a bus, per unit, with these voltages and the outputs of x."""
        left, right = V[self.row], V[self.col]
        of_voltages = [abs(V) ** 2, abs(left - right) ** 2, (left * right.conj()).imag]
        rank_one = np.concatenate([*of_voltages, x[self.first_output :]])
        return float(abs(self.balance @ rank_one - self.grid.demand).max())

    def prices(self, y: Floats) -> Complexes:
        """The cost of one more unit of real and of reactive demand, from the multipliers of the problem's rows."""
        return y[: self.n] + 1j * y[self.n : 2 * self.n]

    def eigenvalue_ratio(self, x: Floats) -> float:
        cliques = self.tree.cliques()
        spectra = (
            linalg.eigvalsh(block) for block in _squares(self.W(*_pairs(cliques)) @ x, cliques) if len(block) > 1
        )
        return float(max((abs(values[-2]) / values[-1] for values in spectra if values[-1] > 0), default=0.0))


def _times(factors: Any, rows: Any) -> Any:
    return sparse.diags_array(factors) @ rows


def _pairs(cliques: list[Indices]) -> tuple[Indices, Indices]:
    """Every entry of every clique, by rows."""
    return np.concatenate([np.repeat(c, len(c)) for c in cliques]), np.concatenate(
        [np.tile(c, len(c)) for c in cliques]
    )


def _squares(entries: Any, cliques: list[Indices]) -> list[Any]:
    parts = np.split(entries, np.cumsum([len(clique) ** 2 for clique in cliques])[:-1])
    return [part.reshape(len(clique), -1) for part, clique in zip(parts, cliques, strict=True)]
