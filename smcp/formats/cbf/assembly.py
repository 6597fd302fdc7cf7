"""From a CBF file's sections to a problem. The file states

minimise or maximise  c'x + C.X + constant
subject to            A x + F.X + b in the domains CON,   x in the domains VAR,
                      X semidefinite (PSDVAR),   sum x_j H_j + D semidefinite (PSDCON).
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from smcp.algebra.completions import flattened
from smcp.algebra.filling import positions, triangle_sizes, whole
from smcp.algebra.triangles import on_pattern
from smcp.builders.assembly import ConeRows, aggregate
from smcp.builders.domains import conic_problem
from smcp.formats.cbf.qics import sign_of_constants
from smcp.formats.cbf.sections import Sections, Table
from smcp.formats.sizes import check_declared
from smcp.formats.text import Text
from smcp.problem import Cones, Problem, Stated
from smcp.runtime import limits


def read_cbf(text: Text) -> Problem:
    """With matrix variables alone it is in standard form, so that they keep their sparsity."""
    file = Sections(text)
    is_standard = file.counts["PSDVAR"] > 0 and not file.counts["PSDCON"]
    _check_size(file, is_standard)
    n = file.counts["VAR"]
    m = file.counts["CON"]
    sign = -1.0 if file.maximise else 1.0
    c = sign * _vector(file.tables["OBJACOORD"], n)
    b = sign_of_constants(text, file) * _vector(file.tables["BCOORD"], m)
    indices, values = file.tables["ACOORD"]
    A = sparse.csr_array((values, tuple(indices)), shape=(m, n))
    form = _standard if is_standard else _inequality
    problem = form(file, c, A, b, sign)
    return replace(problem, offset=(-sign if problem.standard else sign) * file.constant, maximise=file.maximise)


def _check_size(file: Sections, is_standard: bool) -> None:
    orders = file.orders["PSDVAR"]
    variables = file.counts["VAR"]
    if not is_standard:
        variables += int((orders * (orders + 1) // 2).sum())
        limits.check_limit("the number of variables, with matrix entries", variables, limits.MAX_CONSTRAINTS)
    rows = file.counts["CON"] + int(orders.sum() + file.orders["PSDCON"].sum())
    check_declared(variables + rows, sum(len(table.values) for table in file.tables.values()))


def _standard(file: Sections, c: Floats, A: sparse.csr_array, b: Floats, sign: float) -> Problem:
    """The dual: minimise b'y subject to c - A'y and y in the dual domains, and C - sum y_i F_i semidefinite."""
    (C, costs), (F, values) = file.tables["OBJFCOORD"], file.tables["FCOORD"]
    blocks = _blocks(file.orders["PSDVAR"], Table(C, sign * costs), Table(F, values), len(b))
    M = sparse.csr_array(sparse.vstack([-A.T, sparse.eye_array(len(b))]))
    domains = [domain.dual for name in ("VAR", "CON") for domain in file.domains[name]]
    problem = conic_problem(b, M, np.append(c, 0 * b), domains, blocks)
    assert problem.stated is not None
    return replace(
        problem, standard=True, stated=Stated(sign * problem.stated.of_x, problem.stated.of_multipliers[: len(c)])
    )


def _inequality(file: Sections, c: Floats, A: sparse.csr_array, b: Floats, sign: float) -> Problem:
    """Each entry in the lower triangle of a matrix variable is one more variable, and its block follows PSDCON's."""
    (C, costs), (F, values), (H, terms) = (file.tables[name] for name in ("OBJFCOORD", "FCOORD", "HCOORD"))
    cones, n, m = Cones(semidefinite=file.orders["PSDVAR"]), len(c), len(b)
    cones, count = whole(cones), int(triangle_sizes(cones).sum())

    def places(block: Indices, i: Indices, j: Indices) -> Indices:
        return positions(cones, cones.block_start[block] + i, cones.block_start[block] + j)

    c = np.append(c, sign * cones.multiplicity * np.bincount(places(*C), costs, count))
    entries = sparse.csr_array((values * cones.multiplicity[places(*F[1:])], (F[0], places(*F[1:]))), shape=(m, count))
    M = sparse.csr_array(sparse.vstack([sparse.hstack([A, entries]), sparse.eye_array(n, n + count)]))
    block = np.searchsorted(cones.block_start, cones.col, "right") - 1
    corner = cones.block_start[block]
    own = np.array([n + np.arange(count), file.counts["PSDCON"] + block, cones.row - corner, cones.col - corner])
    columns = Table(np.hstack([H[[1, 0, 2, 3]], own]), -np.append(terms, np.ones(count)))
    blocks = _blocks(np.append(file.orders["PSDCON"], cones.semidefinite), file.tables["DCOORD"], columns, len(c))
    problem = conic_problem(c, M, np.append(b, np.zeros(n)), file.domains["CON"] + file.domains["VAR"], blocks)
    assert problem.stated is not None
    squares = n + flattened(cones, on_pattern(cones, np.arange(count, dtype=float))).astype(np.intp)
    of_x = problem.stated.of_x[np.append(np.arange(n), squares)]
    stated = Stated(of_x, sign * problem.stated.of_multipliers[:m], file.counts["PSDCON"])
    return replace(problem, stated=stated)


def _vector(table: Table, length: int) -> Floats:
    return np.bincount(table.indices[0], table.values, length).astype(float)


def _blocks(orders: Indices, h: Table, G: Table, variables: int) -> ConeRows:
    """From entries (block, row, column) of h, and (variable, block, row, column) of G."""
    start = offsets(orders)
    limits.check_limit("the sum of the block orders", start[-1], limits.MAX_ORDER)
    keys = [(start[block] + j) * start[-1] + start[block] + i for block, i, j in (h.indices, G.indices[1:])]
    pattern = aggregate(keys, int(start[-1]))
    constant = np.bincount(np.searchsorted(pattern, keys[0]), h.values, len(pattern)).astype(float)
    matrix = sparse.csc_array(
        (G.values, (np.searchsorted(pattern, keys[1]), G.indices[0])), shape=(len(pattern), variables)
    )
    col, row = np.divmod(pattern, max(start[-1], 1))
    return ConeRows(matrix, constant, Cones(semidefinite=orders, row=row, col=col))
