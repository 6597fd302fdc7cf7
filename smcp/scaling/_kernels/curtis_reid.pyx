"""Curtis and Reid's scaling: least squares on the logarithms of the data, which undoes any scaling that it has had."""

import numpy as np

from cpython.pystate cimport PyThreadState
from libc.math cimport INFINITY, fabsf

from smcp._kernels.gil cimport reacquire, release_if_long
from smcp._kernels.memory cimport Memory
from smcp._kernels.pointers cimport address, allocate
from smcp._kernels.summaries cimport deviation, median
from smcp.scaling._kernels.log_equations cimport ALLOWING, COST, DEFINING, ENTRY, FORCING, Equations

cdef int REWEIGHTINGS = 3, STEPS = 20  # of conjugate gradients for each set of weights
cdef double TOLERANCE = 0.05  # in powers of two. That leaves errors of about 0.1 in scales that are rounded to 1
cdef float FIRST_BORDER_WEIGHT = 1 / 32.0  # until its outliers are known, the border only aligns the components of M
cdef float OFF_DIAGONAL = 1 / 512.0  # a diagonal bounds its block. With equal weights control1 to 7 take a third longer

# Drift, in powers of two.
cdef double STEP = 10  # rows with a variable in common differ by less than this for other reasons than their units
cdef double DRIFT = 4  # the standard deviation to which such differences may add up. On Netlib's LPs they reach 3

# Huber's loss: how hard an entry can pull, in powers of two, when it is too small and when it is too large.
cdef float PULL[5][2]
PULL[<int>ENTRY] = [3, INFINITY]  # a tiny coefficient is common, and means little
PULL[<int>ALLOWING] = [2, 0.25]  # a bound that x = 0 meets may be far off,
PULL[<int>FORCING] = [0.25, 2]  # and one that it does not may be a mere margin
PULL[<int>DEFINING] = [INFINITY, INFINITY]  # a constant factor of a cone sets its own scale
PULL[<int>COST] = [1, 1]


cdef class Logarithms:
    """To base 2, of the scales of the groups and of the columns."""

    def __init__(self, groups, columns):
        self.groups = groups
        self.columns = columns
        self.of_group = <double*>address(groups)
        self.of_column = <double*>address(columns)


cdef class Fit:
    """The scales with the least Huber's loss. The median group has the scale 1, as has one without entries.

    The fit makes neighbours alike, so along a chain a small bias multiplies. The data cannot tell that from a solution
    that does grow along the chain, but the user's units can. So if the small steps between neighbours add up to much,
    the scales *drift*, and the `steady` ones keep only the large steps of the `whole`.
    """

    cdef readonly Logarithms whole, steady

    def __init__(self, Equations equations):
        cdef Memory memory = Memory()
        cdef double* u = memory.doubles(equations.unknowns + equations.blends)
        cdef double* v = memory.doubles(equations.columns)
        cdef PyThreadState* state = release_if_long(STEPS * equations.count)
        weigh_border_lightly(equations)
        equations.lower(u, v, STEPS, TOLERANCE)
        for _ in range(REWEIGHTINGS):
            weigh_by_residuals(equations)
            if not equations.lower(u, v, STEPS, TOLERANCE):
                break
        reacquire(state)
        self.whole = self.steady = logarithms(memory, equations, u, v)

        cdef index groups = len(self.whole.groups), i
        if deviation(self.whole.of_group, groups) <= DRIFT:
            return
        cdef Logarithms steady = of_large_steps(memory, equations, u)
        cdef double* small_steps = memory.doubles(groups)
        for i in range(groups):
            small_steps[i] = self.whole.of_group[i] - steady.of_group[i]
        if deviation(small_steps, groups) > DRIFT:
            self.steady = Logarithms(steady.groups, self.whole.columns)

    @property
    def drifts(self):
        return self.steady is not self.whole

    def of_groups(self, groups):
        """The fit of a problem that has these groups of this one, and the same variables."""
        cdef Fit part = Fit.__new__(Fit)
        part.whole = part.steady = Logarithms(self.whole.groups[groups], self.whole.columns)
        if self.drifts:
            part.steady = Logarithms(self.steady.groups[groups], self.whole.columns)
        return part


cdef void weigh_border_lightly(Equations equations) noexcept nogil:
    cdef index k
    for k in range(equations.count):
        equations.weight[k] = trust(equations, k)
        if PULL[equations.source[k]][1] < INFINITY:
            equations.weight[k] *= FIRST_BORDER_WEIGHT


cdef void weigh_by_residuals(Equations equations) noexcept nogil:
    """Least squares with the weights min(1, pull / |residual|) lie above Huber's loss, and touch it here."""
    cdef float residual, pull
    cdef index k
    for k in range(equations.count):
        residual = equations.residual[k]
        pull = PULL[equations.source[k]][residual > 0]
        equations.weight[k] = trust(equations, k) * min(pull / fabsf(residual), <float>1)


cdef inline float trust(Equations equations, index k) noexcept nogil:
    return OFF_DIAGONAL if equations.is_off_diagonal[k] else 1


cdef Logarithms of_large_steps(Memory memory, Equations equations, double* u):
    """The fit of the steps from the least row of each column to its others, with the small ones as zeros."""
    cdef double least, step
    cdef index j, k
    weigh_by_residuals(equations)
    equations.fill_blends(u)
    for j in range(equations.columns):
        least = INFINITY
        for k in range(equations.start[j], equations.start[j + 1]):
            least = min(least, u[equations.node[k]])
        for k in range(equations.start[j], equations.start[j + 1]):
            step = u[equations.node[k]] - least
            equations.residual[k] = -step if step > STEP else 0
    cdef double* large = memory.doubles(equations.unknowns)
    cdef double* v = memory.doubles(equations.columns)
    cdef PyThreadState* state = release_if_long(STEPS * equations.count)
    equations.lower(large, v, STEPS, TOLERANCE)
    reacquire(state)
    return logarithms(memory, equations, large, v)


cdef Logarithms logarithms(Memory memory, Equations equations, const double* u, const double* v):
    """Without the borders, and so that neither a scale nor a group's square overflows."""
    cdef index groups = equations.unknowns - 2, columns = equations.columns - 1, count = 0, i, k
    cdef char* is_used = <char*>allocate(memory, equations.unknowns + equations.blends, 1)
    for k in range(equations.count):
        is_used[equations.node[k]] = True
    for k in range(equations.blends):
        is_used[equations.blend[k].first] = is_used[equations.blend[k].second] = True
    cdef double* used = memory.doubles(groups)
    for i in range(groups):
        if is_used[i]:
            used[count] = u[i]
            count += 1
    cdef double shift = median(used, count) if count else 0

    cdef Logarithms found = Logarithms(np.zeros(groups), np.zeros(columns))
    for i in range(groups):
        if is_used[i]:
            found.of_group[i] = min(max(u[i] - shift, -400), 400)
    for i in range(columns):
        found.of_column[i] = min(max(v[i] + shift, -900), 900)
    return found
