"""Files that stand for min C.X s.t. A_i.X = b_i, X >= 0, rewritten as SDPA's dual: F_0 = -C, F_i = A_i, c = b."""

import io
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from bench.checker import Floats
from bench.problems.pose_graphs import pose_cost


def as_sdpa(content: bytes, layout: str) -> bytes:
    """Raises ValueError if the file does not have this layout."""
    try:
        return LAYOUTS[layout](content)
    except Exception as error:  # SciPy's reader raises many kinds
        kind = "g2o file" if layout == "poses" else "MAT-file"
        raise ValueError(f"it is no {kind} in the layout {layout!r} ({type(error).__name__}: {error})") from error


def _variables(content: bytes) -> dict[str, Any]:
    stream: Any = io.BytesIO(content)
    return loadmat(stream, simplify_cells=True, spmatrix=False)


def _svec(content: bytes) -> bytes:
    """One block. C and the columns of At are upper triangles by columns, times sqrt(2) off the diagonal (SDPT3)."""
    variables = _variables(content)
    C, b = _vector(variables["C"]), _vector(variables["b"])
    F = sparse.coo_array(sparse.hstack([sparse.coo_array(-C[:, None]), _matrix(variables["At"], len(C), len(b))]))
    n = math.isqrt(2 * len(C))
    col, row = (index[F.row] for index in np.tril_indices(n))
    values = np.where(row == col, F.data, F.data / math.sqrt(2))
    return _text(b, [n], [np.column_stack([F.col, np.ones(F.nnz), row + 1, col + 1, values])])


def _mosek(content: bytes) -> bytes:
    """MOSEK's `prob`, with equalities only. Its scalar variables become a last block, and a free one takes two rows."""
    variables = _variables(content)
    prob = variables.get("prob", variables)
    b, sizes = _vector(prob["blc"]), [int(n) for n in _vector(prob["bardim"])]
    tables = []
    if len(C := _triplets(prob.get("barc"), "subj", "subl", "subk", "val")):
        tables.append(np.column_stack([np.zeros(len(C)), C[:, :3], -C[:, 3]]))
    tables.append(_triplets(prob["bara"], "subi", "subj", "subl", "subk", "val"))
    if len(lower := _vector(prob.get("blx", []))):
        c = _vector(prob.get("c", []))
        cost = sparse.coo_array(-c[None, :] if len(c) else np.zeros((1, len(lower))))
        F = sparse.csc_array(sparse.vstack([cost, _matrix(prob["a"], len(b), len(lower))]))
        split = sparse.coo_array(sparse.hstack([F, -F[:, np.flatnonzero(lower)]]))
        sizes.append(-split.shape[1])
        block = np.full(split.nnz, len(sizes))
        tables.append(np.column_stack([split.row, block, split.col + 1, split.col + 1, split.data]))
    return _text(b, sizes, tables)


def _theta(content: bytes) -> bytes:
    """Lovasz's theta of a graph. `zeroidvec` has its edges, as MATLAB's indices into a matrix with a border first."""
    data = _variables(content)["data"]
    n = int(data["n"])
    ends = np.divmod(_vector(data["zeroidvec"]) - 1, n + 1)
    i, j = np.unique(np.sort(ends, axis=0), axis=1)
    row, col = np.triu_indices(n)
    nodes = np.arange(1, n + 1)
    tables = [
        _entries(0, row + 1, col + 1, 1),
        _entries(1, nodes, nodes, 1),
        _entries(2 + np.arange(len(i)), i, j, 0.5),
    ]
    return _text(np.append(1.0, np.zeros(len(i))), [n], tables)


def _poses(content: bytes) -> bytes:
    """A g2o file's relaxation, with the first position at the origin. Each rotation's diagonal block is I."""
    Q, n, d = pose_cost(content)
    C = sparse.coo_array(sparse.triu(Q[1:, 1:]))
    corners = n + d * np.arange(n)
    row, col = (np.add.outer(corners, index).ravel() for index in np.triu_indices(d))
    tables = [
        _entries(0, C.row + 1, C.col + 1, -C.data),
        _entries(1 + np.arange(len(row)), row, col, np.where(row == col, 1, 0.5)),
    ]
    return _text((row == col).astype(float), [C.shape[0]], tables)


LAYOUTS: dict[str, Callable[[bytes], bytes]] = {"svec": _svec, "mosek": _mosek, "theta": _theta, "poses": _poses}


def _entries(matrix: Any, row: Any, col: Any, value: Any) -> Floats:
    """A table for the first block."""
    return np.column_stack(np.broadcast_arrays(matrix, 1, row, col, value))


def _vector(data: Any) -> Floats:
    return np.asarray(data.toarray() if hasattr(data, "toarray") else data, np.float64).ravel()


def _matrix(data: Any, rows: int, columns: int) -> sparse.coo_array:
    matrix: Any = data if sparse.issparse(data) else _vector(data).reshape(rows, columns)
    return sparse.coo_array(matrix, dtype=float)


def _triplets(structure: Any, *fields: str) -> Floats:
    if not isinstance(structure, dict):
        return np.zeros((0, len(fields)))
    return np.column_stack([_vector(structure[field]) for field in fields])


def _text(c: Floats, sizes: Sequence[int], tables: Sequence[Floats]) -> bytes:
    """Each table has the five columns of SDPA's entries."""
    table = np.vstack(tables)
    table = table[table[:, 4] != 0]
    text = io.BytesIO()
    text.write(f"{len(c)}\n{len(sizes)}\n{' '.join(map(str, sizes))}\n{' '.join(map(repr, c.tolist()))}\n".encode())
    np.savetxt(text, table[np.lexsort(table.T[3::-1])], "%d %d %d %d %.17g")
    return text.getvalue()
