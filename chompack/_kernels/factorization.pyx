"""A sparse L D L' factorization and its solves, for callers without the GIL.

It is taken only to allocate the storage, and to hand the two halves of a large tree to `both`.
"""

cimport cython

import numpy as np

from chompack._kernels cimport extended_ldl
from chompack._kernels.arena cimport node
from chompack._kernels.ldl cimport Storage, factor_fronts, factor_sparse
from chompack._kernels.pivots cimport Pivots
from chompack._kernels.plan cimport FIRST_HALF, SECOND_HALF, TOP, Columns, Front
from chompack._kernels.schedule cimport schedule


cdef extern from "columns.h" nogil:
    void forward_columns(const Columns* columns, const double* factor, double* x)
    void backward_columns(const Columns* columns, index size, const double* factor, double* x)


cdef extern from "substitution.h" nogil:
    void forward_panel(index m, index n, const double* a, index stride, const node* rows, double* b, index shared,
                       double* spill, double* x)
    void backward_panel(index m, index n, const double* a, index stride, const node* rows, double* b, double* x)


cdef double LEAST_SECONDS = 4e-4  # of a half that repays taking the GIL and waking a thread


cdef struct Job:  # the arguments of a step, each of which reads those that it needs
    int part
    Storage storage
    const double* triangles
    Pivots pivots
    double* b
    double* spill

ctypedef void (*Step)(Plan plan, Job* job) noexcept nogil


cdef class Factorization:
    def __init__(self, Plan plan):
        self.plan = plan
        self.schedule = schedule(plan)
        self.memory = sizeof(double) * (plan.factor_size + plan.order + self.schedule.work_size)
        self.work_size = 2 * (plan.order + plan.widest)  # enough for either precision

    @property
    def is_factored(self):
        return self.storage is not None

    @property
    def top_flops(self):
        """The operations that `both` cannot share, and the threads of the BLAS can."""
        return self.schedule.top_flops

    def factor_arrays(self, const double[::1] values, const double[::1] triangles, double threshold, double replacement):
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
        cdef double* stacks = diagonal + self.plan.order
        cdef Job[2] jobs
        cdef int half
        for half in range(2):
            jobs[half].storage = Storage(self.panels, stacks, stacks + self.schedule.scratch[half])
            jobs[half].triangles = triangles
            jobs[half].pivots = pivots
        factor_sparse(self.plan, values, self.panels, &jobs[0].pivots)
        run_halves(self, eliminate, jobs, self.schedule.factor_seconds)
        run_top(self, eliminate, jobs)
        return jobs[0].pivots.replaced + jobs[1].pivots.replaced

    cdef int solve(self, double* b, double* work) except -1 nogil:
        if self.is_extended:
            extended_ldl.solve(self.plan, self.panels, b, work)
            return 0
        cdef Job[2] jobs
        cdef int half
        for half in range(2):
            jobs[half].storage = Storage(self.panels, NULL, work + self.plan.order + half * self.plan.widest)
            jobs[half].b = b
            jobs[half].spill = work
        forward_columns(&self.plan.sparse, self.panels, b)
        if self.schedule.cut:
            clear_spill(self.plan, work)
            run_halves(self, forward, jobs, self.schedule.solve_seconds)
            add_spill(self.plan, work, b)
        run_top(self, forward, jobs)
        run_top(self, backward, jobs)
        run_halves(self, backward, jobs, self.schedule.solve_seconds)
        backward_columns(&self.plan.sparse, self.plan.sparse_size, self.panels, b)
        return 0


cdef int allocate(Factorization self) except -1:
    self.storage = None
    self.panels = NULL
    storage = np.empty(1 + (2 * self.plan.factor_size if self.extended else self.memory // sizeof(double)))
    cdef double[::1] view = storage
    self.storage = storage
    self.panels = &view[0]
    self.is_extended = self.extended
    return 0


@cython.final
cdef class Task:
    """A step as a Python function."""

    cdef Plan plan
    cdef Step step
    cdef Job* job

    def __call__(self):
        with nogil:
            self.step(self.plan, self.job)


cdef Task task(Plan plan, Step step, Job* job):
    cdef Task result = Task()
    result.plan = plan
    result.step = step
    result.job = job
    return result


cdef inline int run_halves(Factorization self, Step step, Job* jobs, double seconds) except -1 nogil:
    if not self.schedule.cut:
        return 0
    jobs[0].part = FIRST_HALF
    jobs[1].part = SECOND_HALF
    if self.both is None or seconds < LEAST_SECONDS:
        step(self.plan, &jobs[0])
        step(self.plan, &jobs[1])
    else:
        with gil:
            self.both(task(self.plan, step, &jobs[0]), task(self.plan, step, &jobs[1]), seconds)
    return 0


cdef inline void run_top(Factorization self, Step step, Job* job) noexcept nogil:
    job.part = TOP
    step(self.plan, job)


cdef void eliminate(Plan plan, Job* job) noexcept nogil:
    factor_fronts(plan, job.part, job.triangles, job.storage, &job.pivots)


cdef void forward(Plan plan, Job* job) noexcept nogil:
    """One part's columns of b = D^-1 L^-1 b. Both halves update the rows of the top: the second does so in `spill`."""
    cdef const Front* front
    cdef node k
    for k in range(plan.front_count):
        front = &plan.fronts[k]
        if front.part == job.part:
            forward_panel(front.columns + front.separator, front.columns, job.storage.factor + front.panel,
                          front.stride, front.rows, job.b, front.private, job.spill, job.storage.scratch)


cdef void backward(Plan plan, Job* job) noexcept nogil:
    """One part's rows of b = L'^-1 b."""
    cdef const Front* front
    cdef node k
    for k in range(plan.front_count - 1, -1, -1):
        front = &plan.fronts[k]
        if front.part == job.part:
            backward_panel(front.columns + front.separator, front.columns, job.storage.factor + front.panel,
                           front.stride, front.rows, job.b, job.storage.scratch)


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
