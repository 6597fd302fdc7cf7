"""The equations  log2|m_ij| + row_i + column_j = 0  for a sample of M, and for its border: r, c and diag(P)^1/2.

The unknown nodes are the groups, then c and P. A row between two groups is a blend of them. The last column is r.
"""

from cpython.pystate cimport PyThreadState
from libc.math cimport fabs, log2, sqrt
from libc.stdint cimport uint32_t

from smcp._kernels.compressed cimport Compressed, Survey
from smcp._kernels.gil cimport reacquire, release_if_long
from smcp._kernels.memory cimport Memory
from smcp._kernels.pointers cimport allocate
from smcp.scaling._kernels.grouped cimport Grouped
from smcp.scaling._kernels.log_fit cimport Blend
from smcp.scaling._kernels.rows cimport Row
from smcp.scaling._kernels.zeros cimport noise_in

cdef index SAMPLE = 20_000  # entries are enough to tell the scales,
cdef double FEWEST_SAMPLED = 4  # with at least so many for each group and each column
cdef double NEGLIGIBLE = 1e-13  # an entry below this fraction of its group and of its column is likely a rounded zero


cdef class Equations(LeastSquares):
    def __init__(self, Grouped data, bint hears_tiny_sides):
        cdef Memory memory = Memory()
        cdef Compressed M = data.entries()
        cdef const Survey* survey = M.survey()
        cdef double quota = max(FEWEST_SAMPLED, SAMPLE / <double>max(1, data.groups + data.width))
        cdef const double* chance = row_chances(memory, data, survey.row_lengths, quota)
        cdef index i, between = 0
        for i in range(data.linear, data.inequalities):
            between += not data.row[i].inner
        # The expected size of the sample is at most the quota for each column, and twice that for each group.
        cdef index sampled = min(M.entries, <index>(2 * quota * (data.width + 2 * data.groups)))
        cdef index room = sampled + 2 * data.width + data.height
        LeastSquares.__init__(self, data.groups + 2, data.width + 1, between, room)
        self.source = <unsigned char*>allocate(self.memory, room, 1)
        self.is_off_diagonal = <unsigned char*>allocate(self.memory, room, 1)
        self.blend_of_row = <int*>allocate(self.memory, data.height if between else 0, sizeof(int))

        cdef double* around = memory.doubles(data.height)
        data.write_surroundings(around)
        cdef double* roots = memory.doubles(data.width)
        for i in range(data.width):
            roots[i] = sqrt(fabs(data.curvature[i]))
        cdef double root_noise = noise_in(roots, data.width, 0)
        cdef double column_chance, draw, size
        cdef uint32_t bits = 1
        cdef index j, k
        cdef PyThreadState* state = release_if_long(M.entries)
        for j in range(data.width):
            column_chance = quota / (M.start[j + 1] - M.start[j])
            for k in range(M.start[j], M.start[j + 1]):
                i = M.row[k]
                bits = bits * 1664525u + 1013904223u
                draw = bits / 4294967296.0
                if draw < max(column_chance, chance[i]):
                    size = fabs(M.value[k])
                    if sampled and size > NEGLIGIBLE * min(around[i], survey.of_column[j]):
                        add_on_row(self, data, i, size, ENTRY)
                        sampled -= 1
            if fabs(data.c[j]) > data.cost_noise:
                add(self, data.groups, fabs(data.c[j]), COST)
            if roots[j] > root_noise:
                add(self, data.groups + 1, roots[j], COST)
            self.start[j + 1] = self.count
        add_sides(self, data, survey.row_lengths, hears_tiny_sides)
        self.start[data.width + 1] = self.count
        reacquire(state)


cdef const double* row_chances(Memory memory, Grouped data, const index* lengths, double quota) except NULL:
    """That an entry is sampled: each group gets its quota within, and as much again between it and others."""
    cdef double* chance = memory.doubles(data.height)
    cdef index* within = memory.indices(data.groups)
    cdef index* touching = memory.indices(data.groups)
    cdef const Row* row
    cdef index i, crowd
    for i in range(data.height):
        row = &data.row[i]
        within[row.first] += lengths[i] if row.inner else 0
        touching[row.first] += lengths[i]
        touching[row.second] += lengths[i]
    for i in range(data.height):
        row = &data.row[i]
        crowd = within[row.first] if row.inner else min(touching[row.first], touching[row.second])
        chance[i] = quota / max(crowd, 1)
    return chance


cdef void add_sides(Equations equations, Grouped data, const index* lengths, bint hears_tiny) noexcept nogil:
    """Those that tell the size of their row. Of the rows between two groups, a sample is enough."""
    cdef index i, telling = 0, seen = 0
    cdef Source source
    for i in range(data.height):
        telling += tells(data, i, hears_tiny)
    cdef index stride = 1 + telling // SAMPLE
    for i in range(data.height):
        if not tells(data, i, hears_tiny):
            continue
        if data.row[i].inner or seen % stride == 0:
            source = FORCING
            if data.row[i].identity and data.r[i] > 0:
                source = ALLOWING if lengths[i] else DEFINING
            add_on_row(equations, data, i, fabs(data.r[i]), source)
        seen += 1


cdef inline bint tells(Grouped data, index i, bint hears_tiny) noexcept nogil:
    return fabs(data.r[i]) > (0 if hears_tiny and data.row[i].multiplicity == 1 else data.side_noise)


cdef inline void add_on_row(Equations equations, Grouped data, index i, double size, Source source) noexcept nogil:
    cdef const Row* row = &data.row[i]
    if row.inner:
        add(equations, row.first, size, source)
        return
    if not equations.blend_of_row[i]:
        equations.blend_of_row[i] = equations.unknowns + equations.blends
        equations.blend[equations.blends] = Blend(row.first, row.second, row.share)
        equations.blends += 1
    equations.is_off_diagonal[equations.count] = row.multiplicity > 1
    add(equations, equations.blend_of_row[i], size, source)


cdef inline void add(Equations equations, index node, double size, Source source) noexcept nogil:
    equations.node[equations.count] = node
    equations.residual[equations.count] = log2(size)
    equations.source[equations.count] = source
    equations.count += 1
