"""SeDuMi's complex problems: minimise Re(c* x) subject to Re(A x) = Re(b).

K.scomplex lists the Hermitian blocks among those of K.s, and K.z has the orders of further ones, which follow them.
K.xcomplex lists the other complex entries of x, and K.ycomplex the constraints whose imaginary parts hold too.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Indices, offsets
from smcp.errors import InputError
from smcp.formats.matlab.standard import Cone, standard_problem
from smcp.formats.matlab.values import Structure, is_unset, listed
from smcp.problem import Problem, Stated

FIELDS = "xcomplex", "scomplex", "ycomplex"


def declares_complex(K: Structure) -> bool:
    return any(name in K and not is_unset(K[name]) for name in (*FIELDS, "z"))


def complex_problem(K: Structure, b: sparse.coo_array, data: sparse.coo_array, cone: Cone) -> Problem:
    """From data = [c, A*]. An imaginary part is one more constraint, or one more variable after its real part."""
    vector, m = int(cone.block_starts[0]), b.shape[0]
    in_s = len(listed(K, "s"))
    counts = vector, in_s, m
    entries, blocks, constraints = (_numbers(K, name, count) for name, count in zip(FIELDS, counts, strict=True))
    blocks = np.append(blocks, np.arange(in_s, len(cone.semidefinite)))
    columns = sparse.csc_array(data, dtype=complex)
    # Coordinates, not compressed rows: a block of order n has n^2 rows, however few its entries.
    whole = sparse.coo_array(sparse.hstack([columns, 1j * columns[:, 1 + constraints]]))
    side = b.toarray().ravel()
    side = np.append(side.real, side.imag[constraints])

    splitting, wider = _splitting(cone, entries)
    squares = _rows(whole, vector, whole.shape[0])
    real = ~np.isin(np.searchsorted(cone.block_starts, vector + squares.row, "right") - 1, blocks)
    squares.data[real] = squares.data[real].real
    split = (splitting.conj().T @ _rows(whole, 0, vector).tocsr()).real
    data = sparse.coo_array(sparse.vstack([split, squares]), dtype=complex)
    problem = standard_problem(sparse.coo_array(side[:, None]), data, wider)

    heads, turn = wider.rotated_starts[:-1], sparse.eye_array(splitting.shape[1], format="lil")
    turn[heads, heads] = turn[heads, heads + 1] = turn[heads + 1, heads] = math.sqrt(0.5)
    turn[heads + 1, heads + 1] = -math.sqrt(0.5)
    each = sparse.eye_array(m, format="csc")
    of_x = sparse.hstack([each, 1j * each[:, constraints].astype(complex)]) if len(constraints) else each
    return replace(problem, stated=Stated(sparse.csr_array(of_x), sparse.csr_array(splitting @ turn)))


def _rows(matrix: sparse.coo_array, start: int, stop: int) -> sparse.coo_array:
    row, col = matrix.coords
    kept = (row >= start) & (row < stop)
    return sparse.coo_array((matrix.data[kept], (row[kept] - start, col[kept])), shape=(stop - start, matrix.shape[1]))


def _numbers(K: Structure, name: str, count: int) -> Indices:
    numbers = np.unique(listed(K, name)).astype(np.intp)
    if numbers.max(initial=0) > count:
        raise InputError(f"K.{name} lists {numbers.max()}, but may only list numbers from 1 to {count}")
    return numbers - 1


def _splitting(cone: Cone, entries: Indices) -> tuple[sparse.csr_array, Cone]:
    """The matrix that gives the complex variables from real ones, and the cone of those."""
    start = offsets(np.concatenate([[cone.free, cone.linear], cone.quadratic, cone.rotated]).astype(np.intp))
    owner = np.searchsorted(start, entries, "right") - 1
    heads = np.where(owner < 2 + len(cone.quadratic), 1, 2)
    for k in entries[(owner == 1) | ((owner > 1) & (entries - start[owner] < heads))][:1]:
        raise InputError(f"K.xcomplex lists {k + 1}, which its cone bounds from below, so it must be real")
    parts = 1 + np.bincount(entries, minlength=start[-1])
    first = offsets(parts)
    units = np.ones(first[-1], complex)
    units[first[entries] + 1] = 1j
    free, _, *sizes = np.diff(first[start]).tolist()
    quadratic, rotated = np.split(np.array(sizes, np.intp), [len(cone.quadratic)])
    matrix = sparse.csr_array((units, np.arange(first[-1]), first), shape=(start[-1], first[-1]))
    return matrix, cone._replace(free=free, quadratic=quadratic, rotated=rotated)
