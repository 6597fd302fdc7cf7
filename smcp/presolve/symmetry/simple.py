"""The simple blocks of one connected block, from random elements of its algebra, after Murota and others (2010).

A *cell* is a class of the diagonal. Each cell's own part of one element is diagonalised by itself, so that every basis
vector lies in one cell, and sparse data stays sparse. Between two of the eigenspaces, any element is then a multiple
of an orthogonal matrix if they belong to the same simple block, and zero if not. So an element carries a vector of one
eigenspace to the matching vector of each other, and those are the basis of one copy of the block.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from chompack.arrays import Floats, Indices, offsets, ranges
from smcp.presolve.symmetry._kernels.labels import drawn
from smcp.runtime import parallel

SAME_EIGENVALUE = 1e-9  # of the largest. An eigenvector may then be wrong by 1e-7,
COUPLED = 1e-6  # so what is less than this part of the largest coupling is none
QUATERNION = 4  # the dimension of the largest field: that many elements show whether there is more than that


class Blocks(NamedTuple):
    """Simple blocks, and their basis vectors one after the other."""

    orders: Indices
    copies: Indices  # of each in the block that it came from
    is_complex: Indices  # 1 for a block of the form [R -I; I R]
    lengths: Indices  # of the vectors, each of which has an entry for every index of its cell
    indices: Indices
    values: Floats


def simple_blocks(label: Indices, indices: Indices) -> Blocks:
    """For the square matrix of labels on these indices, in which each cell is consecutive."""
    spaces = Eigenspaces(label)
    bases: list[Floats] = []
    cells: list[Indices] = []
    kinds = []
    is_taken = np.zeros(len(spaces.cell), bool)
    for cell in np.argsort(-spaces.cell_sizes, kind="stable").tolist():  # the largest has most of the blocks, or all
        roots = np.flatnonzero((spaces.cell == cell) & ~is_taken)
        if len(roots) == 0:
            continue
        couplings = spaces.couplings(cell)
        for root in roots.tolist():
            if is_taken[root]:
                continue
            parallel.checkpoint()
            first, last = spaces.start[root : root + 2] - spaces.cell_start[cell]
            members, basis = _one_copy(spaces, couplings[:, :, first:last])
            field = basis.shape[1] // len(members)
            is_taken[members] = True
            bases.append(basis)
            cells.append(np.tile(spaces.cell[members], field))
            kinds.append((basis.shape[1], (last - first) // field, field == 2))
    vectors = spaces.turned(np.hstack(bases), back=True)
    own = np.concatenate(cells)
    lengths = spaces.cell_sizes[own]
    rows = ranges(spaces.cell_start[own], lengths)
    values = vectors[rows, np.repeat(np.arange(len(own)), lengths)]
    orders, copies, is_complex = np.array(kinds, np.intp).T
    return Blocks(orders, copies, is_complex, lengths, indices[rows], values)


class Eigenspaces:
    """Those of the cells. Their vectors Q are numbered as the indices are, and eigenspace e begins at start[e]."""

    def __init__(self, label: Indices) -> None:
        self.label = label
        self.cell_start = np.flatnonzero(np.diff(label.diagonal(), prepend=0, append=0))
        self.cell_sizes = np.diff(self.cell_start)
        self.cells = [slice(*ends) for ends in pairwise(self.cell_start.tolist())]
        self.Q: list[Floats] = []
        is_first = np.ones(len(label) + 1, bool)
        for cell in self.cells:
            parallel.checkpoint()
            values, vectors = linalg.eigh(_element(label[cell, cell], 0), driver="evd", check_finite=False)
            is_first[cell][1:] = np.diff(values) > SAME_EIGENVALUE * abs(values).max()
            self.Q.append(vectors)
        self.start = np.flatnonzero(is_first)
        self.sizes = np.diff(self.start)
        self.cell = np.searchsorted(self.cell_start, self.start[:-1], "right") - 1

    def couplings(self, cell: int) -> Floats:
        """C[:, t] = Q'R_t Q[:, cell] for several random elements R_t."""
        columns = np.ascontiguousarray(self.label[:, self.cells[cell]])
        images = [_product(_element(columns, seed), self.Q[cell]) for seed in range(1, QUATERNION + 1)]
        return self.turned(np.hstack(images)).reshape(len(columns), QUATERNION, -1)

    def turned(self, matrix: Floats, back: bool = False) -> Floats:
        """Q' matrix, or Q matrix on the way back, in place."""
        for cell, Q in zip(self.cells, self.Q, strict=True):
            parallel.checkpoint()
            matrix[cell] = _product(Q if back else Q.T, matrix[cell])
        return matrix


def _one_copy(spaces: Eigenspaces, C: Floats) -> tuple[Indices, Floats]:
    """The eigenspaces that one is coupled to by C, and the basis of a copy of their block, in the coordinates of Q.

    With k vectors in each of n eigenspaces, vector j of the i-th is column j n + i.
    """
    strength = np.sqrt(np.add.reduceat(C[:, :, 0] ** 2, spaces.start[:-1]))
    largest = strength.max(axis=1)
    members = np.flatnonzero(largest > COUPLED * largest.max())
    rows = ranges(spaces.start[members], spaces.sizes[members])
    owner = np.repeat(np.arange(len(members)), spaces.sizes[members])
    W = _least_invariant(C[rows])
    strongest = strength.argmax(axis=1)[members]
    basis = np.zeros((len(C), W.shape[1], len(members)))
    basis[rows, :, owner] = _product(C[rows, strongest[owner]], W) / largest[members][owner, None]
    return members, basis.reshape(len(C), -1)


def _least_invariant(C: Floats) -> Floats:
    """An orthonormal basis of all that a vector of the eigenspace becomes on its ways out and back, C_s'C_t.

    It has 1, 2 or 4 vectors if the block is real, complex or quaternion. Any other algebra keeps its copies.
    """
    n, elements, size = C.shape
    W = np.eye(size, 1)
    while W.shape[1] < size:
        out = _product(C.reshape(-1, size), W).reshape(n, -1)
        back = _product(C.reshape(n, -1).T, out).reshape(elements, size, -1)
        U, singular, _ = linalg.svd(np.hstack(list(back)), full_matrices=False, check_finite=False)
        rank = np.count_nonzero(singular > COUPLED * singular[0])
        if rank <= W.shape[1]:
            break
        W = U[:, :rank] if rank <= QUATERNION else np.eye(size)
    return W


def unchanged(indices: Indices, orders: Indices) -> Blocks:
    """Blocks in which every cell is one index, and which are therefore simple."""
    ones = np.ones_like(orders)
    return Blocks(orders, ones, 0 * ones, np.ones_like(indices), indices, np.ones(len(indices)))


def joined(parts: list[Blocks]) -> Blocks:
    """All these, by increasing order."""
    blocks = Blocks(*map(np.concatenate, zip(*parts, strict=True)))
    by_order = np.argsort(blocks.orders, kind="stable")
    orders = blocks.orders[by_order]
    vectors = ranges(offsets(blocks.orders)[by_order], orders)
    lengths = blocks.lengths[vectors]
    stored = ranges(offsets(blocks.lengths)[vectors], lengths)
    copies = blocks.copies[by_order]
    is_complex = blocks.is_complex[by_order]
    return Blocks(orders, copies, is_complex, lengths, blocks.indices[stored], blocks.values[stored])


def _element(label: Indices, seed: int) -> Floats:
    """Part of a random element of the algebra, with entries between -1 and 1. The seed says which."""
    integers = drawn(label.ravel(), seed).view(np.int64).reshape(label.shape)
    return np.multiply(integers, 2.0**-63, dtype=np.float64)


def _product(left: Floats, right: Floats) -> Floats:
    """By SciPy's BLAS, which takes the transposes of arrays in rows without a copy."""
    return blas.dgemm(1.0, right.T, left.T).T
