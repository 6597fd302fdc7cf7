"""Problems with a planted group and a planted solution. Their data is symmetric only to rounding."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from scipy import linalg

import smcp


def shift(n, sign=1):
    matrix = np.roll(np.eye(n), 1, axis=0)
    matrix[0, -1] = sign
    return matrix


def elements(generators):
    found = [np.eye(len(generators[0]))]
    seen = {found[0].astype(np.int8).tobytes()}
    for element in found:
        for product in (element @ generator for generator in generators):
            if (key := product.astype(np.int8).tobytes()) not in seen:
                seen.add(key)
                found.append(product)
    return found


def regular(generators):
    """The generators as they permute the group's own elements."""
    group = elements(generators)
    return [np.array([[np.array_equal(g @ a, b) for a in group] for b in group], float) for g in generators]


J, FLIP, SWAP = shift(2, -1), np.diag([1.0, -1]), shift(2)
QUATERNIONS = [np.kron(J, np.eye(2)), np.kron(FLIP, J)]

# Generators, and the simple blocks of k copies of that representation: their real orders over k, and the complex ones.
GROUPS = {
    "cyclic": ([shift(5)], [1, 2, 2], 2),
    "even cyclic": ([shift(6)], [1, 1, 2, 2], 2),
    "negacyclic": ([shift(4, -1)], [2, 2], 2),
    "dihedral": (regular([shift(4), np.eye(4)[::-1]]), [1, 1, 1, 1, 2], 0),
    "symmetric": ([shift(4), linalg.block_diag(SWAP, np.eye(2))], [1, 1], 0),
    "quaternion": (regular(QUATERNIONS), [1, 1, 1, 1, 4], 0),
    "signs": ([np.diag([1.0, 1, -1, -1]), np.diag([1.0, -1, 1, -1])], [1, 1, 1, 1], 0),
    "signed permutations": ([shift(3), np.diag([-1.0, 1, 1])], [1], 0),
}


@dataclass
class Planted:
    """Minimise C.X subject to A[i].X = b[i], for a block-diagonal X. A negative size is a diagonal block."""

    C: np.ndarray
    A: np.ndarray
    b: np.ndarray
    sizes: list
    value: float
    orbits: int  # of the constraints

    def split(self, matrix):
        ends = pairwise(np.cumsum([0, *map(abs, self.sizes)]))
        blocks = [matrix[i:j, i:j] for i, j in ends]
        return [block if size > 0 else block.diagonal().real for block, size in zip(blocks, self.sizes, strict=True)]

    def standard_form(self):
        return smcp.standard_form(self.split(self.C), [self.split(A) for A in self.A], self.b)

    def lmi(self):
        """The dual, with the opposite value."""
        return smcp.lmi(-self.b, self.split(-self.C), [self.split(-A) for A in self.A])

    def shuffled(self, seed=0):
        """With the indices of each block and the constraints in another order, other signs, and scaled constraints."""
        rng = np.random.default_rng(seed)
        P = linalg.block_diag(*(rng.permutation(np.diag(rng.choice([-1.0, 1], abs(n)))) for n in self.sizes))
        order, factors = (
            rng.permutation(len(self.b)),
            rng.choice([-1, 1], len(self.b)) * rng.uniform(0.3, 3, len(self.b)),
        )
        A = factors[:, None, None] * (P @ self.A[order] @ P.T)
        return Planted(P @ self.C @ P.T, A, factors * self.b[order], self.sizes, self.value, self.orbits)


def plant(generators, sizes=None, orbits=3, seed=0, hermitian=False):
    """X and S are the two parts of an invariant matrix, so they are invariant and complementary."""
    rng, group, n = np.random.default_rng(seed), elements(generators), len(generators[0])
    sizes = sizes or [n]
    allowed = linalg.block_diag(*(np.ones((k, k)) if k > 0 else np.eye(-k) for k in sizes))

    def random(pattern):
        matrix = pattern * (rng.standard_normal((n, n)) + (1j * rng.standard_normal((n, n)) if hermitian else 0))
        return matrix + matrix.conj().T

    def invariant():
        matrix = random(allowed)
        return sum(g @ matrix @ g.T for g in group) / len(group)

    A = [np.eye(n)]
    for _ in range(orbits):
        pattern = np.zeros(n * n)
        pattern[rng.choice(np.flatnonzero(allowed), 4, replace=False)] = 1
        pattern[(n + 1) * rng.integers(n)] = 1
        first, own = random(pattern.reshape(n, n)), []
        for image in (g @ first @ g.T for g in group):
            if not any(np.array_equal(image, other) or np.array_equal(image, -other) for other in own):
                own.append(image)
        A += own
    A = np.array(A)
    values, vectors = linalg.eigh(invariant())
    values -= values.mean()
    X, S = (allowed * ((vectors * part.clip(0)) @ vectors.conj().T) for part in (values, -values))
    b, y = (np.einsum("kij,ji->k", A, matrix).real for matrix in (X, invariant()))
    C = S + np.tensordot(y, A, 1)
    return Planted((C + C.conj().T) / 2, A, b, sizes, b @ y, orbits + 1)


@pytest.fixture
def with_group():
    """For a name in GROUPS, on so many copies of its representation."""

    def make(name, copies=3, **options):
        return plant([np.kron(np.eye(copies), g) for g in GROUPS[name][0]], **options)

    return make


@pytest.fixture(params=GROUPS)
def group(request):
    """The name, the simple blocks' orders for one copy, and the number of complex ones."""
    return request.param, *GROUPS[request.param][1:]


@pytest.fixture
def several_blocks():
    """A rotation turns a block of order 9, and exchanges three blocks of order 4, and six linear rows in threes."""
    turn = linalg.block_diag(np.kron(np.eye(3), shift(3)), np.kron(shift(3), np.eye(4)), np.kron(np.eye(2), shift(3)))
    return plant([turn], [9, 4, 4, 4, -6], orbits=5)
