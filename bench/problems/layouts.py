"""MAT-files that state min C.X s.t. A_i.X = b_i, X >= 0, rewritten as SDPA's dual: F_0 = -C, F_i = A_i, c = b."""

import io
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from bench.checker import Floats

Variables = dict[str, Any]


def as_sdpa(content: bytes, layout: str) -> bytes:
    """Raises ValueError if the file does not have this layout."""
    stream: Any = io.BytesIO(content)
    try:
        return LAYOUTS[layout](loadmat(stream, simplify_cells=True, spmatrix=False))
    except Exception as error:  # SciPy's reader raises many kinds
        raise ValueError(f"it is no MAT-file in the layout {layout!r} ({type(error).__name__}: {error})") from error


def _svec(variables: Variables) -> bytes:
    """One block. C and the columns of At are upper triangles by columns, times sqrt(2) off the diagonal (SDPT3)."""
    C, b = _vector(variables["C"]), _vector(variables["b"])
    F = sparse.coo_array(sparse.hstack([sparse.coo_array(-C[:, None]), _matrix(variables["At"], len(C), len(b))]))
    n = math.isqrt(2 * len(C))
    col, row = (index[F.row] for index in np.tril_indices(n))
    values = np.where(row == col, F.data, F.data / math.sqrt(2))
    return _text(b, [n], [np.column_stack([F.col, np.ones(F.nnz), row + 1, col + 1, values])])


def _mosek(variables: Variables) -> bytes:
    """MOSEK's `prob`, with equalities only. Its scalar variables become a last block, and a free one takes two rows."""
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


LAYOUTS: dict[str, Callable[[Variables], bytes]] = {"svec": _svec, "mosek": _mosek}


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
