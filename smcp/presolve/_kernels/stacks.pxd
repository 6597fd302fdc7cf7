from smcp.presolve._kernels.workspace cimport Columns, Workspace, index


cdef struct Stack:  # matrices of one width, set one above another
    index count
    Columns* part
    index height
    index width


cdef Stack stack_of(Workspace work, parts) except *
