"""Two independent jobs of compiled code, handed to a Python function that may run them at the same time."""

cimport cython


@cython.final
cdef class Task:
    cdef Step step
    cdef void* job

    def __call__(self):
        with nogil:
            self.step(self.job)


cdef Task task(Step step, void* job):
    cdef Task result = Task()
    result.step = step
    result.job = job
    return result


cdef int run_pair(PyObject* both, Step step, void* first, void* second, double nanoseconds) except -1 nogil:
    """Each takes about so long. both(first, second, seconds) must neither return nor raise while one is running."""
    if both == NULL or nanoseconds < LEAST_SHARED:
        step(first)
        return step(second)
    with gil:
        (<object>both)(task(step, first), task(step, second), 1e-9 * nanoseconds)
    return 0
