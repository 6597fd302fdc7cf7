"""The matrices of the classes in a basis whose vectors each lie in one cell."""

from smcp.presolve._kernels.workspace cimport Workspace, index


def add_images(labels, column_origin, basis, left, right, pair_start, class_start, double[::1] image):
    """Add u'Bv to `image`, for pairs of vectors u = left[e] and v = right[e], and for the matrix B of each class.

    The vectors are columns of `basis`. From pair_start[p] up to the next they lie in the same two cells, and class k
    between those cells has its values from class_start[k - 1] on. Entry (i, j) has labels[column_origin[j] + i].
    """
    cdef const index[::1] label = labels, origin = column_origin, first = pair_start, place = class_start
    cdef const index[::1] of_u = left, of_v = right, start = basis.indptr, member = basis.indices
    cdef const double[::1] value = basis.data
    cdef index p, e, a, b, i, j, k, own, count, u_start, v_start, u_size, v_size, room = 0
    for p in range(first.shape[0] - 1):
        e = first[p]
        u_size = start[of_u[e] + 1] - start[of_u[e]]
        v_size = start[of_v[e] + 1] - start[of_v[e]]
        room = max(room, (first[p + 1] - e) * max(u_size, v_size))
    cdef Workspace work = Workspace()
    cdef double* U = work.new_floats(room)  # U[a, e] is entry a of left[e], so that the innermost loop is contiguous
    cdef double* V = work.new_floats(room)
    with nogil:
        for p in range(first.shape[0] - 1):
            count = first[p + 1] - first[p]
            u_start = start[of_u[first[p]]]
            v_start = start[of_v[first[p]]]
            u_size = start[of_u[first[p]] + 1] - u_start
            v_size = start[of_v[first[p]] + 1] - v_start
            for e in range(count):
                for a in range(u_size):
                    U[a * count + e] = value[start[of_u[first[p] + e]] + a]
                for b in range(v_size):
                    V[b * count + e] = value[start[of_v[first[p] + e]] + b]
            for b in range(v_size):
                j = member[v_start + b]
                for a in range(u_size):
                    i = member[u_start + a]
                    own = label[origin[min(i, j)] + max(i, j)]
                    k = own if own > 0 else -own
                    if k and place[k] - place[k - 1] == count:  # as it is unless a random draw has missed a split
                        add_products(1 if own > 0 else -1, U + a * count, V + b * count, count, &image[place[k - 1]])


cdef inline void add_products(double sign, const double* u, const double* v, index n, double* sums) noexcept nogil:
    cdef index e
    for e in range(n):
        sums[e] += sign * u[e] * v[e]
