"""Between a problem in standard form and the classic matrix A, whose columns are vec(C), vec(A1), ..., vec(Am)."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

import chompack
from chompack.arrays import Indices
from chompack.caching import cached
from chompack.classic.kinds import Kind, Matrix
from smcp.algebra.triangles import entry_columns
from smcp.builders import cone_program
from smcp.builders.inputs import column, real_matrix
from smcp.errors import InputError
from smcp.problem import Problem


def standard_problem(A: Matrix, b: Matrix) -> Problem:
    """Only lower triangles are read."""
    A = sparse.csc_array(real_matrix(A, "A"))
    b = column(b, "b")
    order = math.isqrt(A.shape[0])
    if A.shape != (order * order, b.shape[0] + 1):
        raise InputError(f"A has shape {A.shape}, but needs n * n rows and {b.shape[0] + 1} columns, one more than b")
    return replace(cone_program(-1.0 * b, A[:, 1:], A[:, :1], {"s": [order]}), standard=True)


class Layout:
    """A problem's data as an `SDP` object shows it, in matrices of one kind."""

    def __init__(self, problem: Problem, kind: Kind) -> None:
        self.problem = problem
        self.kind = kind
        self.order = problem.cones.linear + problem.cones.order

    @cached
    def entries(self) -> tuple[Indices, Indices]:
        """The entry of X that each of the problem's rows stands for."""
        cones = self.problem.cones
        linear, index = self.problem.block_indices
        return np.concatenate([linear, index[cones.row]]), np.concatenate([linear, index[cones.col]])

    @cached
    def data(self) -> sparse.csc_array:
        """C, A1, ..., Am as columns on those entries."""
        return sparse.csc_array(sparse.hstack([sparse.csc_array(self.problem.h[:, None]), self.problem.G]))

    @cached
    def A(self) -> Matrix:
        row, col = self.entries
        places = (row + self.order * col)[self.data.indices]
        return self.kind.sparse(self.data.data, places, entry_columns(self.data), (self.order**2, self.data.shape[1]))

    @cached
    def nonzero_columns(self) -> Indices:
        """Their number in each of C, A1, ..., Am."""
        keys = [entry_columns(self.data) * self.order + index[self.data.indices] for index in self.entries]
        return np.bincount(np.unique(np.concatenate(keys)) // self.order, minlength=self.data.shape[1])

    @cached
    def is_chordal(self) -> bool:
        ones = np.ones(len(self.problem.h))
        return chompack.is_chordal(sparse.coo_array((ones, self.entries), shape=(self.order, self.order)))

    def triangle(self, i: int) -> Matrix:
        """The lower one of Ai, where A0 is C."""
        row, col = self.entries
        own = slice(*self.data.indptr[i : i + 2])
        rows = self.data.indices[own]
        return self.kind.sparse(self.data.data[own], row[rows], col[rows], (self.order, self.order))
