from smcp._kernels.compressed cimport Compressed
from smcp._kernels.memory cimport Memory


cdef double* row_prints(Memory memory, Compressed M) except NULL
