"""Between the parameters and variables of a CVXPY problem and those of the cone program that it compiles to.

CVXPY's reductions only pick entries, part real from imaginary, and for a geometric program take logarithms. So numbered
arrays are sent through them once, and the maps are read off. Each array here has a row for each item of a batch.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from cvxpy.reductions.dgp2dcp.dgp2dcp import Dgp2Dcp
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from smcp.builders.inputs import is_sparse
from smcp.errors import InputError


def as_array(value: Any) -> Any:
    return value.toarray() if is_sparse(value) else np.asarray(value)


class Flattening:
    """The entries of some leaves as one real vector. A complex leaf has its real parts, and then its imaginary ones."""

    def __init__(self, leaves: Sequence[Any]) -> None:
        self.leaves = list(leaves)
        self.start = offsets(np.array([leaf.size * (1 + leaf.is_complex()) for leaf in leaves], np.intp))
        self.size = int(self.start[-1])

    def joined(self, values: Sequence[Any], count: int) -> Floats:
        """Each value has a leading axis for the batch, or is shared by it."""
        flat = np.empty((count, self.size))
        for leaf, first, value in zip(self.leaves, self.start, values, strict=False):
            entries = value.reshape(-1, leaf.size) if leaf.size else 0.0
            flat[:, first : first + leaf.size] = entries.real
            if leaf.is_complex():
                flat[:, first + leaf.size : first + 2 * leaf.size] = entries.imag
        return flat

    def parted(self, flat: Floats) -> list[Any]:
        values = []
        for leaf, first in zip(self.leaves, self.start, strict=False):
            entries: Any = flat[:, first : first + leaf.size]
            if leaf.is_complex():
                entries = entries + 1j * flat[:, first + leaf.size : first + 2 * leaf.size]
            values.append(entries.reshape(len(flat), *leaf.shape))
        return values


class Parameters(Flattening):
    """The program's parameter vector is `picks` times the entries followed by their logarithms, and then a 1."""

    def __init__(self, leaves: Sequence[Any], reductions: Sequence[Any], program: Any) -> None:
        super().__init__(leaves)
        numbers = self.parted(np.arange(1.0, self.size + 1)[np.newaxis])
        numbered = {leaf.id: value[0] for leaf, value in zip(leaves, numbers, strict=True)}
        for reduction in reductions:
            if isinstance(reduction, Dgp2Dcp):
                numbered |= {new: numbered[old] + self.size for old, (new,) in reduction.param_id_map.items()}
            else:
                numbered = reduction.param_forward(numbered)
        picks = _selection(_parameter_vector(program, numbered), 2 * self.size)
        self.plain = sparse.csr_array(picks[:, : self.size] @ self._hermitian_part())
        self.logged: Indices = np.unique(picks[:, self.size :].indices).astype(np.intp)
        self.of_logarithms = picks[:, self.size + self.logged]
        self.program = program
        self.plain_adjoint = self.plain.T

    def _hermitian_part(self) -> sparse.csr_array:
        """CVXPY reads one triangle of a symmetric parameter. To read their mean gives it a symmetric gradient."""
        mirrored = self.parted(np.arange(1.0, self.size + 1)[np.newaxis])
        for k, leaf in enumerate(self.leaves):
            if any(leaf.attributes[name] for name in ("symmetric", "PSD", "NSD", "hermitian")) and leaf.ndim > 1:
                mirrored[k] = mirrored[k].swapaxes(-1, -2).conj()
        return sparse.csr_array((_selection(self.joined(mirrored, 1)[0], self.size) + sparse.eye_array(self.size)) / 2)

    def as_solved(self, flat: Floats) -> Floats:
        """With the entries whose logarithms are taken as they were at the last solve, if they have been set since."""
        if not len(self.logged):
            return flat
        vector = _parameter_vector(self.program, {leaf.id: leaf.value for leaf in self.program.parameters})
        solved = flat.copy()
        solved[:, self.logged] = np.exp(self.of_logarithms.T @ vector / self.of_logarithms.sum(axis=0))
        return solved

    def vectors(self, flat: Floats) -> Floats:
        """Without the final 1."""
        vectors = self.plain @ flat.T
        if len(self.logged):
            self._check_positive(flat)
            vectors += self.of_logarithms @ np.log(flat[:, self.logged]).T
        return vectors.T

    def forward(self, flat: Floats, changes: Floats) -> Floats:
        relative = changes[:, self.logged] / flat[:, self.logged]
        return (self.plain @ changes.T + self.of_logarithms @ relative.T).T

    def backward(self, flat: Floats, gradients: Floats) -> Floats:
        pulled = (self.plain_adjoint @ gradients.T).T
        if len(self.logged):
            pulled[:, self.logged] += (self.of_logarithms.T @ gradients.T).T / flat[:, self.logged]
        return pulled

    def _check_positive(self, flat: Floats) -> None:
        for item, entry in np.argwhere(flat[:, self.logged] <= 0)[:1]:
            leaf = self.leaves[np.searchsorted(self.start, self.logged[entry], "right") - 1]
            where = f", and is not in item {item}" if len(flat) > 1 else ""
            raise InputError(f"the parameter {leaf.name()} of a geometric program must be positive{where}")


class Variables(Flattening):
    """Their entries are `picks` times x, or in a geometric program the exponentials of those."""

    def __init__(self, leaves: Sequence[Any], reductions: Sequence[Any], program: Any) -> None:
        super().__init__(leaves)
        numbered = program.split_solution(np.arange(1.0, program.x.size + 1))
        self.is_geometric = False
        for reduction in reversed(reductions):
            if isinstance(reduction, Dgp2Dcp):
                self.is_geometric = True
                numbered = {old: numbered[new] for old, (new,) in reduction.var_id_map.items() if new in numbered}
            else:
                numbered = reduction.var_forward({key: as_array(value) for key, value in numbered.items()})
        numbers = [as_array(numbered.get(leaf.id, np.zeros(leaf.shape))) for leaf in leaves]
        self.picks = _selection(self.joined(numbers, 1)[0], program.x.size)
        self.adjoint = self.picks.T
        self.observed = np.unique(self.picks.indices).astype(np.intp)

    def values(self, x: Floats) -> Floats:
        flat = (self.picks @ x.T).T
        return np.exp(flat) if self.is_geometric else flat

    def forward(self, x: Floats, changes: Floats) -> Floats:
        flat = (self.picks @ changes.T).T
        return flat * self.values(x) if self.is_geometric else flat

    def backward(self, x: Floats, gradients: Floats) -> Floats:
        return (self.adjoint @ (gradients * self.values(x) if self.is_geometric else gradients).T).T


def _parameter_vector(program: Any, values: dict[int, Any]) -> Floats:
    vector = np.zeros(program.total_param_size)
    for parameter in program.parameters:
        first = program.param_id_to_col[parameter.id]
        vector[first : first + parameter.size] = np.ravel(values[parameter.id], "F")
    return vector


def _selection(numbers: Floats, width: int) -> sparse.csr_array:
    """The matrix that takes 1, 2, 3, ... to these numbers, which may be negative or zero."""
    row = np.flatnonzero(numbers)
    col = abs(numbers[row]).astype(np.intp) - 1
    return sparse.csr_array((np.sign(numbers[row]), (row, col)), shape=(len(numbers), width))
