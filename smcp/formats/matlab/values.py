"""MATLAB's values as they are loaded from a file of any version, and checks on them.

A numeric array is a NumPy array or a sparse one, a cell array is a NumPy array of objects, characters are a string and
a single structure is a dict. Anything else is `Opaque`, which is a fault only if the problem needs it.
A sparse matrix in a cell is `Nonzeros`, since there may be very many of them.
"""

import math
import operator
import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats
from smcp.errors import InputError
from smcp.formats.sizes import check_memory
from smcp.runtime import limits

Structure = dict[str, Any]
DEEPEST = 4  # levels of cells and structures that are loaded; model.K.sos.type is at the fourth
MOST_ARRAYS = 2_000_000  # variables, fields and cells together
LONGEST_STRING = 1_000_000  # a longer one is `Opaque`
BYTES_PER_COLUMN = 32  # of a sparse matrix, while it is loaded
BYTES_PER_ENTRY = 100  # until the problem is assembled


class Opaque:
    pass


class Tally:
    """Counts the arrays that a file declares. Each takes time, and millions of them compress to almost nothing."""

    def __init__(self, most: int = MOST_ARRAYS) -> None:
        self.most = most
        self.count = 0

    def add(self, count: int) -> None:
        self.count += count
        limits.check_limit("the number of variables, fields and cells", self.count, self.most)


class Nonzeros(NamedTuple):
    """A matrix that costs far less to make than one of SciPy's."""

    row: NDArray[np.integer]
    col: NDArray[np.integer]
    value: NDArray[Any]
    shape: tuple[int, int]

    @classmethod
    def of(cls, matrix: sparse.coo_array) -> "Nonzeros":
        row, col = matrix.coords
        return cls(row, col, matrix.data, matrix.shape)

    @property
    def is_complex(self) -> bool:
        return self.value.dtype.kind == "c"

    def to_sparse(self) -> sparse.coo_array:
        return sparse.coo_array((self.value, (self.row, self.col)), shape=self.shape)

    def adjoint(self) -> "Nonzeros":
        return Nonzeros(self.col, self.row, self.value.conj(), self.shape[::-1])


def characters(codes: NDArray[Any]) -> str | Opaque:
    return "".join(map(chr, codes.tolist())) if len(codes) <= LONGEST_STRING else Opaque()


def cell_array(items: list[Any], shape: tuple[int, ...]) -> NDArray[np.object_]:
    """The items are in MATLAB's order, by columns."""
    return np.fromiter(items, object, len(items)).reshape(shape, order="F")


def sparse_matrix(rows: int, starts: NDArray[Any], row: NDArray[Any], values: NDArray[Any]) -> Nonzeros:
    """A matrix in compressed columns, whose arrays may have spare room. Raises `ValueError` unless it is valid."""
    stored = int(starts[-1])
    check_memory("a sparse matrix", BYTES_PER_COLUMN * len(starts) + BYTES_PER_ENTRY * min(stored, len(values)))
    starts = starts.astype(np.intp, casting="same_kind")
    counts = starts[1:] - starts[:-1]
    if starts[0] or np.count_nonzero(counts < 0) or stored > min(len(row), len(values)):
        raise ValueError("a sparse matrix has wrong column pointers")
    row = row[:stored].astype(np.intp, casting="same_kind")
    if not 0 <= operator.index(rows) <= sys.maxsize or np.count_nonzero((row < 0) | (row >= rows)):
        raise ValueError("a sparse matrix has an entry outside its rows")
    col = np.arange(len(counts)).repeat(counts)
    return Nonzeros(row, col, _in_double_precision(values[:stored]), (rows, len(counts)))


def _in_double_precision(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind not in "biufc":
        raise ValueError("a matrix does not hold numbers")
    return values.astype(complex if values.dtype.kind == "c" else float)


def outside_cells(value: Any) -> Any:
    """A value as a variable or a field holds it."""
    return value.to_sparse() if isinstance(value, Nonzeros) else value


def is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def is_unset(value: Any) -> bool:
    """Whether a value is empty or zero throughout."""
    if isinstance(value, dict):
        return all(map(is_unset, value.values()))
    if is_cell(value):
        return all(map(is_unset, value.flat))
    if isinstance(value, str | Opaque):
        return value == ""
    if isinstance(value, Nonzeros):
        return not value.value.any()
    return not (value.data if isinstance(value, sparse.coo_array) else value).any()


def nonzeros(name: str, value: Any, or_complex: bool = False) -> Nonzeros:
    """Those of a numeric matrix, in double precision. A sparse one keeps any zeros that it stores."""
    if isinstance(value, str | dict | Opaque) or is_cell(value) or len(value.shape) != 2:
        raise InputError(f"{name} is not a numeric matrix")
    if isinstance(value, np.ndarray):
        check_memory(f"the entries of {name}", BYTES_PER_ENTRY * int(np.count_nonzero(value)))
        row, col = value.nonzero()
        matrix = Nonzeros(row, col, _in_double_precision(value[row, col]), value.shape)
    else:
        matrix = value if isinstance(value, Nonzeros) else Nonzeros.of(value)
    if matrix.is_complex and not or_complex:
        raise InputError(
            f"{name} is complex, which it may be only where SeDuMi's K.z, K.scomplex or K.xcomplex says so, "
            "or in a block 's' of SDPT3"
        )
    if np.count_nonzero(np.isfinite(matrix.value)) < len(matrix.value):
        raise InputError(f"{name} has NaN or infinite entries")
    return matrix


def real_matrix(name: str, value: Any, or_complex: bool = False) -> sparse.coo_array:
    return nonzeros(name, value, or_complex).to_sparse()


def stands_for_zeros(matrix: Nonzeros) -> bool:
    """[] and 0 do, whatever the shape that is needed."""
    return math.prod(matrix.shape) <= 1 and not matrix.value.any()


def as_column(name: str, vector: Nonzeros, length: int, meaning: str) -> Nonzeros:
    """From a row or a column."""
    rows, columns = vector.shape
    if stands_for_zeros(vector):
        return Nonzeros(vector.row[:0], vector.col[:0], np.zeros(0), (length, 1))
    if (rows, columns) not in [(length, 1), (1, length)]:
        raise InputError(f"{name} is {rows} x {columns}, but it should be a vector of {length} entries, {meaning}")
    return vector if columns == 1 else Nonzeros(vector.col, vector.row, vector.value, (length, 1))


def column(name: str, value: Any, length: int, meaning: str, or_complex: bool = False) -> sparse.coo_array:
    return as_column(name, nonzeros(name, value, or_complex), length, meaning).to_sparse()


def cone_sizes(name: str, value: Any) -> Floats:
    """The nonzero sizes in a list of them."""
    if is_unset(value):
        return np.zeros(0)
    sizes = nonzeros(name, value).value
    if np.count_nonzero(sizes != np.floor(abs(sizes))):
        raise InputError(f"{name} must hold whole numbers that are not negative")
    limits.check_limit(f"a size in {name}", sizes.max(initial=0), limits.MAX_ORDER)
    return sizes[sizes > 0]


def listed(K: Structure, name: str) -> Floats:
    """The nonzero whole numbers in a field of SeDuMi's K, which may be missing."""
    return cone_sizes(f"K.{name}", K.get(name, np.zeros(0)))
