"""Random cone programs whose answer is planted, and a dense check of a result that shares no code with the solver."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

import smcp
from chompack.arrays import Floats

CONES = ("dense", "chordal", "mixed")
OUTCOMES = {
    "regular": "optimal",  # strictly complementary, and strictly feasible on both sides
    "low-rank": "optimal",  # the same, with multipliers of rank 1 or 2
    "degenerate": "optimal",  # neither strictly complementary nor unique
    "no-interior": "optimal",  # nothing is done to make either side strictly feasible
    "infeasible": "primal_infeasible",  # the certificate lies on the cone's boundary, and the other side is feasible
    "unbounded": "dual_infeasible",
}


@dataclass(frozen=True)
class Shape:
    """A product of cones, laid out as for `smcp.coneqp`. A semidefinite block is given by the cliques that cover it."""

    linear: int
    second_order: list[int]
    blocks: list[list[list[int]]]

    @classmethod
    def random(cls, cones: str, rng: np.random.Generator) -> "Shape":
        dense = [[list(range(n))] for n in rng.integers(2, 16, rng.integers(1, 4))]
        if cones == "dense":
            return cls(0, [], dense)
        if cones == "chordal":
            return cls(0, [], [_sparse_cliques(int(rng.integers(20, 70)), rng)])
        sizes = rng.integers(2, 10, rng.integers(1, 4)).tolist()
        return cls(int(rng.integers(1, 20)), sizes, [dense[0], _sparse_cliques(int(rng.integers(8, 50)), rng)])

    @property
    def orders(self) -> list[int]:
        return [1 + max(map(max, cliques)) for cliques in self.blocks]

    def parts(self, u: Floats) -> tuple[Floats, list[Floats], list[Floats]]:
        """Views of the linear rows, of each second-order cone and of each semidefinite block."""
        orders, count = self.orders, len(self.second_order)
        linear, *rest = np.split(u, np.cumsum([self.linear, *self.second_order, *np.square(orders)])[:-1])
        return linear, rest[:count], [part.reshape(n, n) for part, n in zip(rest[count:], orders, strict=True)]

    def zero(self) -> Floats:
        return np.zeros(self.linear + sum(self.second_order) + sum(n * n for n in self.orders))

    def identity(self) -> Floats:
        linear, cones, blocks = self.parts(e := self.zero())
        for part in (linear, *(cone[:1] for cone in cones), *(block.ravel()[:: len(block) + 1] for block in blocks)):
            part[:] = 1
        return e

    def pattern(self) -> Floats:
        linear, cones, blocks = self.parts(mask := self.zero())
        mask[: len(linear) + sum(map(len, cones))] = 1
        for block, cliques in zip(blocks, self.blocks, strict=True):
            for clique in cliques:
                block[np.ix_(clique, clique)] = 1
        return mask

    def columns(self, count: int, density: float, rng: np.random.Generator) -> Floats:
        """Random vectors on the pattern, with symmetric blocks."""
        mirror = np.arange(len(self.zero()), dtype=float)
        for block in self.parts(mirror)[2]:
            block[:] = np.minimum(block, block.T)
        values = rng.normal(size=(len(mirror), count)) * (rng.random((len(mirror), count)) < density)
        return values[mirror.astype(int)] * self.pattern()[:, np.newaxis]

    def complementary(self, kind: str, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A slack on the pattern and a multiplier, both on the boundary, with s.z = 0."""
        s, z, strict = self.zero(), self.zero(), kind != "degenerate"
        (s_linear, s_cones, s_blocks), (z_linear, z_cones, z_blocks) = self.parts(s), self.parts(z)
        owner, size = rng.integers(0, 3 - strict, self.linear), rng.uniform(0.2, 2, self.linear)
        s_linear[:], z_linear[:] = size * (owner == 0), size * (owner == 1)
        for u, v in zip(s_cones, z_cones, strict=True):
            tail = rng.normal(size=len(u) - 1)
            u[:], v[:] = np.r_[linalg.norm(tail), tail], np.r_[linalg.norm(tail), -tail] * (strict or rng.integers(2))
        for S, Z, cliques in zip(s_blocks, z_blocks, self.blocks, strict=True):
            nullity = min(int(rng.integers(1, 3 if kind == "low-rank" else len(S))), len(S) - 1)
            factor = _factor(cliques, len(S), rng)[:, rng.permutation(len(S))[nullity:]]
            null = linalg.qr(factor)[0][:, -nullity:] @ linalg.qr(rng.normal(size=(nullity, nullity)))[0]
            root = null[:, : nullity if strict else (nullity + 1) // 2]
            S[:], Z[:] = factor @ factor.T, (root * rng.uniform(0.2, 2, root.shape[1])) @ root.T
            Z[:] = (Z + Z.T) / 2
        return s, z

    def violation(self, u: Floats) -> float:
        """max(0, -least eigenvalue)."""
        linear, cones, blocks = self.parts(u)
        heads = [cone[0] - linalg.norm(cone[1:]) for cone in cones]
        return -min([0, *linear, *heads, *(linalg.eigvalsh(block)[0] for block in blocks)])


def _sparse_cliques(order: int, rng: np.random.Generator) -> list[list[int]]:
    """A band, an arrow, or a cycle with chords, which is not chordal."""
    family, width = rng.integers(3), int(rng.integers(1, 5))
    if family == 0:
        return [list(range(k, k + width + 1)) for k in range(order - width)]
    if family == 1:
        return [[k, *range(order - width, order)] for k in range(order - width)]
    chords = [rng.choice(order, 2, replace=False).tolist() for _ in range(order // 4)]
    return [[k, (k + 1) % order] for k in range(order)] + chords


def _factor(cliques: list[list[int]], order: int, rng: np.random.Generator) -> Floats:
    """A nonsingular lower triangle, each of whose columns lies within one clique."""
    factor = np.diag(rng.uniform(1, 2, order))
    for k in range(order):
        below = max(([i for i in clique if i > k] for clique in cliques if k in clique), key=len)
        factor[below, k] = rng.normal(size=len(below)) / math.sqrt(1 + len(below))
    return factor


class Planted:
    """The program with this seed, of a kind in OUTCOMES, on cones in CONES. Mixed ones may have equalities and a P."""

    def __init__(self, kind: str, cones: str, seed: int) -> None:
        rng = np.random.default_rng([list(OUTCOMES).index(kind), CONES.index(cones), seed])
        self.status, self.shape = OUTCOMES[kind], (shape := Shape.random(cones, rng))
        e, pattern = shape.identity(), shape.pattern()
        n = int(rng.integers(2, min(40, 3 + pattern.sum() // 2)))
        equalities, rank = rng.integers(0, n // 2 + 1, 2) * rng.integers(2, size=2) * (cones == "mixed")
        G = shape.columns(n, rng.choice([0.2, 1]), rng)
        A, F = rng.normal(size=(equalities, n)), rng.normal(size=(rank, n))
        x, y, (s, z) = rng.normal(size=n), rng.normal(size=equalities), shape.complementary(kind, rng)
        if kind == "infeasible":
            G -= np.outer(pattern * z, G.T @ z + A.T @ y) / (z @ (pattern * z))
        elif kind == "unbounded":
            G, A, F = (M - np.outer(M @ x + u, x) / (x @ x) for M, u in ((G, s), (A, 0), (F, 0)))
        elif kind != "no-interior":
            _make_interior(G, A, s, z, e, pattern)
        self.P, self.G, self.A, self.h, self.b = F.T @ F, G, A, G @ x + s, A @ x
        self.c = -self.P @ x - G.T @ z - A.T @ y
        self.value = x @ self.P @ x / 2 + self.c @ x
        if kind == "infeasible":
            self.h -= pattern * z * rng.uniform(0.1, 5) / (z @ (pattern * z))
            self.c -= G.T @ e
        elif kind == "unbounded":
            feasible = rng.normal(size=n)
            self.h, self.b = G @ feasible + e, A @ feasible
            self.c -= x * rng.uniform(0.1, 5) / (x @ x)

    def solve(self, **settings: object) -> smcp.Result:
        dims = {"l": self.shape.linear, "q": self.shape.second_order, "s": self.shape.orders}
        return smcp.coneqp(self.P, self.c, self.G, self.h, dims, self.A, self.b, None, **settings)

    def error(self, result: smcp.Result) -> float:
        """How far the result's public vectors are from proving the planted status."""
        P, c, G, h, A, b, violation = self.P, self.c, self.G, self.h, self.A, self.b, self.shape.violation
        x, y, s, z = result.x, result.y, result.s, result.z
        if self.status == "primal_infeasible":
            return float(np.max([linalg.norm(G.T @ z + A.T @ y), violation(z), abs(h @ z + b @ y + 1)]))
        if self.status == "dual_infeasible":
            return float(np.max([linalg.norm(A @ x), linalg.norm(P @ x), violation(-G @ x), abs(c @ x + 1)]))
        primal, dual = x @ P @ x / 2 + c @ x, -x @ P @ x / 2 - h @ z - b @ y
        errors = [
            max(linalg.norm(G @ x + s - h) + linalg.norm(A @ x - b), violation(s)) / (1 + abs(np.r_[h, b]).max()),
            max(linalg.norm(P @ x + G.T @ z + A.T @ y + c), violation(z)) / (1 + abs(c).max()),
            max(abs(primal - dual), abs(s @ z)) / (1 + abs(primal) + abs(dual)),
        ]
        return float(np.max(errors))

    def is_proved_by(self, result: smcp.Result, tol: float) -> bool:
        """Whether the status is the planted one and holds, to rounding error, and an optimum has the planted value."""
        value_holds = self.status != "optimal" or math.isclose(
            result.primal_objective, self.value, rel_tol=100 * tol, abs_tol=100 * tol
        )
        return result.status == self.status and self.error(result) <= 1.01 * tol and value_holds


def _make_interior(G: Floats, A: Floats, s: Floats, z: Floats, e: Floats, pattern: Floats) -> None:
    """Change G and A so that multiples of e are a feasible slack and multiplier, as s and z are."""
    shift = (1 + 2 * (z @ e) / (e @ e)) * e - z
    G -= np.outer(pattern * shift, G.T @ shift) / (shift @ (pattern * shift))
    G[:, 0], A[:, 0] = s - e * (s @ shift) / (e @ shift), 0
