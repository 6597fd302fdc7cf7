"""The semidefinite relaxation of AC optimal power flow (Lavaei and Low 2012), on the network's cliques (Jabr 2012).

W stands for V V*, and is semidefinite on each clique of a chordal embedding. A short line has an admittance of 1e3 or
more, and its flow is that times a difference of two entries near 1. So the variables are the squares |V_i|^2 and, for
each edge, |V_i - V_j|^2 and Im W_ij; and each clique is stated in the basis in which the network's impedances are 1.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

from chompack import ChordalMatrix, CliqueTree
from chompack.arrays import Floats, Indices
from smcp.algebra.filling import whole
from smcp.algebra.hermitian import Complexes, embedded
from smcp.builders.assembly import ConeRows, inequality_problem
from smcp.builders.domains import Domain, conic_problem
from smcp.driver.solve import solve
from smcp.errors import InputError, explains_memory
from smcp.formats.files import FilePath
from smcp.formats.matpower import read_case
from smcp.models.grid import HUGE, PIECEWISE, POLYNOMIAL, TINY, Grid
from smcp.models.omissions import omissions
from smcp.models.output_limits import OutputLimits, output_limits
from smcp.models.solution import Solution
from smcp.problem import Cones, Problem

GROUNDING = 0.1  # the admittance to ground that makes the network's Laplacian definite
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


@explains_memory("give it less data")
def power_flow(case: FilePath | Mapping[str, Any], **settings: Any) -> PowerFlow:
    """Minimise the cost of generation within the limits on voltages, generators, line flows and angle differences.

    This is the semidefinite relaxation of AC optimal power flow. `case` is a MATPOWER case, as an M-file, a MAT-file or
    a dict with the tables `baseMVA`, `bus`, `gen`, `branch` and `gencost`. Costs are convex: quadratic, or piecewise
    linear. Capability curves, the power factors of dispatchable loads and the rows of `A` that hold only outputs are
    modelled. Whatever else the case asks for, such as a DC line, is left out with a warning. A branch with a limit on
    one side of its angle is taken to be stable: within 90 degrees of its phase shift.

    An M-file is never run. Its assignments and arithmetic are followed, and any other statement is refused by line.

    A short line's flow is a large admittance times a small difference of voltages. So each clique is stated in the
    basis in which the network's impedances are 1, which takes far fewer iterations than the textbook form.

    The solution has:

    objective         a lower bound on the cost of any dispatch that obeys the AC equations, if nothing is left out
    voltages          complex, of each bus, per unit
    generation        complex, of each generator, in MW + i MVAr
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
    result = solve(problem, **settings)
    x, voltages, generation = result.x, np.zeros(len(grid.live), complex), np.zeros(grid.generators, complex)
    voltages[grid.live] = V = relaxation.voltages(x)
    generation[grid.running] = grid.base * (relaxation.output @ x)
    W = V[relaxation.row] * V[relaxation.col].conj()
    rank_one = np.concatenate(
        [abs(V) ** 2, abs(V[relaxation.row] - V[relaxation.col]) ** 2, W.imag, x[relaxation.first_output :]]
    )
    ratio = relaxation.eigenvalue_ratio(x)
    mismatch = float(abs(relaxation.balance @ rank_one - grid.demand).max())
    flow = PowerFlow._of(
        result,
        result.primal_objective,
        voltages=voltages,
        generation=generation,
        eigenvalue_ratio=ratio,
        mismatch=grid.base * mismatch,
        solve_seconds=result.solve_seconds,
        left_out=left_out,
        exact=result.status == "optimal" and not left_out and ratio <= EXACT and mismatch <= EXACT,
    )
    return replace(flow, message="; ".join(filter(None, [flow.message, caveat]))) if left_out else flow


class Relaxation:
    """x holds the variables of W, the real and the reactive outputs, and a bound on each piecewise linear cost."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.n, lines, units = grid, len(grid.demand), len(grid.start), len(grid.at)
        ends = np.append(grid.start, grid.end)
        self.incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], lines), (np.tile(np.arange(lines), 2), ends)), (lines, self.n)
        )
        self.laplacian = self.incidence.T @ sparse.diags_array(abs(grid.series)) @ self.incidence
        self.tree = CliqueTree(self.laplacian, merge=False)
        i, j = self.tree.entries()
        self.keys = np.unique((np.maximum(i, j) * self.n + np.minimum(i, j))[i != j])
        self.row, self.col = np.divmod(self.keys, self.n)
        self.first_output = self.n + 2 * len(self.keys)
        self.size = self.first_output + 2 * units + int(np.count_nonzero(grid.costs[:, 0] == PIECEWISE))
        self.outputs = sparse.eye_array(2 * units, self.size, k=self.first_output, format="csr")
        self.output = self.outputs[:units] + 1j * self.outputs[units:].astype(complex)

        own, bus = np.conj(grid.series + grid.charging), np.arange(self.n)
        self.squares, self.products = self.W(bus, bus), self.W(grid.start, grid.end)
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
        grid, (c, curvature, constant, (pieces, intercepts)) = self.grid, self._costs()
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
        signed = [(bounded[low], -least[low]), (-bounded[high], most[high]), (pieces, intercepts), self._angle_limits()]
        limited = np.flatnonzero(np.tile(grid.rating, 2) < np.inf)
        flows = _times(1 / np.tile(grid.rating, 2)[limited], self.flows[limited])
        triples = sparse.vstack([0 * flows.real, flows.real, flows.imag], format="csr")[
            np.arange(3 * len(limited)).reshape(3, -1).T.ravel()
        ]
        matrices, sides = zip(*zero, *signed, (triples, np.tile([1.0, 0, 0], len(limited))), strict=True)
        domains = [Domain(name, sum(len(side) for _, side in part)) for name, part in (("L=", zero), ("L+", signed))]
        domains += [Domain("Q", 3)] * len(limited)
        try:
            cliques = self._cliques()
        except linalg.LinAlgError:
            smallest = 1 / abs(grid.series).max()
            raise InputError(f"a branch's impedance, {smallest:.1e}, is lost in rounding; merge its buses") from None
        problem = conic_problem(c, sparse.vstack(matrices, format="csr"), np.concatenate(sides), domains, cliques)
        P = sparse.csc_array(sparse.diags_array(curvature)) if curvature.any() else None
        return replace(problem, P=P, offset=constant, embedded=True)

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
        grounded = ChordalMatrix(self.tree, self.laplacian + GROUNDING * sparse.eye_array(self.n))
        impedances, cliques = sparse.csr_array(grounded.cholesky().projected_inverse().to_scipy()), self.tree.cliques()
        i, j = _pairs(cliques)
        congruences = []
        for block in _squares(impedances[i, j], cliques):
            basis, (col, row) = linalg.inv(linalg.cholesky(block, lower=True)), np.triu_indices(len(block))
            congruences.append((basis[row, :, None] * basis[col, None, :]).reshape(len(row), -1))
        G = sparse.csc_array(-sparse.block_diag(congruences) @ self.W(i, j))
        cones = whole(Cones(semidefinite=np.array(list(map(len, cliques)), np.intp)))
        G.data.imag[(cones.row == cones.col)[G.indices]] = 0
        real = embedded(inequality_problem(np.zeros(self.size), ConeRows(G, np.zeros(G.shape[0]), cones)))
        return ConeRows(real.G, real.h, real.cones)

    def _costs(self) -> tuple[Floats, Floats, float, tuple[Any, Floats]]:
        """The linear, quadratic and constant terms, and the pieces' rows M x + r >= 0."""
        (c, curvature), constant, base = np.zeros((2, self.size)), 0.0, self.grid.base
        bound, rows, sides = (
            self.first_output + self.outputs.shape[0],
            [sparse.coo_array((0, self.size))],
            [np.zeros(0)],
        )
        for k, (model, _, _, count, *numbers) in enumerate(self.grid.costs.tolist(), self.first_output):
            length = int(count) * (2 if model == PIECEWISE else 1)
            if model not in (PIECEWISE, POLYNOMIAL) or not 0 <= length <= len(numbers):
                raise InputError(f"gencost has a row of model {model:g} with {count:g} terms in {len(numbers)} columns")
            if not all(abs(number) < HUGE for number in numbers[:length]):
                raise InputError("gencost has a number that is not finite")
            if model == POLYNOMIAL:
                square, linear, fixed = [0.0, 0.0, 0.0, *numbers[:length]][-3:]
                if any(numbers[:length][:-3]) or square < 0:
                    raise InputError("a polynomial cost must be convex, and of degree 2 or less")
                c[k], curvature[k], constant = linear * base, 2 * square * base**2, constant + fixed
                continue
            power, cost = np.reshape(numbers[:length], (-1, 2)).T
            slopes = np.diff(cost) / np.diff(power) if count > 1 and (np.diff(power) >= TINY).all() else None
            if slopes is None or (np.diff(slopes) < -1e-6 * abs(slopes).max()).any():
                raise InputError("a piecewise linear cost must be convex, with two or more points of increasing power")
            each = np.arange(len(slopes))
            coordinates = np.tile(each, 2), np.repeat([bound, k], len(each))
            rows.append(
                sparse.coo_array((np.append(np.ones(len(each)), -base * slopes), coordinates), (len(each), self.size))
            )
            sides.append(slopes * power[1:] - cost[1:])
            c[bound], bound = 1, bound + 1
        return c, curvature, constant, (sparse.vstack(rows), np.concatenate(sides))

    def voltages(self, x: Floats) -> Complexes:
        """Their angles fit those of W on the lines by least squares, and are zero at each island's reference bus."""
        island = self.grid.islands
        order = np.argsort(~self.grid.is_reference, kind="stable")
        anchors = np.bincount(order[np.unique(island[order], return_index=True)[1]], minlength=self.n).astype(float)
        pulls = self.incidence.T @ (abs(self.grid.series) * np.angle(self.products @ x))
        return np.sqrt(x[: self.n].clip(0)) * np.exp(
            1j * spsolve(sparse.csc_array(self.laplacian + sparse.diags_array(anchors)), pulls)
        )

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
