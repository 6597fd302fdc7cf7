"""The problem with a variable, an equality and a vector row for each class, and with the simple blocks.

With U, V and B for the matrices of signs that spread the classes' values over the variables, the equalities and the
rows, N = B'B for the sizes of the classes of rows, and T for the isomorphism,

    c' = U'c,    P' = U'PU,    [A' b'] = V'[AU b],    [G' h'] = T N^-1 B'[GU h].

On the way back x = Ux' and y = Vy'. The slack is the matrix of the algebra whose image is s'. The multiplier is the
adjoint's image of z': one copy's share, averaged over the classes, which keeps it semidefinite.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from chompack.caching import cached
from smcp.algebra.filling import completed_multiplier, positions, thinned, whole
from smcp.algebra.nullspace import clean_image, clean_product
from smcp.algebra.triangles import entry_columns, from_arrays, on_pattern
from smcp.point import Point
from smcp.presolve.symmetry.closure import Closure, Partition
from smcp.presolve.symmetry.isomorphism import Isomorphism
from smcp.presolve.symmetry.screen import Factors
from smcp.problem import Cones, Problem


class Quotient:
    def __init__(self, original: Problem, factors: Factors, closure: Closure, isomorphism: Isomorphism) -> None:
        cones = original.cones
        entries = closure.entries
        self.original = original
        self.isomorphism = isomorphism
        self.full = isomorphism.algebra.cones
        self.U = _spread(closure.variables, factors.variables, np.ones(closure.variables.count))
        self.V = _spread(closure.equalities, factors.equalities, closure.equalities.sizes())
        vector_cones, repeats = _distinct_cones(cones, closure.vector_rows)
        vector_sizes = closure.vector_rows.sizes() / np.sqrt(repeats)
        self.of_vector_rows = _spread(closure.vector_rows, factors.rows, vector_sizes)
        self.classes = entries
        self.sizes = entries.sizes()

        # The mean of the data over each class of rows, with the variables merged.
        G = clean_product(original.G, self.U)
        label = entries.label[closure.place]
        label = np.append(closure.vector_rows.label, label + np.sign(label) * closure.vector_rows.count)
        sizes = np.append(vector_sizes, self.sizes)
        mean = _gather(label, factors.rows, sizes)
        self.G = clean_product(mean, G)
        self.h = clean_image(mean, original.h)

        # Simple blocks of order 1 come first, and become linear rows.
        orders = isomorphism.cones.semidefinite
        vector_rows = closure.vector_rows.count
        scalars = int(np.count_nonzero(orders == 1))
        linear = vector_cones.linear
        self.cones = whole(replace(vector_cones, linear=linear + scalars, semidefinite=orders[scalars:]))
        self.vector_rows = np.append(np.arange(linear), np.arange(linear, vector_rows) + scalars)
        self.entries = np.delete(np.arange(vector_rows + len(isomorphism.cones.row)), self.vector_rows)

    @property
    def size(self) -> float:
        """A bound on the number of entries of the new G."""
        lengths = np.append(np.ones(len(self.vector_rows)), np.diff(self.isomorphism.T.indptr))
        terms = np.bincount(entry_columns(self.G), lengths[self.G.indices])
        return float(np.minimum(terms, len(self.cones.multiplicity)).sum())

    @cached
    def problem(self) -> Problem:
        original = self.original
        U = self.U
        in_parts = sparse.block_diag([sparse.eye_array(len(self.vector_rows)), self.isomorphism.T], "csr")
        T = sparse.csc_array(in_parts[np.argsort(np.append(self.vector_rows, self.entries))])
        merged = sparse.csc_array(U.T)
        averaged = sparse.csc_array(self.V.T)
        reduced = Problem(
            c=clean_image(merged, original.c),
            G=clean_product(T, self.G),
            h=clean_image(T, self.h),
            cones=self.cones,
            A=clean_product(averaged, clean_product(original.A, U)),
            b=clean_image(averaged, original.b),
            P=None if original.P is None else _symmetric(clean_product(merged, clean_product(original.P, U))),
            offset=original.offset,
            standard=original.standard,
            maximise=original.maximise,
            embedded=bool(self.isomorphism.blocks.is_complex.any()),
        )
        return thinned(reduced)

    def undo(self, point: Point, ray: bool) -> Point:
        isomorphism = self.isomorphism
        full = self.full
        s = _whole_slack(self.cones, point)
        z = completed_multiplier(self.cones, point)
        S = self._on_entries(isomorphism.inverse(s[self.entries]))
        adjoint = isomorphism.T.T @ (isomorphism.cones.multiplicity * z[self.entries])
        Z = self._on_entries(adjoint / self.sizes) / full.multiplicity[full.vector_rows :]
        s = np.append(_preimage(self.of_vector_rows, s[self.vector_rows]), S)
        z = np.append(self.of_vector_rows @ z[self.vector_rows], Z)
        return _point(full, self.U @ point.x, self.V @ point.y, s, z)

    def carry(self, point: Point) -> Point:
        """The image of the point's average over the symmetries."""
        isomorphism = self.isomorphism
        full = self.full
        split = full.vector_rows
        slack = _whole_slack(full, point)
        multiplier = completed_multiplier(full, point)
        s, z = np.empty((2, len(self.cones.multiplicity)))
        s[self.vector_rows] = self.of_vector_rows.T @ slack[:split]
        s[self.entries] = isomorphism.T @ (self._sums(slack[split:]) / self.sizes)
        z[self.vector_rows] = _coefficients(self.of_vector_rows, multiplier[:split])
        sums = self._sums((full.multiplicity * multiplier)[split:])
        z[self.entries] = isomorphism.copies * (isomorphism.T @ (sums / isomorphism.norms))
        return _point(self.cones, _coefficients(self.U, point.x), _coefficients(self.V, point.y), s, z)

    def _on_entries(self, values: Floats) -> Floats:
        """B values. A negative label counts from the end."""
        return np.concatenate([[0.0], values, -values[::-1]])[self.classes.label]

    def _sums(self, vector: Floats) -> Floats:
        """B'vector."""
        label = self.classes.label
        return np.bincount(abs(label), np.sign(label) * vector, self.classes.count + 1)[1:].astype(float, copy=False)


def _distinct_cones(cones: Cones, rows: Partition) -> tuple[Cones, Floats]:
    """The vector cones without their copies and with a row for each class, and how often a class occurs in one cone.

    That is more than once only in a second-order cone, where k equal rows have the norm of sqrt(k) times one.
    """
    owners = cones.owners
    first = rows.first_elements()
    sizes = np.bincount(owners[first], minlength=cones.vector_cones)
    copies = rows.sizes()[offsets(sizes)[owners[first]]]  # a cone's first row is alone in its class there
    linear, second_order, rest = np.split(sizes, [cones.linear, cones.linear + len(cones.second_order)])
    others = []
    for family in cones.others:
        own, rest = np.split(rest, [len(family.sizes)])
        others.append(family.subset(own > 0))
    distinct = Cones(int(linear.sum()), second_order[second_order > 0], others=tuple(others))
    return distinct, rows.sizes() / copies


def _gather(label: Indices, factors: Floats, sizes: Floats) -> sparse.csc_array:
    """Row k - 1 takes the mean over class k, of the elements times their signs and factors."""
    own = np.flatnonzero(label)
    row = abs(label[own]) - 1
    values = np.sign(label[own]) * factors[own] / sizes[row]
    return from_arrays((len(sizes), len(label)), values, row, offsets((label != 0).astype(np.intp)))


def _spread(partition: Partition, factors: Floats, sizes: Floats) -> sparse.csc_array:
    """The transpose of `_gather`."""
    return sparse.csc_array(_gather(partition.label, factors, sizes).T)


def _coefficients(spread: sparse.csc_array, vector: Floats) -> Floats:
    """The u for which spread u is the vector, if there is one, and else the mean of what each element says of it."""
    return spread.power(-1).T @ vector / np.diff(spread.indptr)


def _preimage(spread: sparse.csc_array, means: Floats) -> Floats:
    """The vector v with spread'v = means in which each element of a class has an equal share."""
    return spread.power(-1) @ (means / np.diff(spread.indptr))


def _symmetric(matrix: sparse.csc_array) -> sparse.csc_array:
    return sparse.csc_array((matrix + matrix.T) / 2).sorted_indices()


def _whole_slack(cones: Cones, point: Point) -> Floats:
    slack = np.zeros(len(cones.multiplicity))
    slack[: cones.vector_rows] = point.s
    slack[positions(cones, point.S.indices, entry_columns(point.S))] = point.S.data
    return slack


def _point(cones: Cones, x: Floats, y: Floats, s: Floats, z: Floats) -> Point:
    return Point(x, y, s[: cones.vector_rows], z[: cones.vector_rows], on_pattern(cones, s), on_pattern(cones, z))
