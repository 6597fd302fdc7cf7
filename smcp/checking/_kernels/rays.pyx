"""The componentwise errors of rays. smcp.checking.certificates says why they are measured so.

Each error is the largest ratio left once those over `limit` are gone, and infinite if no proof is left.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory, copied
from smcp._kernels.pointers cimport duplicate
from smcp._kernels.summaries cimport dot, worse
from smcp.checking._kernels.floors cimport NaturalUnits, floor_of
from smcp.checking._kernels.system cimport System, ratio
from smcp.scaling._kernels.grouped cimport Grouped
from smcp.scaling._kernels.rows cimport Row
from smcp.scaling._kernels.zeros cimport NOISE

cdef int ROUNDS = 100  # of setting terms to zero


def primal_error(System system, NaturalUnits units, point, double limit):
    """Of (y, z), with G'z + A'y = 0 and h.z + b'y < 0."""
    cdef Grouped data = system.data
    cdef Memory memory = Memory()
    cdef double* z = system.multiplier_rows(memory, point)
    cdef double* weighted = memory.doubles(data.height)
    cdef double* sizes = memory.doubles(data.height)
    cdef double* culprits = memory.doubles(data.height)
    cdef double* per_group = memory.doubles(data.groups)
    cdef double* residual = memory.doubles(data.width)
    cdef double* terms = memory.doubles(data.width)
    cdef double error
    cdef index i
    for _ in range(ROUNDS):
        pull_in(data, z, dual=True)
        for i in range(data.height):
            sizes[i] = fabs(z[i])
        data.share_sizes(sizes, per_group, dual=True)
        for i in range(data.height):
            weighted[i] = data.row[i].multiplicity * z[i]
            sizes[i] *= data.row[i].multiplicity
        system.M.multiply_transposed(weighted, residual, sizes, terms)
        error = mark_failures(residual, terms, data.width, limit)
        if error <= limit:
            return proving(error, data.r, weighted, data.height, units.rows, units.sided)
        system.M.multiply(residual, NULL, culprits)
        drop_culprits(data, z, culprits, per_group)
    return INFINITY


def dual_error(System system, NaturalUnits units, point, double limit):
    """Of x, with Px = 0, Ax = 0, Gx + s = 0 and c'x < 0."""
    cdef Grouped data = system.data
    cdef Memory memory = Memory()
    cdef double* x = duplicate(memory, memory.doubles_of(point.x, data.width), data.width)
    cdef double* exact = memory.doubles(data.height)  # -M x
    cdef double* sizes = memory.doubles(data.height)
    cdef double* residual = memory.doubles(data.height)
    cdef double* per_group = memory.doubles(data.groups)
    cdef double* Px = memory.doubles(data.width)
    cdef double* P_terms = memory.doubles(data.width)
    cdef double* culprits = memory.doubles(data.width)
    cdef double* s = NULL
    cdef double error
    cdef index i
    for _ in range(ROUNDS):
        system.M.multiply(x, exact, sizes)
        for i in range(data.height):
            exact[i] = -exact[i]
        if not s:
            s = system.slack_rows(memory, point, exact)
        fit_slack(data, s, exact, sizes, residual, per_group)
        for i in range(data.height):
            residual[i] = s[i] - exact[i]
        data.share_sizes(sizes, per_group, dual=False)
        error = mark_failures(residual, sizes, data.height, limit)
        if system.P is not None:
            system.P.multiply(x, Px, P_terms)
            error = worse(error, mark_failures(Px, P_terms, data.width, limit))
        if error <= limit:
            return proving(error, data.c, x, data.width, units.columns, units.costly)
        system.M.multiply_transposed(NULL, NULL, residual, culprits)
        if system.P is not None:
            system.P.multiply(Px, NULL, P_terms)
        if not drop_variables(x, culprits, P_terms, data.width):
            break
    return INFINITY


cdef double mark_failures(double* residual, const double* terms, index count, double limit) noexcept:
    """Replace each entry by 1 if it is over that fraction of its terms, and else by 0. Returns the largest fraction."""
    cdef double largest = 0, error
    cdef index i
    for i in range(count):
        error = ratio(residual[i], terms[i])
        largest = worse(largest, error)
        residual[i] = not error <= limit
    return largest


cdef void drop_culprits(Grouped data, double* z, double* culprits, double* per_group) noexcept:
    """Set to zero the groups with a row that has a term in a failing column. Leaders go first."""
    cdef bint any_leader = False
    cdef index i
    for i in range(data.height):
        if z[i] == 0:
            culprits[i] = 0
        any_leader |= data.row[i].leads[1] and culprits[i] != 0
    if any_leader:  # their followers go with them, or may prove innocent
        data.gather_leaders(culprits, per_group, dual=True)
        drop_groups(data, z, per_group, dual=True)
        return
    data.gather(culprits, per_group)
    for i in range(data.height):
        if per_group[data.row[i].first] != 0 or per_group[data.row[i].second] != 0:
            z[i] = 0


cdef bint drop_variables(double* x, const double* in_M, const double* in_P, index count) noexcept:
    """Set to zero those with a term in a failing row. Returns whether that has changed any."""
    cdef bint has_changed = False
    cdef index j
    for j in range(count):
        if in_M[j] + in_P[j] > 0 and x[j] != 0:
            x[j] = 0
            has_changed = True
    return has_changed


cdef int fit_slack(Grouped data, double* s, const double* exact, const double* terms, double* scratch,
                   double* per_group) except -1:
    """A point of the cone near -M x: the ray's own leaders, in the groups whose identity still has terms."""
    cdef index i
    for i in range(data.height):
        scratch[i] = terms[i] * data.row[i].identity
    data.gather_leaders(scratch, per_group, dual=False)
    for i in range(data.groups):
        per_group[i] = per_group[i] == 0
    drop_groups(data, s, per_group, dual=False)
    for i in range(data.vector_rows):
        if i < data.linear or not data.row[i].leads[0]:
            s[i] = exact[i]
    return pull_in(data, s, dual=False)


cdef void drop_groups(Grouped data, double* u, const double* dropped, bint dual) noexcept:
    """Zeros in these groups. A follower that lies within one is left for its cone to pull in."""
    cdef const Row* row
    cdef index i
    for i in range(data.height):
        row = &data.row[i]
        if (dropped[row.first] > 0 or dropped[row.second] > 0) and (row.leads[dual] or not row.inner):
            u[i] = 0


cdef int pull_in(Grouped data, double* u, bint dual) except -1:
    cdef index i
    if data.vector_rows == data.linear:
        for i in range(data.linear):
            u[i] = worse(0, u[i])
        return 0
    cdef Memory memory = Memory()
    pulled = (<object>data).pulled_in(copied(data.vector_rows, u), dual)
    memcpy(u, memory.doubles_of(pulled, data.vector_rows), data.vector_rows * sizeof(double))
    return 0


cdef double proving(double error, const double* data, const double* ray, index count, const double* scales,
                    const char* is_data) except? -1:
    """The error, if data'ray stays negative when the data changes by that fraction of its sizes, or by rounding."""
    cdef Memory memory = Memory()
    cdef double* natural = memory.doubles(count)
    cdef index i, loud = 0
    for i in range(count):
        if is_data[i]:
            natural[loud] = scales[i] * fabs(data[i])
            loud += 1
    cdef double floor = floor_of(natural, loud), doubt = 0, change
    for i in range(count):
        change = max(error, NOISE) * (fabs(data[i]) + floor / scales[i])
        if not is_data[i]:
            change += fabs(data[i])
        doubt += change * fabs(ray[i])
    return error if -dot(data, ray, count) > doubt else INFINITY
