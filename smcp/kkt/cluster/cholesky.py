"""Method 1 on a cluster: the Schur complement is formed, factored and kept in subpanels."""

from typing import Any

import numpy as np
from distributed import Future
from scipy import sparse

from chompack.arrays import Floats
from smcp.algebra.maps import dense
from smcp.cones.product import Joint
from smcp.kkt._kernels.dense import Equalities
from smcp.kkt.cluster import panels
from smcp.kkt.cluster.connection import Cluster, Graph, Workers
from smcp.kkt.cluster.data import Data, Scaling, data_bytes, keep
from smcp.kkt.cluster.grid import Grid, shape, tiling
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import Solution, Traits
from smcp.kkt.shifts import shifted_diagonals

Subpanels = dict[tuple[int, int], Any]  # futures or tasks, by tile column and grid row


def _tiling(program: MatrixProgram, workers: Workers) -> tuple[int, float]:
    n, p = len(program.c), len(program.b)
    others = data_bytes(program) + workers.threads * (
        sum(contribution.memory for contribution in program.contributions) + 24 * n * p
    )
    tiles, memory = tiling(n, len(workers.addresses), workers.threads, workers.room - others)
    return tiles, memory + others


class DistributedCholesky:
    """The variables with the most entries come first, since a panel pairs its own with every later one."""

    name = "distributed cholesky"
    keeps_slack = True
    traits = Traits()

    @staticmethod
    def worker_memory(program: MatrixProgram, workers: Workers) -> float:
        return _tiling(program, workers)[1]

    @staticmethod
    def client_memory(program: MatrixProgram) -> float:
        n, p = len(program.c), len(program.b)
        return 2 * data_bytes(program) + 8 * (5 * n * p + p * p)

    @staticmethod
    def hops(program: MatrixProgram, workers: Workers) -> int:
        """How many tasks of one solve must follow one another."""
        return 2 * _tiling(program, workers)[0] * min(2, shape(len(workers.addresses))[0])

    def __init__(self, program: MatrixProgram, cluster: Cluster) -> None:
        self.program, self.cluster, n = program, cluster, len(program.c)
        entries = sum((np.diff(part.indptr) for part in program.G.parts if sparse.issparse(part)), np.zeros(n))
        self.order = np.argsort(-entries, kind="stable")
        self.grid = Grid(n, _tiling(program, cluster.workers)[0], cluster.workers.addresses)
        self.rows = [self.grid.rows(0, r) for r in self.grid.panel_rows(0)]
        self.equalities = Equalities(dense(program.A.matrix[:, self.order]))
        self.data = Data.permuted(program, self.order).send(cluster)

    def factor(self, scaling: Joint) -> None:
        """The subpanels of M are consumed, to halve the memory, so each further shift forms them again."""
        self.scaling = scaling
        self.L: Subpanels = {}
        self.sent = self.cluster.scatter(Scaling.of(self.program.cone, scaling))
        M, diagonal = self._form()
        diagonal += np.square(self.equalities.weighted_rows(diagonal)).sum(axis=0)
        for shifted in shifted_diagonals(diagonal):
            if self._factor(M or self._form()[0], shifted - diagonal):
                break
        if len(self.program.b):
            graph, grid = Graph(), self.grid
            owners = [(r, grid.owner(0, r)) for r in grid.panel_rows(0)]
            sides = [graph.add(owner, panels.equality_rows, self.data[owner], grid, 0, r) for r, owner in owners]
            self.equalities.border(self._joined(graph, self._forward(graph, sides)))

    def solve(self, bx: Floats, by: Floats, bz: Floats | None) -> Solution:
        G, graph = self.program.G, Graph()
        if bz is not None:
            bx = bx + G.transpose(self.scaling.apply(bz))
        parts, dy = self._forward(graph, self._split(bx[self.order])), by
        if len(by):
            w, dy = self.equalities.project(self._joined(graph, parts)[:, 0], by)
            graph, parts = Graph(), self._split(w)
        dx = np.empty(len(bx))
        dx[self.order] = self._joined(graph, self._backward(graph, parts))[:, 0]
        ds = G.apply(-dx) if bz is None else bz - G.apply(dx)
        return Solution(dx, dy, ds, -self.scaling.apply(ds))

    def _form(self) -> tuple[dict[tuple[int, int], Future], Floats]:
        """The subpanels of M, and its diagonal."""
        graph, grid, diagonals = Graph(), self.grid, []
        M: Subpanels = {}
        for j in range(grid.tiles):
            builder = grid.builder(j)
            panel = graph.add(builder, panels.panel, self.data[builder], self.sent, grid, j)
            diagonals.append(graph.add(builder, panels.diagonal, panel, urgent=True))
            for r in grid.panel_rows(j):
                M[j, r] = panel
                if grid.height > 1:
                    cut = graph.add(builder, panels.subpanel, panel, grid, j, r, urgent=True)
                    M[j, r] = (
                        cut if grid.owner(j, r) == builder else graph.add(grid.owner(j, r), keep, cut, urgent=True)
                    )
        futures = self.cluster.submit(graph, [*M.values(), *diagonals])
        return dict(zip(M, futures, strict=False)), np.concatenate(self.cluster.gather(futures[len(M) :]))

    def _factor(self, M: Subpanels, shift: Floats) -> bool:
        """A right-looking Cholesky factorisation, which empties M. A column is factored as soon as it is ready.

        A finished subpanel is kept under a second key, so that its copies on other workers go when they have been used.
        """
        graph, grid, formed = Graph(), self.grid, list(M.values())
        kept: Subpanels = {}
        for k in range(grid.tiles):
            L = self._factor_column(graph, k, {r: M.pop((k, r)) for r in grid.panel_rows(k)}, shift[grid.columns(k)])
            kept |= {(k, r): graph.add(grid.owner(k, r), keep, subpanel, urgent=True) for r, subpanel in L.items()}
            for j in range(k + 1, grid.tiles):
                first, *others = grid.panel_rows(j)
                M[j, first] = graph.add(grid.owner(j, first), panels.update, M[j, first], L[first])
                if others:
                    tile = graph.add(grid.owner(k, first), panels.tile, L[first], grid.top(j), urgent=True)
                    for r in others:
                        M[j, r] = graph.add(grid.owner(j, r), panels.update, M[j, r], L[r], tile)
        last = grid.tiles - 1, (grid.tiles - 1) % grid.height
        verdict = graph.add(grid.owner(*last), panels.succeeded, kept[last])
        *futures, outcome = self.cluster.submit(graph, [*kept.values(), verdict])
        for future in formed:
            future.release()
        (succeeded,) = self.cluster.gather([outcome])
        self.L = dict(zip(kept, futures, strict=True)) if succeeded else {}
        return succeeded

    def _factor_column(self, graph: Graph, k: int, M: dict[int, Any], shift: Floats) -> dict[int, Any]:
        """The equalities' term and the diagonal's shift are added only now, when each subpanel is copied anyway."""
        grid, weights, (first, *others) = self.grid, self.equalities.weights, M

        def finish(function: Any, r: int, argument: Any) -> Any:
            owner, term = grid.owner(k, r), None
            if len(weights):
                term = graph.add(owner, panels.equality_term, self.data[owner], weights, grid, k, r)
            return graph.add(owner, function, M[r], argument, term, urgent=True)

        L = {first: finish(panels.pivot, first, shift)}
        if others:
            top = graph.add(grid.owner(k, first), panels.tile, L[first], grid.top(k), urgent=True)
            L |= {r: finish(panels.divide, r, top) for r in others}
        return L

    def _forward(self, graph: Graph, X: list[Any]) -> list[Any]:
        """L^-1 X, in one part for each grid row. The vectors travel, and the subpanels stay where they are."""
        grid = self.grid
        for j in range(grid.tiles):
            first, *others = grid.panel_rows(j)
            X[first] = graph.add(grid.owner(j, first), panels.forward, self.L[j, first], X[first])
            for r in others:
                X[r] = graph.add(grid.owner(j, r), panels.eliminate, self.L[j, r], X[r], X[first], grid.top(j))
        return X

    def _backward(self, graph: Graph, X: list[Any]) -> list[Any]:
        """L^-T X."""
        grid = self.grid
        for j in reversed(range(grid.tiles)):
            first, *others = grid.panel_rows(j)
            terms = [graph.add(grid.owner(j, r), panels.correction, self.L[j, r], X[r]) for r in others]
            X[first] = graph.add(grid.owner(j, first), panels.backward, self.L[j, first], X[first], *terms)
        return X

    def _split(self, v: Floats) -> list[Floats]:
        return [v[rows, None] for rows in self.rows]

    def _joined(self, graph: Graph, parts: list[Any]) -> Floats:
        arrays = self.cluster.gather(self.cluster.submit(graph, parts))
        X = np.empty((self.grid.order, arrays[0].shape[1]), order="F")
        for rows, array in zip(self.rows, arrays, strict=True):
            X[rows] = array
        return X
