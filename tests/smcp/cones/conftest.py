"""Each cone beside a textbook version of it in dense linear algebra."""

from functools import partial

import networkx as nx
import numpy as np
import pytest
from scipy import linalg

from chompack import CliqueTree
from smcp.cones import registry
from smcp.cones.hermitian import Hermitian
from smcp.cones.orthant import Orthant
from smcp.cones.product import Product
from smcp.cones.second_order import SecondOrder
from smcp.cones.semidefinite import ChordalSemidefinite, DenseSemidefinite
from smcp.problem import Family


class PlainOrthant:
    def __init__(self, size):
        self.cone = Orthant(Family("l", np.ones(size, np.intp)))

    def random_point(self, rng):
        return np.exp(rng.normal(size=self.cone.size))

    def margin(self, s):
        """The least eigenvalue."""
        return s.min()

    dual_margin = margin

    def barrier(self, s):
        return -np.log(s).sum()

    def hessian(self, s):
        return np.diag(s**-2.0)


class PlainSecondOrder:
    def __init__(self, sizes):
        self.cone, self.sizes = SecondOrder(Family("q", np.array(sizes, np.intp))), sizes

    def parts(self, s):
        return np.split(s, np.cumsum(self.sizes)[:-1])

    def random_point(self, rng):
        tails = [rng.normal(size=size - 1) / np.sqrt(size) for size in self.sizes]
        return np.concatenate([[linalg.norm(tail) + np.exp(rng.normal()), *tail] for tail in tails])

    def margin(self, s):
        return min(part[0] - linalg.norm(part[1:]) for part in self.parts(s))

    dual_margin = margin

    def barrier(self, s):
        return -sum(np.log(part[0] ** 2 - part[1:] @ part[1:]) for part in self.parts(s)) / 2

    def hessian(self, s):
        def block(u):
            J = np.diag([1.0] + [-1.0] * (len(u) - 1))
            return 2 * np.outer(J @ u, J @ u) / (u @ J @ u) ** 2 - J / (u @ J @ u)

        return linalg.block_diag(*map(block, self.parts(s)))


class PlainSemidefinite:
    def __init__(self, kind, tree):
        self.cone, self.tree = kind(tree), tree
        self.row, self.col = tree.entries()
        self.weight = np.where(self.row == self.col, 1, np.sqrt(2))

    def matrix(self, s):
        S = np.zeros((self.tree.order,) * 2)
        S[self.row, self.col] = S[self.col, self.row] = s / self.weight
        return S

    def vector(self, S):
        return S[self.row, self.col] * self.weight

    def random_point(self, rng):
        S = self.matrix(rng.normal(size=self.tree.size))
        S += (rng.uniform(0.3, 2) - linalg.eigvalsh(S)[0]) * np.eye(len(S))
        scale = np.exp(rng.normal(size=len(S)) / 3)
        return self.vector(S * np.outer(scale, scale))

    def margin(self, s):
        return linalg.eigvalsh(self.matrix(s))[0]

    def dual_margin(self, z):
        Z = self.matrix(z)
        return min(linalg.eigvalsh(Z[np.ix_(clique, clique)])[0] for clique in self.tree.cliques())

    def barrier(self, s):
        return -np.log(linalg.eigvalsh(self.matrix(s))).sum()

    def hessian(self, s):
        Y, i, j = linalg.inv(self.matrix(s)), self.row, self.col
        pairs = Y[np.ix_(i, i)] * Y[np.ix_(j, j)] + Y[np.ix_(i, j)] * Y[np.ix_(j, i)]
        return pairs * np.outer(self.weight, self.weight) / 2


class PlainHermitian:
    """A block's rows are a square: real parts on and below its diagonal, and imaginary parts above."""

    def __init__(self, *orders):
        self.cone, self.orders = Hermitian(Family("hermitian", np.square(orders))), orders

    def matrix(self, s):
        parts = np.split(s, np.cumsum(np.square(self.orders))[:-1])
        M = linalg.block_diag(*(part.reshape(n, n).T for part, n in zip(parts, self.orders, strict=True)))
        lower = (np.tril(M, -1) + 1j * np.tril(M.T, -1)) / np.sqrt(2)
        return np.diag(M.diagonal()) + lower + lower.conj().T

    def random_point(self, rng):
        u = rng.normal(size=self.cone.size)
        return u + (rng.uniform(0.3, 2) - self.margin(u)) * self.cone.identity()

    def margin(self, s):
        return linalg.eigvalsh(self.matrix(s))[0]

    dual_margin = margin

    def barrier(self, s):
        return -np.log(linalg.eigvalsh(self.matrix(s))).sum()

    def hessian(self, s):
        products = np.array([linalg.solve(self.matrix(s), self.matrix(e)) for e in np.eye(len(s))])
        return np.einsum("aij,bji->ab", products, products).real


class PlainTriples:
    """Exponential cones, or power cones with these exponents. The derivatives are by complex and by central steps."""

    def __init__(self, *exponents):
        self.exponents = exponents
        parameters = None if exponents[0] is None else np.array(exponents)
        self.cone = registry.cone(Family("ep" if parameters is None else "p", np.full(len(exponents), 3), parameters))

    def each(self, function, s):
        return [function(a, part) for a, part in zip(self.exponents, s.reshape(-1, 3), strict=True)]

    def random_point(self, rng):
        def one(a):
            p, q = np.exp(rng.normal(size=2) / 2)
            if a is None:
                return [p * np.log(q / p) - np.exp(rng.normal() / 2), p, q]
            return [p, q, rng.uniform(-0.8, 0.8) * p**a * q ** (1 - a)]

        return np.concatenate([one(a) for a in self.exponents])

    @staticmethod
    def one_barrier(a, s):
        x, y, z = s
        if a is None:
            return -np.log(y * np.log(z / y) - x) - np.log(y) - np.log(z)
        return -np.log(x ** (2 * a) * y ** (2 - 2 * a) - z * z) - (1 - a) * np.log(x) - a * np.log(y)

    @staticmethod
    def is_inside(a, s, dual):
        x, y, z = s
        if a is None:
            x, y = (x - y, -x) if dual else (x, y)
            return y > 0 and z > 0 and x < y * np.log(z / y)
        x, y = (x / a, y / (1 - a)) if dual else (x, y)
        return x > 0 and y > 0 and x**a * y ** (1 - a) > abs(z)

    def margin(self, s, dual=False):
        """The most that can be taken off along the identity."""
        low, high = -1e3, 1e3
        for _ in range(60):
            middle = (low + high) / 2
            inside = all(self.each(partial(self.is_inside, dual=dual), s - middle * self.cone.identity()))
            low, high = (middle, high) if inside else (low, middle)
        return low

    def dual_margin(self, z):
        return self.margin(z, dual=True)

    def barrier(self, s):
        return sum(self.each(self.one_barrier, s))

    def hessian(self, s):
        def block(a, u):
            def gradient(v):
                return np.array([self.one_barrier(a, v + 1e-30j * size * e).imag / 1e-30 / size for e in np.eye(3)])

            def difference(step):
                return np.array([gradient(u + step * e) - gradient(u - step * e) for e in np.eye(3)]) / (2 * step)

            size = abs(u).max()
            return (4 * difference(5e-5 * size) - difference(1e-4 * size)) / 3

        return linalg.block_diag(*self.each(block, s))


class PlainProduct:
    def __init__(self, *members):
        self.cone, self.members = Product([member.cone for member in members]), members

    def each(self, method, s):
        parts = np.split(s, np.cumsum([member.cone.size for member in self.members])[:-1])
        return [getattr(member, method)(part) for member, part in zip(self.members, parts, strict=True)]

    def random_point(self, rng):
        return np.concatenate([member.random_point(rng) for member in self.members])

    def margin(self, s):
        return min(self.each("margin", s))

    def dual_margin(self, z):
        return min(self.each("dual_margin", z))

    def barrier(self, s):
        return sum(self.each("barrier", s))

    def hessian(self, s):
        return linalg.block_diag(*self.each("hessian", s))


def dense(*orders):
    return PlainSemidefinite(DenseSemidefinite, CliqueTree.from_blocks(orders))


def chordal(*graphs, merge=False):
    return PlainSemidefinite(ChordalSemidefinite, CliqueTree(nx.disjoint_union_all(graphs), merge=merge))


def overlapping(cliques, size, overlap):
    step = size - overlap
    return nx.compose_all(nx.complete_graph(range(k * step, k * step + size)) for k in range(cliques))


CONES = {
    "orthant": lambda: PlainOrthant(9),
    "small second-order": lambda: PlainSecondOrder([3, 1, 4, 2, 3]),
    "large second-order": lambda: PlainSecondOrder([30]),
    "mixed second-order": lambda: PlainSecondOrder([2, 12, 1, 5, 4, 7]),
    "dense": lambda: dense(7),
    "dense blocks": lambda: dense(3, 12, 1, 2, 6),
    "wide dense": lambda: dense(2, 75),
    "hermitian": lambda: PlainHermitian(3, 1, 5),
    "exponential": lambda: PlainTriples(None, None),
    "power": lambda: PlainTriples(0.5, 0.2, 0.9),
    "chordal": lambda: chordal(nx.cycle_graph(11)),
    "chordal blocks": lambda: chordal(nx.star_graph(5), nx.complete_graph(3), overlapping(3, 6, 2), nx.path_graph(4)),
    "merged chordal": lambda: chordal(nx.gnm_random_graph(30, 55, seed=1), nx.grid_2d_graph(3, 4), merge=True),
    "long chordal": lambda: chordal(nx.path_graph(3), nx.circular_ladder_graph(80)),
    "wide chordal": lambda: chordal(nx.lollipop_graph(74, 3)),
    "symmetric product": lambda: PlainProduct(PlainOrthant(3), PlainSecondOrder([3, 6]), dense(2, 4)),
    "product": lambda: PlainProduct(
        PlainOrthant(2),
        PlainSecondOrder([5]),
        dense(3),
        chordal(nx.cycle_graph(7)),
    ),
}


@pytest.fixture(scope="module")
def plain(request):
    """The cone of this name, with its textbook barrier and Hessian."""
    return CONES[request.param]()
