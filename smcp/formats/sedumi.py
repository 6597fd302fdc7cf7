"""Read SeDuMi's problem, min c'x s.t. Ax = b, x in K, from the variables of a MAT-file.

It is the dual of our form: the conic part of its x is our z, the free part our y, and its y is our x.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from smcp import limits
from smcp.errors import InputError
from smcp.formats.entries import Entries, assemble
from smcp.formats.layout import Layout
from smcp.formats.matfile import load_variables
from smcp.problem import Problem

_EXPECTED = "a SeDuMi file holds A (or At), b, c and K"


class _Cone(NamedTuple):
    """SeDuMi's K. Its x has these parts in this order, with all n^2 entries of a semidefinite block."""

    free: int
    linear: int
    quadratic: Indices
    rotated: Indices
    semidefinite: Indices

    @property
    def rotated_starts(self) -> Indices:
        return self.free + self.linear + self.quadratic.sum() + offsets(self.rotated)

    @property
    def block_starts(self) -> Indices:
        """Where each semidefinite block starts in x, and then the length of x."""
        return self.rotated_starts[-1] + offsets(self.semidefinite**2)


def read_sedumi(content: bytes) -> Problem:
    variables = load_variables(content, ["A", "At", "b", "c", "K"])
    missing = [name for name in ("A", "b", "c", "K") if name not in variables and name + "t" not in variables]
    if missing:
        raise InputError(f"this MAT-file has no {', '.join(missing)}; {_EXPECTED}")
    cone = _read_cone(variables["K"])
    length = int(cone.block_starts[-1])
    At = _read_constraints(variables, length)
    m = At.shape[1]
    limits.check_limit("the number of constraints", m, limits.MAX_CONSTRAINTS)
    b = _column("b", variables["b"], m, "the number of constraints")
    c = _column("c", variables["c"], length, "the length that K describes")
    limits.check_limit("the number of entries", c.nnz + At.nnz, limits.MAX_ENTRIES)
    data = _symmetrised(_unrotated(sparse.hstack([c, At], format="coo"), cone), cone)
    if not np.isfinite(data.data).all():
        raise InputError("A or c has entries whose sum is too large for double precision")
    return _problem(b.toarray().ravel(), data.tocoo(), cone)


def _real_matrix(name: str, value: Any) -> sparse.coo_array:
    if value.dtype.kind not in "biuf" or value.ndim != 2:
        raise InputError(f"{name} is not a numeric matrix; {_EXPECTED}")
    matrix = sparse.coo_array(value.astype(float))
    if not np.isfinite(matrix.data).all():
        raise InputError(f"{name} has NaN or infinite entries")
    return matrix


def _column(name: str, value: Any, length: int, meaning: str) -> sparse.coo_array:
    """A row or a column as a column. SeDuMi lets 0 stand for a vector of zeros."""
    vector = _real_matrix(name, value)
    rows, columns = vector.shape
    if rows * columns <= 1 and not vector.data.any():
        return sparse.coo_array((length, 1))
    if (rows, columns) not in [(length, 1), (1, length)]:
        raise InputError(f"{name} is {rows} x {columns}, but it should be a vector of {length} entries, {meaning}")
    return vector if columns == 1 else vector.T


def _read_constraints(variables: dict[str, Any], length: int) -> sparse.coo_array:
    """A', whichever way it is stored: the shape decides, and the name only if it is square."""
    name = "At" if "At" in variables else "A"
    matrix = _real_matrix(name, variables[name])
    if matrix.shape == (0, 0):
        return sparse.coo_array((length, 0))
    for candidate in [matrix, matrix.T] if name == "At" else [matrix.T, matrix]:
        if candidate.shape[0] == length:
            return candidate
    raise InputError(f"{name} is {matrix.shape[0]} x {matrix.shape[1]}, but K describes {length} variables")


def _read_cone(K: Any) -> _Cone:
    if not K.dtype.names or K.size != 1:
        raise InputError(f"K is not a structure; {_EXPECTED}")
    fields = {name: _read_sizes(f"K.{name}", K[name].flat[0]) for name in K.dtype.names}
    free, linear, quadratic, rotated, semidefinite = (fields.pop(name, np.zeros(0)) for name in "flqrs")
    for name, sizes in fields.items():
        if len(sizes) and name.endswith("complex"):
            raise InputError(f"K.{name} declares complex data; only real problems are supported")
        if len(sizes):
            raise InputError(f"K.{name} is not supported; the cones are K.f, K.l, K.q, K.r and K.s")
    total = np.concatenate([free, linear, quadratic, rotated, semidefinite]).sum()
    limits.check_limit("the sum of the sizes in K", total, limits.MAX_ORDER)
    if (rotated < 2).any():
        raise InputError("K.r has a cone of size 1, but a rotated cone has at least 2 entries")
    return _Cone(
        int(free.sum()), int(linear.sum()), *(part.astype(np.intp) for part in (quadratic, rotated, semidefinite))
    )


def _read_sizes(name: str, value: Any) -> Floats:
    """The nonzero sizes in a field of K."""
    sizes = _real_matrix(name, value).data if value.size else np.zeros(0)
    if (sizes < 0).any() or (sizes != np.floor(sizes)).any():
        raise InputError(f"{name} must hold whole numbers that are not negative")
    limits.check_limit(f"a size in {name}", sizes.max(initial=0), limits.MAX_ORDER)
    return sizes[sizes > 0]


def _unrotated(data: sparse.coo_array, cone: _Cone) -> sparse.coo_array:
    """Replace the first two rows (u, v) of each rotated cone by (u + v, u - v)/sqrt(2)."""
    first_rows = cone.rotated_starts[:-1]
    if not len(first_rows):
        return data
    row, col = data.coords
    u, v = np.isin(row, first_rows), np.isin(row, first_rows + 1)
    value = np.where(u | v, data.data * np.sqrt(0.5), data.data)
    values = np.concatenate([np.where(v, -value, value), value[u], value[v]])
    rows, cols = np.concatenate([row, row[u] + 1, row[v] - 1]), np.concatenate([col, col[u], col[v]])
    return sparse.coo_array((values, (rows, cols)), shape=data.shape)


def _locate(index: Indices, cone: _Cone) -> tuple[Indices, Indices, Indices]:
    """The semidefinite block, row and column of these entries of x."""
    starts = cone.block_starts
    block = np.searchsorted(starts, index, side="right") - 1
    j, i = np.divmod(index - starts[block], cone.semidefinite[block])
    return block, i, j


def _symmetrised(data: sparse.coo_array, cone: _Cone) -> sparse.csc_array:
    """Replace each semidefinite block M by the lower triangle of (M + M')/2."""
    row, value = data.coords[0].astype(np.intp), data.data.copy()
    in_block = row >= cone.block_starts[0]
    block, i, j = _locate(row[in_block], cone)
    row[in_block] = cone.block_starts[block] + np.minimum(i, j) * cone.semidefinite[block] + np.maximum(i, j)
    value[in_block] *= np.where(i == j, 1.0, 0.5)
    folded = sparse.csc_array((value, (row, data.coords[1])), shape=data.shape)
    folded.eliminate_zeros()
    return folded


def _problem(b: Floats, data: sparse.coo_array, cone: _Cone) -> Problem:
    """Assemble [c, A'], sorted by column and row, with all the vector cones standing as one diagonal block."""
    index, matrix = data.coords
    is_free = index < cone.free
    free = sparse.csc_array((data.data[is_free], (index[is_free], matrix[is_free])), shape=(cone.free, len(b) + 1))
    index, matrix, value = index[~is_free].astype(np.intp), matrix[~is_free], data.data[~is_free]

    layout = Layout(np.r_[cone.free - cone.block_starts[0], cone.semidefinite])
    row, col = index - cone.free, index - cone.free
    in_block = index >= cone.block_starts[0]
    block, i, j = _locate(index[in_block], cone)
    row[in_block], col[in_block] = layout.starts[block + 1] + i, layout.starts[block + 1] + j
    number, row32, col32 = (keys.astype(np.int32) for keys in (matrix, row, col))
    problem = assemble(0.0 - b, layout, Entries(number, row32, col32, -value, np.zeros_like(number)))

    cones = replace(problem.cones, linear=cone.linear, second_order=np.concatenate([cone.quadratic, cone.rotated]))
    A, c_free = free[:, 1:], free[:, :1].toarray().ravel()
    return replace(problem, cones=cones, A=A, b=c_free, standard=True, blocks=None, rotated=len(cone.rotated))
