"""A sparse L D L' factorisation of the regularised, quasi-definite KKT matrix.

Rows of G stay unknowns of their own, so the ordering can leave a dense row or column for last. A bound on one variable
goes to its diagonal. A semidefinite block adds its own small Schur complement, dense on the variables that it involves.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

from chompack.arrays import offsets
from chompack.numeric.quasidefinite import NO_ELEMENTS, Elements, QuasiDefinite
from smcp.algebra.maps import join
from smcp.kkt._kernels import terms
from smcp.kkt._kernels.sparse import Sparse
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import Traits
from smcp.runtime import kept, parallel
from smcp.runtime.costs import FLOP

REGULARISATION = 1e-8  # the program is equilibrated, and refinement takes the perturbation out again
LEAST_LEVEL = 1e-5  # to which refinement may lower it, unless the rounding of a matrix cone's term calls for all of it
IN_BLOCKS = 1e-11  # the variables of a block have pivots of their own, and its least eigenvalues fall with mu
MARGIN = 1e-15  # the diagonal grows by this fraction, against its own rounding error
WIDER_MARGINS = 1e-13, 1e-11  # to try if a pivot has the wrong sign, which the columns after it would magnify
EXTENDED = 1e-6  # the factor on the regularisation, in double-double arithmetic
CALLS = 20  # to the BLAS, over which the work of a factorisation is spread


class SparseSolver(Sparse):
    name = "sparse"
    traits = Traits()

    def __init__(self, program: MatrixProgram) -> None:
        super().__init__(program, list(_terms(program)))
        self.elemental = [term for term in self.terms if isinstance(term, terms.Eliminated) and term.blocks]
        elements = _joined([term.blocks.elements for term in self.elemental if term.blocks])
        self.entries = len(self.row)
        analyse = partial(QuasiDefinite.from_entries, self.row, self.col, self.signs, elements)
        self.ldl = kept.borrowed("factorisation", (self.row, self.col, self.signs, *elements), analyse)
        self.ldl.kernel.both = parallel.both
        self.ldl.kernel.extended = False
        self.call_seconds = FLOP * self.ldl.flops / CALLS
        self.shifts = REGULARISATION * self.signs
        if self.elemental:
            self.shifts[elements.members] = IN_BLOCKS
            in_equalities = np.flatnonzero(abs(sparse.csc_array(program.A.matrix)).sum(axis=0))
            self.shifts[in_equalities] = REGULARISATION  # above the rounding error that a tiny pivot leaves on them
        self._prepare(1.0, 1.0 if program.cone.has_matrices else LEAST_LEVEL)

    def in_extended_precision(self) -> "SparseSolver":
        """This solver from now on. It then needs far less regularisation, which is what limits its accuracy."""
        self.name = "extended sparse"
        self.traits = Traits(extended=True)
        self.ldl.kernel.extended = True
        self._prepare(EXTENDED, 1.0)
        return self

    @property
    def _is_wide(self) -> bool:
        """Whether the BLAS gets the threads. Two do better by sharing the fronts between them."""
        return self.call_seconds > parallel.WIDE_SECONDS and parallel.thread_count() > 2

    def _prepare(self, unit: float, least_level: float) -> None:
        is_plain = not self.elemental and not self._is_wide
        self.prepare(self.ldl.kernel, unit * self.shifts, least_level, MARGIN, unit**2, is_plain)

    def factor_with_care(self) -> None:
        for margin in (MARGIN, *WIDER_MARGINS):
            self.assemble(margin)
            triangles = join(term.triangles for term in self.elemental)
            with parallel.wide(self.call_seconds if self._is_wide else 0.0):
                replaced = self.factor_assembled(triangles)
            if not replaced or not self.elemental:
                break


def _terms(program: MatrixProgram) -> Iterator[terms.Term]:
    product = program.compiled.cone
    for number, (kernel, G) in enumerate(zip(product.kernels, program.G.pieces, strict=True)):
        if kernel.cone.eliminated:
            yield terms.Eliminated(product, number, G, program.contribution(number))
        else:
            yield terms.by_rows(kernel, G)


def _joined(parts: list[Elements]) -> Elements:
    if not parts:
        return NO_ELEMENTS
    orders = np.concatenate([np.diff(part.start) for part in parts])
    return Elements(offsets(orders), np.concatenate([part.members for part in parts]))
