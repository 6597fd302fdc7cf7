"""A cached property. It has no lock: before Python 3.12 the standard one lets only one thread compute at a time."""

from cpython.object cimport PyObject_GenericSetAttr


cdef class cached:
    """Two threads may both compute the value, so it must be the same each time."""

    cdef readonly object compute
    cdef object name
    cdef dict __dict__

    def __init__(self, compute):
        self.compute = compute
        self.name = compute.__name__
        self.__doc__ = compute.__doc__

    def __get__(self, instance, owner):
        if instance is None:
            return self
        value = self.compute(instance)
        PyObject_GenericSetAttr(instance, self.name, value)  # on a frozen object too
        return value
