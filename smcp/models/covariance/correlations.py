"""The data, checked, as correlations R: from samples, from a whole covariance matrix, or from a part of one."""

import math
from typing import Protocol

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp._kernels import matrices
from smcp.builders.inputs import Array, Data, dense, is_sparse, precision, real_matrix
from smcp.errors import InputError
from smcp.models.covariance import screens
from smcp.models.covariance._kernels import samples as kernels
from smcp.models.covariance.costs import FLOP_SECONDS, STREAM_SECONDS
from smcp.models.covariance.halves import in_halves
from smcp.models.covariance.labels import aligned, is_table, names_of
from smcp.models.dense import gram, times
from smcp.runtime import parallel

LEAST_NOISE = 1e-8  # in a correlation, or in an eigenvalue of them, no less than this is put down to rounding
DEVIATIONS = (1e-140, 1e140)  # beyond these a variance or its reciprocal is too near the ends of the doubles


class Correlations(Protocol):
    deviations: Floats  # the roots of the variances

    def at(self, row: Indices, col: Indices) -> Floats: ...

    def tile(self, rows: slice, columns: slice) -> Floats: ...

    def screen(self, allowed_error: float) -> screens.Screen: ...

    def whole(self) -> Floats: ...


class FromSamples:
    """R = Z Z'."""

    def __init__(self, data: Data) -> None:
        samples = np.require(dense(_table(data, "samples")), float, "A")
        count, order = samples.shape
        if count < 2:
            raise InputError("samples has one row, but a covariance needs at least two: a row is a sample")
        self.Z = np.empty((order, count))
        lengths = np.empty(order)

        def standardise(first: int, end: int) -> None:
            kernels.standardise(samples, first, end, self.Z, lengths)

        in_halves(standardise, order, 10 * STREAM_SECONDS * samples.size)
        self.deviations = lengths / math.sqrt(count)
        if (j := _first_unusable(self.deviations)) is not None:
            raise InputError(f"column {_label(data, j)} of samples {_fault(samples[:, j])}")

    def at(self, row: Indices, col: Indices) -> Floats:
        values = np.empty(len(row))

        def multiply(first: int, end: int) -> None:
            kernels.products(self.Z, row[first:end], col[first:end], values[first:end])

        in_halves(multiply, len(row), STREAM_SECONDS * len(row) * self.Z.shape[1])
        return values

    def tile(self, rows: slice, columns: slice) -> Floats:
        return times(self.Z[columns], self.Z[rows].T).T

    def screen(self, allowed_error: float) -> screens.Screen:
        return screens.products(self.Z, allowed_error)

    def whole(self) -> Floats:
        R = gram(self.Z.T).T
        R += np.triu(R, 1).T
        return R


class FromCovariance:
    """R as an array."""

    def __init__(self, data: Data) -> None:
        given = _square(data)
        covariance = np.require(dense(given), float, "A")
        if not np.isfinite(covariance).all():
            i, j = np.argwhere(~np.isfinite(covariance))[0]
            raise _not_finite(data, i, j, covariance[i, j])
        self.deviations = _deviations(data, covariance.diagonal())
        self.R = np.empty(covariance.shape)
        noise = _noise(given)
        if kernels.symmetrise(covariance, 1 / self.deviations, self.R) > noise:
            skew = abs(covariance - covariance.T) / np.outer(self.deviations, self.deviations)
            i, j = divmod(int(skew.argmax()), len(skew))
            raise _not_symmetric(data, i, j, covariance[i, j], covariance[j, i])
        raised = self.R.copy().T
        np.fill_diagonal(raised, 1 + noise)
        with parallel.wide(FLOP_SECONDS * len(raised) ** 3):
            is_semidefinite = matrices.factor(raised)
        if not is_semidefinite:
            raise InputError(
                f"covariance is not positive semidefinite: its correlations have an eigenvalue below {-noise:.0e}"
            )

    def at(self, row: Indices, col: Indices) -> Floats:
        return self.R[col, row]

    def tile(self, rows: slice, columns: slice) -> Floats:
        return self.R[rows, columns]

    def screen(self, allowed_error: float) -> screens.Screen:
        return screens.Narrowed(self.R)

    def whole(self) -> Floats:
        return self.R


class FromPart:
    """Only the entries that are asked for are read. A sparse matrix may hold one triangle."""

    def __init__(self, data: Data) -> None:
        self.data = data
        given = _square(data)
        self.noise = _noise(given)
        self.covariance = _both_triangles(given) if is_sparse(given) else given
        diagonal = np.arange(given.shape[0])
        self.deviations = _deviations(data, self._read(diagonal, diagonal))

    def at(self, row: Indices, col: Indices) -> Floats:
        lower = self._read(row, col)
        upper = self._read(col, row)
        units = self.deviations[row] * self.deviations[col]
        skew = abs(lower - upper) / units
        if skew[e := skew.argmax()] > self.noise:
            raise _not_symmetric(self.data, row[e], col[e], lower[e], upper[e])
        return (lower + upper) / (2 * units)

    def _read(self, row: Indices, col: Indices) -> Floats:
        values = np.asarray(self.covariance[row, col], float)
        if not np.isfinite(values[e := np.isfinite(values).argmin()]):
            raise _not_finite(self.data, row[e], col[e], values[e])
        return values


def require_one(covariance: Data, samples: Data) -> None:
    if (covariance is None) == (samples is None):
        raise InputError(f"give covariance or samples{'' if samples is None else ', not both'}")


def _table(data: Data, name: str) -> Array:
    """A matrix that is not empty. A table's missing values become NaN."""
    if is_table(data):
        kinds = [dtype.kind for dtype in data.dtypes]
        for j, kind in enumerate(kinds):
            if kind not in "biuf":
                raise InputError(f"column {_label(data, j)} of {name} has the type {data.dtypes.iloc[j]}, not numbers")
        if not all(isinstance(dtype, np.dtype) for dtype in set(data.dtypes)):
            data = data.to_numpy(dtype=float, na_value=np.nan)
    array = real_matrix(data, name)
    if 0 in array.shape:
        raise InputError(f"{name} is empty: it has shape {array.shape}")
    return array


def _square(data: Data) -> Array:
    array = _table(aligned(data, names_of(data), "covariance"), "covariance")
    if array.shape[0] != array.shape[1]:
        raise InputError(f"covariance must be square, but has shape {array.shape}; give observations as samples=")
    return array


def _both_triangles(given: Array) -> Array:
    matrix = sparse.csr_array(given, dtype=float)
    if given.data[given.row < given.col].any() and given.data[given.row > given.col].any():
        return matrix
    return matrix + sparse.triu(matrix, 1).T + sparse.tril(matrix, -1).T


def _noise(covariance: Array) -> float:
    """Errors of a few roundings in each entry move an eigenvalue by about the root of the order times as much."""
    return max(LEAST_NOISE, 10 * math.sqrt(covariance.shape[0]) * precision(covariance))


def _deviations(data: Data, variances: Floats) -> Floats:
    deviations = np.sqrt(abs(variances))
    if variances[j := int(variances.argmin())] < 0:
        raise InputError(f"covariance is not positive semidefinite: variable {_label(data, j)} has a negative variance")
    if variances[j] == 0:
        raise InputError(f"variable {_label(data, j)} is constant: its variance is zero")
    if (k := _first_unusable(deviations)) is not None:
        raise InputError(f"variable {_label(data, k)} has the variance {variances[k]:g}: change its units")
    return deviations


def _first_unusable(deviations: Floats) -> int | None:
    usable = (deviations >= DEVIATIONS[0]) & (deviations <= DEVIATIONS[1])
    return None if usable.all() else int(usable.argmin())


def _fault(column: Floats) -> str:
    if not np.isfinite(column[k := np.isfinite(column).argmin()]):
        return f"contains {_word(column[k])}, in row {k}"
    if column.min() == column.max():
        return "is constant: its variance is zero"
    return "has a variance too large or too small for double precision: change its units"


def _label(data: Data, j: int) -> str:
    """A variable's name in a table, or else its number."""
    return repr(list(data.columns)[j]) if hasattr(data, "columns") else str(j)


def _word(value: float) -> str:
    return "NaN" if math.isnan(value) else "infinity"


def _not_finite(data: Data, i: int, j: int, value: float) -> InputError:
    return InputError(f"covariance contains {_word(value)}, at ({_label(data, i)}, {_label(data, j)})")


def _not_symmetric(data: Data, i: int, j: int, value: float, mirror: float) -> InputError:
    first = _label(data, i)
    second = _label(data, j)
    return InputError(
        f"covariance is not symmetric: entry ({first}, {second}) is {value} and ({second}, {first}) is {mirror}"
    )
