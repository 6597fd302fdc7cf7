"""The SDP object, its two generators, and the completion of a solution."""

import math
import os
import re
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

import chompack
from chompack.classic.kinds import Kind, Matrix, lower_entries
from smcp import formats, generators, omissions
from smcp.errors import InputError
from smcp.formats.writing import beyond
from smcp.interfaces.classic import reports, solvers
from smcp.interfaces.classic.layout import Layout, standard_problem
from smcp.interfaces.classic.phase_one import interior_point
from smcp.interfaces.classic.reports import Report
from smcp.interfaces.classic.starts import Start, starting_point
from smcp.problem import Problem


class SDP:
    """Minimise C.X subject to Ai.X = bi, from an SDPA file: C = -F0, Ai = -Fi and b = -c, so values change sign.

    n is the order of X and m the number of constraints. `problem` is the same for `smcp.solve`.

    Without a file it is empty, until it or a subclass sets `_A` and `_b`, which are as `A` and `b`, and perhaps the
    name `_pname`. Those are read anew at each use, so they may be changed in place.
    """

    _held: Layout | None = None  # of a file or a generator
    _pname: str | None = None

    def __init__(self, filename: str | os.PathLike[str] | None = None) -> None:
        if filename is None:
            return
        name = os.path.basename(filename)
        if re.search(r"\.pkl(\.bz2)?$", name):
            raise InputError(f"{name}: pickle files are not read, since they can run code; use an SDPA file")
        problem = formats.read(filename)
        if features := beyond(problem, set()) or "a maximisation" * problem.maximise:
            raise InputError(f"{name}: an SDP object cannot hold {features}; use smcp.read")
        self._hold(problem, re.sub(r"(\.dat(-s)?|\.mat)?(\.bz2|\.gz|\.xz)?$", "", name))

    def _hold(self, problem: Problem, name: str) -> None:
        self._held = Layout(replace(problem, standard=True), Kind.installed())
        self._pname = name

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "problem" in state:  # a pickle of version 0.2 or earlier
            self._hold(state["problem"], state["_name"])
        vars(self).update(state)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if name in ("_A", "_b"):  # a script may change what it is given, so from now on that is the data
                return None if self._held is None else vars(self).setdefault(name, getattr(self, name[1:]))
            if f"SDP.{name}" in omissions.ADVICE:
                raise AttributeError(omissions.explained(f"SDP.{name}"))
            return object.__getattribute__(self, name)  # for its own error

    def __repr__(self) -> str:
        if not hasattr(self, "A"):
            return "<SDP: empty>"
        return f"<SDP: n={self.n}, m={self.m}, nnz={self.nnz}> {self._pname or ''}".rstrip()

    @property
    def problem(self) -> Problem:
        """The same problem for `smcp.solve`."""
        return self._loaded.problem if self._is_as_loaded else standard_problem(self.A, self.b)

    @property
    def n(self) -> int:
        """The order of X."""
        return self._loaded.order if self._is_as_loaded else math.isqrt(self._shape[0])

    @property
    def m(self) -> int:
        """The number of constraints."""
        return len(self._loaded.problem.c) if self._is_as_loaded else self._shape[1] - 1

    @property
    def nnz(self) -> int:
        """The number of entries in the lower triangle of the aggregate pattern."""
        return len(self._layout.problem.h)

    @property
    def issparse(self) -> bool:
        """Whether the aggregate pattern has less than half of the lower triangle."""
        return self.nnz < self.n * (self.n + 1) / 4

    @property
    def A(self) -> Matrix:
        """The columns vec(C), vec(A1), ..., vec(Am), each of a lower triangle."""
        given = vars(self).get("_A")
        return self._loaded.A if given is None else given

    @property
    def b(self) -> Matrix:
        """The right-hand sides of Ai.X = bi."""
        given = vars(self).get("_b")
        return self._loaded.kind.dense(0.0 - self._loaded.problem.c) if given is None else given

    @property
    def V(self) -> Matrix:
        """The lower triangle of the aggregate pattern, as stored zeros."""
        row, col = self._layout.entries
        return self._kind.sparse(np.zeros(len(row)), row, col, (self.n, self.n))

    @property
    def I(self) -> Matrix:  # noqa: E743
        """The rows of A that the aggregate pattern has."""
        row, col = self._layout.entries
        return self._kind.dense(np.sort(row + self.n * col))

    @property
    def nnzs(self) -> Matrix:
        """The number of nonzeros in the lower triangle of each of C, A1, ..., Am."""
        return self._kind.dense(np.diff(self._layout.data.indptr))

    @property
    def nzcols(self) -> Matrix:
        """The number of nonzero columns of each of A1, ..., Am."""
        return self._kind.dense(self._layout.nonzero_columns[1:])

    @property
    def ischordal(self) -> bool:
        """Whether the aggregate pattern is chordal."""
        return self._layout.is_chordal

    def get_A(self, i: int | None = None) -> Matrix:
        """The lower triangle of Ai, where A0 is C; or A."""
        if i is None:
            return self.A
        layout, place = self._layout_with(self._checked(i, 0))
        return layout.triangle(place)

    def get_nnz(self, i: int | None = None) -> Matrix:
        """The number of nonzeros in the lower triangle of Ai, where A0 is C; or `nnzs`."""
        if i is None:
            return self.nnzs
        layout, place = self._layout_with(self._checked(i, 0))
        return int(np.diff(layout.data.indptr)[place])

    def get_nzcols(self, i: int | None = None) -> Matrix:
        """The number of nonzero columns of Ai, for i from 1; or `nzcols`."""
        if i is None:
            return self.nzcols
        layout, place = self._layout_with(self._checked(i, 1))
        return int(layout.nonzero_columns[place])

    def solve_feas(
        self, kktsolver: str = "chol", scaling: str = "primal", primalstart: Start = None, dualstart: Start = None
    ) -> Report:
        """See `solvers.chordalsolver_feas`."""
        problem = self.problem
        start = starting_point(problem, primalstart, dualstart)
        return reports.solve_standard(problem, self._kind, solvers.options, kktsolver, scaling, start, feasible=True)

    def solve_esd(
        self,
        kktsolver: str = "chol",
        scaling: str = "primal",
        primalstart: Start = None,
        dualstart: Start = None,
        p: object = None,
    ) -> Report:
        """See `solvers.chordalsolver_esd`."""
        problem = self.problem
        start = starting_point(problem, primalstart, dualstart)
        return reports.solve_standard(problem, self._kind, solvers.options, kktsolver, scaling, start, feasible=False)

    def solve_phase1(self, kktsolver: str = "chol", MM: float = 1e5) -> tuple[Matrix, Report | None]:
        """A strictly feasible X of trace at most MM and the report of the search for it, or (None, None)."""
        if not (isinstance(MM, Real) and 0 < float(MM) < np.inf):
            raise InputError(f"MM must be a positive number, not {MM!r}")
        found = interior_point(self.problem, solvers.options, kktsolver, MM)
        return (None, None) if found is None else (self._kind.like(found[0]), found[1])

    def write_sdpa(self, fname: str | os.PathLike[str] | None = None, compress: bool = False) -> None:
        """Write fname.dat-s, or fname.dat-s.bz2, which must not exist. The default is the problem's name."""
        name = self._pname if fname is None else fname
        if name is None:
            raise InputError("this SDP object has no name: give fname, or set its _pname")
        path = os.fspath(name) + (".dat-s.bz2" if compress else ".dat-s")
        if os.path.exists(path):
            raise FileExistsError(f"file {path} already exists")
        formats.write(self.problem, path)

    def _checked(self, i: int, first: int) -> int:
        if not (isinstance(i, int | np.integer) and first <= i <= self.m):
            raise InputError(f"the index must be from {first} to {self.m}, not {i!r}")
        return i

    @property
    def _is_as_loaded(self) -> bool:
        return vars(self).get("_A") is None and vars(self).get("_b") is None

    @property
    def _loaded(self) -> Layout:
        if self._held is None:
            raise AttributeError("this SDP object lacks data: give it a file, or set both its _A and its _b")
        return self._held

    @property
    def _kind(self) -> Kind:
        return self._loaded.kind if self._is_as_loaded else Kind.of(self.A)

    @property
    def _shape(self) -> tuple[int, int]:
        """That of A, which CVXOPT calls its size."""
        shape = self.A.size if self._kind.is_cvxopt else np.shape(self.A)
        if len(shape) != 2:
            raise InputError(f"_A must be a matrix, not of shape {shape}")
        return shape

    @property
    def _layout(self) -> Layout:
        """It needs no b, which a subclass may still have to compute from it."""
        return self._loaded if self._is_as_loaded else Layout(standard_problem(self.A, np.zeros(self.m)), self._kind)

    def _layout_with(self, i: int) -> tuple[Layout, int]:
        """One that has Ai, and its place there. Of a script's own A only that column is read."""
        if self._is_as_loaded:
            return self._loaded, i
        A = self.A if self._kind.is_cvxopt else sparse.csc_array(self.A)
        return Layout(standard_problem(A[:, [int(i)]], np.zeros(0)), self._kind), 0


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
