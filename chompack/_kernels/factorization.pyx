"""A sparse L D L' factorization and its solves, for callers without the GIL.

The GIL is taken only to allocate the storage, and to hand `both` the halves of a large tree or of a large product.
"""

from cpython.object cimport PyObject

import numpy as np

from chompack._kernels cimport extended_ldl
from chompack._kernels.arena cimport node
from chompack._kernels.ldl cimport Storage, factor_fronts, factor_sparse
from chompack._kernels.pairs cimport run_pair
from chompack._kernels.pivots cimport Pivots, Worker
from chompack._kernels.plan cimport FIRST_HALF, SECOND_HALF, TOP, Columns, Front
from chompack._kernels.schedule cimport schedule


cdef extern from "sparse_columns.h" nogil:
    void forward_columns(const Columns* columns, const double* factor, double* x)
    void backward_columns(const Columns* columns, index size, const double* factor, double* x)


cdef extern from "substitution.h" nogil:
    void forward_panel(index m, index n, const double* a, const node* rows, double* b, index shared,
                       double* spill, double* x)
    void backward_panel(index m, index n, const double* a, const node* rows, double* b, double* x)


cdef struct Elimination:  # of one part
    PyObject* plan
    int part
    const double* triangles
    Storage storage
    Pivots pivots


cdef struct Substitution:  # through one part
    PyObject* plan
    int part
    const double* factor
    double* b
    double* spill  # for the second half's updates of the rows of the top, which the first half makes in b
    double* gathered  # the rows of a front


cdef class Factorization:
    def __init__(self, Plan plan):
        self.plan = plan
        self.schedule = schedule(plan)
        self.memory = sizeof(double) * (plan.factor_size + plan.order + self.schedule.work_size)
        self.work_size = 2 * (plan.order + plan.widest)  # enough for either precision

    @property
    def is_factored(self):
        return self.storage is not None

    def factor_arrays(
        self, const double[::1] values, const double[::1] triangles, double threshold, double replacement
    ):
        cdef const double* entries = &values[0] if values.shape[0] else NULL
        cdef const double* packed = &triangles[0] if triangles.shape[0] else NULL
        cdef index replaced
        with nogil:
            replaced = self.factor(entries, packed, threshold, replacement)
        return replaced

    def solve_rows(self, double[:, ::1] b):
        """Overwrite each row with its solution."""
        cdef double[::1] work = np.empty(self.work_size + 1)
        cdef index k
        with nogil:
            for k in range(b.shape[0] if b.shape[1] else 0):
                self.solve(&b[k, 0], &work[0])

    cdef index factor(self, const double* values, const double* triangles, double threshold,
                      double replacement) except -1 nogil:
        if self.panels == NULL or self.is_extended != self.extended:
            with gil:
                allocate(self)
        cdef double* diagonal = self.panels + self.plan.factor_size
        cdef Pivots pivots = Pivots(diagonal, self.plan.signs, threshold, replacement, 0)
        if self.is_extended:
            extended_ldl.factor(self.plan, values, triangles, self.panels, &pivots)
            return pivots.replaced
        factor_sparse(self.plan, values, self.panels, &pivots)
        cdef double* stacks = diagonal + self.plan.order
        cdef Elimination[2] jobs
        cdef int half
        for half in range(2):
            jobs[half].plan = <PyObject*>self.plan
            jobs[half].part = half
            jobs[half].triangles = triangles
            jobs[half].storage = Storage(self.panels, stacks, Worker(stacks + self.schedule.scratch[half], NULL))
            jobs[half].pivots = pivots
        jobs[SECOND_HALF].pivots.replaced = 0
        if self.schedule.cut:
            run_pair(both_of(self), eliminate, &jobs[FIRST_HALF], &jobs[SECOND_HALF], self.schedule.factor_time)
        jobs[0].part = TOP
        jobs[0].storage.worker.both = both_of(self)
        eliminate(&jobs[0])
        return jobs[0].pivots.replaced + jobs[1].pivots.replaced

    cdef int solve(self, double* b, double* work) except -1 nogil:
        if self.is_extended:
            extended_ldl.solve(self.plan, self.panels, b, work)
            return 0
        cdef Substitution top = Substitution(<PyObject*>self.plan, TOP, self.panels, b, work, work + self.plan.order)
        cdef Substitution first = top, second = top
        first.part = FIRST_HALF
        second.part = SECOND_HALF
        second.gathered += self.plan.widest
        forward_columns(&self.plan.sparse, self.panels, b)
        if self.schedule.cut:
            clear_spill(self.plan, second.spill)
            run_pair(both_of(self), forward, &first, &second, self.schedule.solve_time)
            add_spill(self.plan, second.spill, b)
        forward(&top)
        backward(&top)
        if self.schedule.cut:
            run_pair(both_of(self), backward, &first, &second, self.schedule.solve_time)
        backward_columns(&self.plan.sparse, self.plan.sparse_size, self.panels, b)
        return 0


cdef inline PyObject* both_of(Factorization self) noexcept nogil:
    return NULL if self.both is None else <PyObject*>self.both


cdef int allocate(Factorization self) except -1:
    self.storage = None
    self.panels = NULL
    storage = np.empty(1 + (2 * self.plan.factor_size if self.extended else self.memory // sizeof(double)))
    cdef double[::1] view = storage
    self.storage = storage
    self.panels = &view[0]
    self.is_extended = self.extended
    return 0


cdef int eliminate(void* address) except -1 nogil:
    cdef Elimination* job = <Elimination*>address
    return factor_fronts(<Plan>job.plan, job.part, job.triangles, job.storage, &job.pivots)


cdef int forward(void* address) except -1 nogil:
    """One part's columns of b = D^-1 L^-1 b."""
    cdef const Substitution* job = <Substitution*>address
    cdef const Front* front
    cdef node k
    for k in range((<Plan>job.plan).front_count):
        front = &(<Plan>job.plan).fronts[k]
        if front.part == job.part:
            forward_panel(front.width, front.columns, job.factor + front.panel,
                          front.rows, job.b, front.private, job.spill, job.gathered)
    return 0


cdef int backward(void* address) except -1 nogil:
    """One part's rows of b = L'^-1 b."""
    cdef const Substitution* job = <Substitution*>address
    cdef const Front* front
    cdef node k
    for k in range((<Plan>job.plan).front_count - 1, -1, -1):
        front = &(<Plan>job.plan).fronts[k]
        if front.part == job.part:
            backward_panel(front.width, front.columns, job.factor + front.panel,
                           front.rows, job.b, job.gathered)
    return 0


cdef void clear_spill(Plan plan, double* spill) noexcept nogil:
    cdef node j, k
    for k in range(plan.front_count):
        if plan.fronts[k].part == TOP:
            for j in range(plan.fronts[k].columns):
                spill[plan.fronts[k].rows[j]] = 0


cdef void add_spill(Plan plan, const double* spill, double* b) noexcept nogil:
    cdef node j, k
    for k in range(plan.front_count):
        if plan.fronts[k].part == TOP:
            for j in range(plan.fronts[k].columns):
                b[plan.fronts[k].rows[j]] += spill[plan.fronts[k].rows[j]]
