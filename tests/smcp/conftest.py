"""Seeded random cone programs whose status is known by construction, and Clarabel's answer to them."""

import numpy as np
import pytest
from scipy import linalg, sparse

CHORDAL_ORDER = 7


class RandomProgram:
    """Dense data in the layout of `coneqp`.

    `kinds` has a letter for each cone: linear (l), second-order (q), dense semidefinite (s), and semidefinite on a
    cycle (c). An optimal program is strictly feasible on both sides. An infeasible one has a certificate in the
    interior of the cone, and its other side is strictly feasible, so that only one status is right.
    """

    def __init__(self, kinds, status="optimal", seed=0, variables=6, equalities=0, rank=0):
        self.rng = rng = np.random.default_rng(seed)
        patterns = [np.ones((n, n)) for n in rng.integers(2, 5, 2)] * ("s" in kinds)
        patterns += [linalg.circulant([1, 1, *[0] * (CHORDAL_ORDER - 3), 1])] * ("c" in kinds)
        self.dims = {
            "l": int(rng.integers(7, 12)) * ("l" in kinds),
            "q": [int(rng.integers(1, 5)), int(rng.integers(6, 10))] * ("q" in kinds),
            "s": [len(pattern) for pattern in patterns],
        }
        self.patterns = patterns
        G = np.column_stack([self.random_vector() for _ in range(variables)])
        A, F = rng.normal(size=(equalities, variables)), rng.normal(size=(rank, variables))
        x, y, z = rng.normal(size=variables), rng.normal(size=equalities), self.interior_point()
        if status == "primal_infeasible":
            G -= np.outer(z, G.T @ z + A.T @ y) / (z @ z)
        if status == "dual_infeasible":
            G -= np.outer(G @ x + self.interior_point(), x) / (x @ x)
            A, F = (M - np.outer(M @ x, x) / (x @ x) for M in (A, F))
        feasible = rng.normal(size=variables)
        self.G, self.A, self.P = G, A, F.T @ F
        self.h, self.b = G @ feasible + self.interior_point(), A @ feasible
        self.c = -G.T @ self.interior_point() - A.T @ rng.normal(size=equalities) - self.P @ rng.normal(size=variables)
        if status == "primal_infeasible":
            self.h -= z * (self.h @ z + self.b @ y + rng.uniform(1, 5)) / (z @ z)
        if status == "dual_infeasible":
            self.c -= x * (self.c @ x + rng.uniform(1, 5)) / (x @ x)

    @property
    def arguments(self):
        return self.P, self.c, self.G, self.h, self.dims, self.A, self.b

    def parts(self, u):
        """Views of the linear rows, of each second-order cone and of each semidefinite block."""
        linear, sizes, orders = self.dims.values()
        parts = np.split(u, np.cumsum([linear, *sizes, *np.square(orders)]).astype(int))[:-1]
        blocks = [part.reshape(n, n) for part, n in zip(parts[1 + len(sizes) :], orders, strict=True)]
        return parts[0], parts[1 : 1 + len(sizes)], blocks

    def random_vector(self):
        blocks = [self.rng.normal(size=pattern.shape) * pattern for pattern in self.patterns]
        rows = self.rng.normal(size=self.dims["l"] + sum(self.dims["q"]))
        return np.concatenate([rows, *((block + block.T).ravel() / 2 for block in blocks)])

    def interior_point(self):
        linear, cones, blocks = self.parts(u := self.random_vector())
        linear[:] = 0.1 + abs(linear)
        for cone in cones:
            cone[0] = 0.1 + abs(cone[0]) + linalg.norm(cone[1:])
        for block in blocks:
            block += (self.rng.uniform(0.1, 1) - linalg.eigvalsh(block)[0]) * np.eye(len(block))
        return u

    def margin(self, u):
        """The least eigenvalue."""
        linear, cones, blocks = self.parts(u)
        heads = (cone[0] - linalg.norm(cone[1:]) for cone in cones)
        return min([np.inf, *linear, *heads, *(linalg.eigvalsh(block)[0] for block in blocks)])

    def error(self, result):
        """How far the result is from proving its status, from its public vectors alone."""
        (P, c, G, h, _, A, b), x, y, s, z = self.arguments, result.x, result.y, result.s, result.z
        if result.status == "primal_infeasible":
            return max(linalg.norm(G.T @ z + A.T @ y), abs(h @ z + b @ y + 1), -self.margin(z))
        if result.status == "dual_infeasible":
            return max(linalg.norm(A @ x), linalg.norm(P @ x), abs(c @ x + 1), -self.margin(-G @ x))
        value = x @ P @ x / 2 + c @ x
        primal = max(linalg.norm(G @ x + s - h), linalg.norm(A @ x - b), -self.margin(s))
        dual = max(linalg.norm(P @ x + G.T @ z + A.T @ y + c), -self.margin(z))
        gap = max(abs(x @ P @ x + c @ x + h @ z + b @ y), abs(value - result.primal_objective))
        bound = abs(np.concatenate([h, b])).max(initial=0)
        return max(primal / (1 + bound), dual / (1 + abs(c).max()), gap / (1 + 2 * abs(value)))

    def clarabel(self):
        """The status, in our words if it is one of the three, and the objective."""
        clarabel = pytest.importorskip("clarabel")
        linear, cones, blocks = self.parts(np.arange(len(self.h)))
        rows = np.concatenate([linear, *cones, *(block[np.tril_indices(len(block))] for block in blocks)])
        weight = np.full(len(self.h), np.sqrt(2))
        weight[np.concatenate([linear, *cones, *(block.diagonal() for block in blocks)])] = 1
        kinds = [clarabel.ZeroConeT(len(self.b)), clarabel.NonnegativeConeT(len(linear))]
        kinds += [*map(clarabel.SecondOrderConeT, self.dims["q"]), *map(clarabel.PSDTriangleConeT, self.dims["s"])]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.chordal_decomposition_enable, settings.max_threads = False, False, 1
        matrix = sparse.csc_matrix(np.vstack([self.A, (weight[:, None] * self.G)[rows]]))
        side = np.concatenate([self.b, (weight * self.h)[rows]])
        answer = clarabel.DefaultSolver(
            sparse.csc_matrix(np.triu(self.P)), self.c, matrix, side, kinds, settings
        ).solve()
        names = {"Solved": "optimal", "PrimalInfeasible": "primal_infeasible", "DualInfeasible": "dual_infeasible"}
        return names.get(str(answer.status).removeprefix("Almost"), str(answer.status)), answer.obj_val


@pytest.fixture(scope="session")
def random_program():
    return RandomProgram
