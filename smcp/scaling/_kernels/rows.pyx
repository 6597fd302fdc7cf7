"""The table that says of each row of M = [G; A] which groups it belongs to. rows.pxd describes its fields."""

import numpy as np

from libc.math cimport isnan

from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory
from smcp._kernels.pointers cimport address, indices_in

cdef object ROW = np.dtype(
    [("first", np.intc), ("second", np.intc), ("share", float), ("multiplicity", float), ("identity", bool),
     ("inner", bool), ("split", bool), ("leads", bool, 2)],
    align=True,
)
assert ROW.itemsize == sizeof(Row)


def stated_rows(cones, index equalities):
    """The table and the number of groups. Beyond the second-order cones, the caller marks the identity."""
    cdef Memory memory = Memory()
    cdef index linear = cones.linear, second_order = len(cones.second_order), entries = len(cones.row)
    cdef index later_cones = len(cones.cone_start) - 1, i, k
    cdef const index* start = indices_in(memory, cones.cone_start, later_cones + 1)
    cdef const index* row = indices_in(memory, cones.row, entries)
    cdef const index* col = indices_in(memory, cones.col, entries)
    cdef index vector_rows = start[later_cones]
    cdef index first_index = linear + later_cones
    cdef index first_equality = first_index + cones.order

    table = np.empty(vector_rows + entries + equalities, ROW)
    cdef Row* rows = <Row*>address(table)
    for i in range(linear):
        describe(&rows[i], i, i, identity=True)
    for k in range(later_cones):
        for i in range(start[k], start[k + 1]):
            describe(&rows[i], linear + k, linear + k, identity=k < second_order and i == start[k])
    for k in range(entries):
        describe(&rows[vector_rows + k], first_index + row[k], first_index + col[k], identity=row[k] == col[k])
    for k in range(equalities):
        describe(&rows[vector_rows + entries + k], first_equality + k, first_equality + k, identity=False)
    return table, first_equality + equalities


cdef inline void describe(Row* row, index first, index second, bint identity) noexcept:
    row.first = first
    row.second = second
    row.share = 0.5
    row.multiplicity = 1 if first == second else 2
    row.identity = identity
    row.split = False
    row.inner = row.leads[0] = row.leads[1] = first == second


def split_rows(stated, index groups, shares, followers, dual_followers):
    """The table in which each cone with shares, not NaN, has a second group after all the others; and those cones."""
    cdef Memory memory = Memory()
    cdef index count = len(shares), cones = 0, i, own, other
    cdef const double* share = memory.doubles_of(shares, count)
    cdef const flag* follows = <flag*>address(followers)
    cdef const flag* follows_in_dual = <flag*>address(dual_followers)
    table = np.empty(len(stated), ROW)
    cdef Row* rows = <Row*>address(table)
    cdef const Row* original = <Row*>address(stated)
    split = np.empty(count, np.intp)
    cdef index* cone = <index*>address(split)
    for i in range(len(stated)):
        rows[i] = original[i]
    for i in range(count):
        if not isnan(share[i]):
            own = rows[i].first
            if not cones or cone[cones - 1] != own:
                cone[cones] = own
                cones += 1
            other = groups + cones - 1
            rows[i].first = other if share[i] == 0 else own
            rows[i].second = own if share[i] == 1 else other
            rows[i].share = share[i]
            rows[i].split = True
            rows[i].inner = rows[i].first == rows[i].second
        rows[i].leads[0] = rows[i].inner and not follows[i]
        rows[i].leads[1] = rows[i].inner and not follows_in_dual[i]
    return table, split[:cones]
