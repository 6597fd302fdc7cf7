"""The SDP object, its two generators, and the completion of a solution."""

import os
import re
from dataclasses import replace
from numbers import Real

import numpy as np
from scipy import sparse

import chompack
from chompack.arrays import Indices
from chompack.caching import cached
from chompack.classic.kinds import Kind, Matrix, lower_entries
from smcp import formats, generators
from smcp.algebra.triangles import entry_columns
from smcp.errors import InputError
from smcp.formats.writing import beyond
from smcp.interfaces.classic import reports, solvers
from smcp.interfaces.classic.phase_one import interior_point
from smcp.interfaces.classic.reports import Report
from smcp.interfaces.classic.starts import Start, starting_point
from smcp.problem import Problem


class SDP:
    """Minimise C.X subject to Ai.X = bi, from an SDPA file: C = -F0, Ai = -Fi and b = -c, so values change sign.

    n is the order of X and m the number of constraints. `problem` is the same for `smcp.solve`.
    """

    def __init__(self, filename: str | os.PathLike[str]) -> None:
        name = os.path.basename(filename)
        if re.search(r"\.pkl(\.bz2)?$", name):
            raise InputError(f"{name}: pickle files are not read, since they can run code; use an SDPA file")
        problem = formats.read(filename)
        if features := beyond(problem, set()) or "a maximisation" * problem.maximise:
            raise InputError(f"{name}: an SDP object cannot hold {features}; use smcp.read")
        self._hold(problem, re.sub(r"(\.dat(-s)?|\.mat)?(\.bz2|\.gz|\.xz)?$", "", name))

    def _hold(self, problem: Problem, name: str) -> None:
        self.problem, self._name, self._kind = replace(problem, standard=True), name, Kind.installed()
        self.n, self.m = problem.cones.linear + problem.cones.order, len(problem.c)
        self.nnz = len(problem.h)
        self.issparse = self.nnz < self.n * (self.n + 1) / 4

    def __repr__(self) -> str:
        return f"<SDP: n={self.n}, m={self.m}, nnz={self.nnz}> {self._name}"

    @property
    def A(self) -> Matrix:
        """The columns vec(C), vec(A1), ..., vec(Am), each of a lower triangle."""
        return self.get_A()

    @property
    def b(self) -> Matrix:
        """The right-hand sides of Ai.X = bi."""
        return self._kind.dense(0.0 - self.problem.c)

    @property
    def V(self) -> Matrix:
        """The lower triangle of the aggregate pattern, as stored zeros."""
        return self._kind.sparse(np.zeros(self.nnz), *self._entries, (self.n, self.n))

    @property
    def I(self) -> Matrix:  # noqa: E743
        """The rows of A that the aggregate pattern has."""
        row, col = self._entries
        return self._kind.dense(np.sort(row + self.n * col))

    @property
    def nnzs(self) -> Matrix:
        """The number of nonzeros in the lower triangle of each of C, A1, ..., Am."""
        return self._kind.dense(np.diff(self._data.indptr))

    @property
    def nzcols(self) -> Matrix:
        """The number of nonzero columns of each of A1, ..., Am."""
        return self._kind.dense(self._nonzero_columns[1:])

    @cached
    def ischordal(self) -> bool:
        """Whether the aggregate pattern is chordal."""
        return chompack.is_chordal(sparse.coo_array((np.ones(self.nnz), self._entries), shape=(self.n, self.n)))

    def get_A(self, i: int | None = None) -> Matrix:
        """The lower triangle of Ai, where A0 is C; or A."""
        if i is None:
            return self._columns
        data, (row, col) = self._data, self._entries
        own = slice(*data.indptr[self._checked(i, 0) : i + 2])
        return self._kind.sparse(data.data[own], row[data.indices[own]], col[data.indices[own]], (self.n, self.n))

    def get_nnz(self, i: int | None = None) -> Matrix:
        """The number of nonzeros in the lower triangle of Ai, where A0 is C; or `nnzs`."""
        return self.nnzs if i is None else int(np.diff(self._data.indptr)[self._checked(i, 0)])

    def get_nzcols(self, i: int | None = None) -> Matrix:
        """The number of nonzero columns of Ai, for i from 1; or `nzcols`."""
        return self.nzcols if i is None else int(self._nonzero_columns[self._checked(i, 1)])

    def solve_feas(
        self, kktsolver: str = "chol", scaling: str = "primal", primalstart: Start = None, dualstart: Start = None
    ) -> Report:
        """See `solvers.chordalsolver_feas`."""
        start = starting_point(self.problem, primalstart, dualstart)
        return reports.solve_standard(
            self.problem, self._kind, solvers.options, kktsolver, scaling, start, feasible=True
        )

    def solve_esd(
        self,
        kktsolver: str = "chol",
        scaling: str = "primal",
        primalstart: Start = None,
        dualstart: Start = None,
        p: object = None,
    ) -> Report:
        """See `solvers.chordalsolver_esd`."""
        start = starting_point(self.problem, primalstart, dualstart)
        return reports.solve_standard(
            self.problem, self._kind, solvers.options, kktsolver, scaling, start, feasible=False
        )

    def solve_phase1(self, kktsolver: str = "chol", MM: float = 1e5) -> tuple[Matrix, Report | None]:
        """A strictly feasible X of trace at most MM and the report of the search for it, or (None, None)."""
        if not (isinstance(MM, Real) and 0 < float(MM) < np.inf):
            raise InputError(f"MM must be a positive number, not {MM!r}")
        found = interior_point(self.problem, solvers.options, kktsolver, MM)
        return (None, None) if found is None else (self._kind.like(found[0]), found[1])

    def write_sdpa(self, fname: str | os.PathLike[str] | None = None, compress: bool = False) -> None:
        """Write fname.dat-s, or fname.dat-s.bz2, which must not exist. The default is the problem's name."""
        path = os.fspath(self._name if fname is None else fname) + (".dat-s.bz2" if compress else ".dat-s")
        if os.path.exists(path):
            raise FileExistsError(f"file {path} already exists")
        formats.write(self.problem, path)

    def _checked(self, i: int, first: int) -> int:
        if not (isinstance(i, int | np.integer) and first <= i <= self.m):
            raise InputError(f"the index must be from {first} to {self.m}, not {i!r}")
        return i

    @cached
    def _entries(self) -> tuple[Indices, Indices]:
        """The entry of X that each of the problem's rows stands for."""
        cones, (linear, index) = self.problem.cones, self.problem.block_indices
        return np.concatenate([linear, index[cones.row]]), np.concatenate([linear, index[cones.col]])

    @cached
    def _data(self) -> sparse.csc_array:
        return sparse.csc_array(sparse.hstack([sparse.csc_array(self.problem.h[:, None]), self.problem.G]))

    @cached
    def _columns(self) -> Matrix:
        data, (row, col) = self._data, self._entries
        places = (row + self.n * col)[data.indices]
        return self._kind.sparse(data.data, places, entry_columns(data), (self.n * self.n, self.m + 1))

    @cached
    def _nonzero_columns(self) -> Indices:
        data = self._data
        keys = [entry_columns(data) * self.n + index[data.indices] for index in self._entries]
        return np.bincount(np.unique(np.concatenate(keys)) // self.n, minlength=self.m + 1)


class band_SDP(SDP):
    """A random problem of order n with m constraints and half-bandwidth bw."""

    def __init__(self, n: int, m: int, bw: int, seed: int = 0) -> None:
        self._hold(generators.band(n, m, bw, seed), f"band_n{n}_m{m}_bw{bw}")
        self.bw = bw


class mtxnorm_SDP(SDP):
    """Minimise the norm t of B + y1 A1 + ... + yr Ar, for random p x q matrices. y ends with t, and the value is -t."""

    def __init__(self, p: int, q: int, r: int, density: float = 1.0, seed: int = 0) -> None:
        problem = generators.matrix_norm(p, q, r, density, seed)
        if p > q:  # the generator puts the larger diagonal block first, and here it is that of order q
            row, col = p + q - 1 - problem.cones.col, p + q - 1 - problem.cones.row
            order = np.lexsort((row, col))
            cones = replace(problem.cones, row=row[order], col=col[order])
            problem = replace(problem, G=problem.G[order].sorted_indices(), h=problem.h[order], cones=cones)
        self._hold(problem, f"mtxnorm_p{p}_q{q}_r{r}" + (f"_d{int(1000 * density)}" if density < 1 else ""))


def completion(X: Matrix) -> Matrix:
    """The dense maximum-determinant completion of X's lower triangle, whose stored entries are the known ones.

    A pattern that is not chordal is embedded with zeros. Raises ArithmeticError if there is no completion.
    """
    lower = lower_entries(X, "X")
    partial = chompack.ChordalMatrix(chompack.CliqueTree(lower), lower)
    if (least := partial.least_clique_eigenvalue()) < -1e-8 * abs(lower.data).max(initial=0):
        raise ArithmeticError(f"completion failed: a clique has the eigenvalue {least:.2e}")
    return Kind.of(X).dense(partial.dense_completion())
