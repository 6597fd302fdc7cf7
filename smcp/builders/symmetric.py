"""Lower triangles of matrices that must be symmetric. Mirror entries that differ by rounding are averaged."""

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.builders._kernels.keys import lower_keys
from smcp.builders.assembly import Column
from smcp.builders.fidelity import Fidelity
from smcp.builders.inputs import Array, Entries, finite, is_sparse, nonzeros, precision
from smcp.errors import InputError


def lower_triangle(matrix: Array, name: str, fidelity: Fidelity | None = None) -> Entries:
    """The nonzeros on and below the diagonal of a `square_matrix`. Any averaging is noted in `fidelity`."""
    return (_sparse_lower if is_sparse(matrix) else stacked_lower_triangle)(matrix, name, fidelity)


def hermitian_lower_triangle(matrix: Array, name: str, fidelity: Fidelity) -> Entries:
    """The same for a complex matrix, with complex values."""
    finite(matrix.data if is_sparse(matrix) else matrix, name)
    eps = precision(matrix.real)
    if is_sparse(matrix):  # widened first, so that repeated entries are added in double precision
        stored = sparse.coo_array(matrix)
        matrix = sparse.csc_array((stored.data.astype(complex), (stored.row, stored.col)), shape=stored.shape)
    else:
        matrix = matrix.astype(complex)
    adjoint = matrix.conj().T
    excess = sparse.coo_array(abs(matrix - adjoint) - np.sqrt(eps) * abs(matrix))
    if excess.data.max(initial=0) > (noise := 1000 * eps * abs(matrix).max()):
        i, j = (int(index[excess.data.argmax()]) for index in excess.coords)
        entries = f"entry ({i}, {j}) is {matrix[i, j]:.10g}"
        entries += f" and entry ({j}, {i}) is {matrix[j, i]:.10g}; give both triangles" * (i != j)
        raise InputError(f"{name} is not Hermitian: {entries}")
    mean = matrix
    if abs(matrix - adjoint).max() > 0:
        fidelity.rounds(matrix.data if is_sparse(matrix) else matrix)
        mean = matrix * 0.5 + adjoint * 0.5
    lower = sparse.csc_array(sparse.tril(mean) if is_sparse(matrix) else np.tril(mean)).sorted_indices().tocoo()
    values = lower.data
    if 0 < abs(values.imag).max(initial=0) <= noise / 1000:
        fidelity.altered = f"the imaginary part of {name} was dropped as rounding noise; give its real part"
        values = values.real + 0j
    return Entries(lower.row.astype(np.intp), lower.col.astype(np.intp), values)


def stacked_lower_triangle(blocks: Array, name: str, fidelity: Fidelity | None) -> Entries:
    """The same for the block-diagonal matrix of a dense array of shape (count, order, order), or of one block."""
    order = blocks.shape[-1] * (len(blocks) if blocks.ndim == 3 else 1)
    keys, values = keyed_lower_triangle(blocks, name, order, 0, fidelity)
    col, row = np.divmod(keys, order)
    return Entries(row, col, values)


def keyed_lower_triangle(blocks: Array, name: str, order: int, shift: int, fidelity: Fidelity | None) -> Column:
    """The same as `keyed` would make them."""
    stack = blocks if blocks.ndim == 3 else blocks[np.newaxis]
    keys, values, is_symmetric, is_exact = lower_keys(np.asarray(stack, np.float64), order, shift)
    if not is_symmetric:
        _check_symmetry(blocks, name)
    if not is_exact and fidelity is not None:
        fidelity.rounds(stack)
    return Column(keys, values)


def _check_symmetry(blocks: Array, name: str) -> None:
    stack = finite(np.asarray(blocks if blocks.ndim == 3 else blocks[np.newaxis], np.float64), name)
    stored = stack != 0
    block, col, row = np.nonzero(np.triu(stored | stored.transpose(0, 2, 1)))
    below, above = stack[block, row, col], stack[block, col, row]
    if (k := _first_mismatch(below, above, blocks)) is not None:
        place = f"{name}[{block[k]}]" if blocks.ndim == 3 else name
        raise _unsymmetric(place, row[k], col[k], below[k], above[k])


def _sparse_lower(matrix: Array, name: str, fidelity: Fidelity | None) -> Entries:
    entries = row, col, value = nonzeros(matrix, name)
    if np.array_equal(row, col):
        return entries
    order = matrix.shape[0]
    keys, pair = np.unique(np.minimum(row, col) * order + np.maximum(row, col), return_inverse=True)
    below = np.bincount(pair, np.where(row >= col, value, 0.0)).astype(np.float64, copy=False)
    above = np.bincount(pair, np.where(row <= col, value, 0.0)).astype(np.float64, copy=False)
    col, row = np.divmod(keys, order)
    if np.array_equal(below, above):
        return Entries(row, col, below)
    if (k := _first_mismatch(below, above, matrix)) is not None:
        raise _unsymmetric(name, row[k], col[k], below[k], above[k])
    if fidelity is not None:
        fidelity.rounds(value)
    return _averaged(Entries(row, col, below), above)


def _first_mismatch(below: Floats, above: Floats, source: Array) -> int | None:
    """The first pair with |below - above| > sqrt(eps) |below| + 1000 eps max |below|, for the source's eps."""
    if np.array_equal(below, above):
        return None
    size, eps = np.abs(below), precision(source)
    wrong = np.abs(below - above) > np.sqrt(eps) * size + 1000 * eps * size.max()
    return int(wrong.argmax()) if wrong.any() else None


def _averaged(lower: Entries, above: Floats) -> Entries:
    value = np.where(lower.value == above, above, lower.value / 2 + above / 2)
    keep = value != 0
    return Entries(lower.row[keep], lower.col[keep], value[keep])


def _unsymmetric(name: str, row: int, col: int, below: float, above: float) -> InputError:
    return InputError(
        f"{name} is not symmetric: entry ({row}, {col}) is {below:.10g} and entry ({col}, {row}) is {above:.10g}; "
        "give both triangles"
    )
