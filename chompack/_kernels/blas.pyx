"""SciPy's BLAS and LAPACK for large operands, and the inline kernels of small.h for small ones."""

from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset
from scipy.linalg cimport cython_blas as blas, cython_lapack as lapack


cdef extern from "small.h" nogil:
    enum: SMALL_ORDER, FULL, LOWER, UPPER, SYMMETRIC
    ctypedef struct operand:
        const double* data
        index down
        index across
        int shape
    bint is_small(index m, index n, index k)
    void small_product(index m, index n, index k, double alpha, operand a, operand b, double beta, double* c,
                       index stride, bint lower)
    void small_solve(index m, index n, operand t, double* x, index down, index across)
    index small_cholesky(index n, double* a, index stride)


cdef enum:  # between these orders, halving a solve or a factorisation into products is faster than the library's own
    BASE_ORDER = 56
    HALVED_ORDER = 512


cdef inline operand read(Matrix A, bint t, int shape) noexcept nogil:
    cdef operand a
    a.data, a.down, a.across, a.shape = A.data, 1, A.stride, shape
    if t:
        a.down, a.across = A.stride, 1
        if shape == LOWER:
            a.shape = UPPER
    return a


cdef inline char* flag(bint t) noexcept nogil:
    return <char*>"T" if t else <char*>"N"


cdef void copy(Matrix A, Matrix B) noexcept nogil:
    cdef index j
    for j in range(A.cols):
        memcpy(B.data + j * B.stride, A.data + j * A.stride, A.rows * sizeof(double))


cdef void copy_lower(Matrix A, Matrix B) noexcept nogil:
    cdef index j
    for j in range(A.cols):
        memcpy(B.data + j + j * B.stride, A.data + j + j * A.stride, (A.rows - j) * sizeof(double))


cdef void clear_upper(Matrix A) noexcept nogil:
    cdef index j
    for j in range(1, A.cols):
        memset(A.data + j * A.stride, 0, j * sizeof(double))


cdef void mirror(Matrix A) noexcept nogil:
    cdef index i, j, top = 0
    while top < A.rows:
        for j in range(top, A.cols):
            for i in range(top, min(top + 16, j)):
                A.data[i + j * A.stride] = A.data[j + i * A.stride]
        top += 16


cdef void add(double alpha, Matrix A, Matrix B) noexcept nogil:
    cdef index j
    for j in range(A.cols):
        add_multiple(A.rows, alpha, A.data + j * A.stride, B.data + j * B.stride)


cdef void gemm(double alpha, Matrix A, bint ta, Matrix B, bint tb, double beta, Matrix C) noexcept nogil:
    cdef int m = C.rows, n = C.cols, k = A.rows if ta else A.cols, lda = A.stride, ldb = B.stride, ldc = C.stride
    if m == 0 or n == 0 or (k == 0 and beta == 1):
        return
    if k == 0 or is_small(m, n, k):
        small_product(m, n, k, alpha, read(A, ta, FULL), read(B, not tb, FULL), beta, C.data, ldc, False)
    else:
        blas.dgemm(flag(ta), flag(tb), &m, &n, &k, &alpha, A.data, &lda, B.data, &ldb, &beta, C.data, &ldc)


cdef void symm(char* side, double alpha, Matrix S, Matrix B, double beta, Matrix C) noexcept nogil:
    cdef int m = C.rows, n = C.cols, lds = S.stride, ldb = B.stride, ldc = C.stride
    if m and n:
        blas.dsymm(side, "L", &m, &n, &alpha, S.data, &lds, B.data, &ldb, &beta, C.data, &ldc)


cdef void symm_left(double alpha, Matrix S, Matrix B, double beta, Matrix C) noexcept nogil:
    if is_small(C.rows, C.cols, S.rows):
        small_product(C.rows, C.cols, S.rows, alpha, read(S, False, SYMMETRIC), read(B, True, FULL), beta, C.data,
                      C.stride, False)
    else:
        symm("L", alpha, S, B, beta, C)


cdef void symm_right(double alpha, Matrix B, Matrix S, double beta, Matrix C) noexcept nogil:
    if is_small(C.rows, C.cols, S.rows):
        small_product(C.rows, C.cols, S.rows, alpha, read(B, False, FULL), read(S, False, SYMMETRIC), beta, C.data,
                      C.stride, False)
    else:
        symm("R", alpha, S, B, beta, C)


cdef void syrk(double alpha, Matrix A, bint t, double beta, Matrix C) noexcept nogil:
    cdef int n = C.rows, k = A.rows if t else A.cols, lda = A.stride, ldc = C.stride, h
    cdef Matrix first, second
    if n == 0 or (k == 0 and beta == 1):
        return
    if k == 0 or is_small(n, n, k):
        small_product(n, n, k, alpha, read(A, t, FULL), read(A, t, FULL), beta, C.data, ldc, True)
    elif n > LARGEST_SYRK:
        h = split(n)
        first = part(A, 0, 0, k, h) if t else part(A, 0, 0, h, k)
        second = part(A, 0, h, k, n - h) if t else part(A, h, 0, n - h, k)
        syrk(alpha, first, t, beta, part(C, 0, 0, h, h))
        gemm(alpha, second, t, first, not t, beta, part(C, h, 0, n - h, h))
        syrk(alpha, second, t, beta, part(C, h, h, n - h, n - h))
    else:
        blas.dsyrk("L", flag(t), &n, &k, &alpha, A.data, &lda, &beta, C.data, &ldc)


cdef void syr2k(double alpha, Matrix A, Matrix B, bint t, double beta, Matrix C) noexcept nogil:
    cdef int n = C.rows, k = A.rows if t else A.cols, lda = A.stride, ldb = B.stride, ldc = C.stride
    if n == 0 or (k == 0 and beta == 1):
        return
    if k == 0 or is_small(n, n, k):
        small_product(n, n, k, alpha, read(A, t, FULL), read(B, t, FULL), beta, C.data, ldc, True)
        small_product(n, n, k, alpha, read(B, t, FULL), read(A, t, FULL), 1, C.data, ldc, True)
    else:
        blas.dsyr2k("L", flag(t), &n, &k, &alpha, A.data, &lda, B.data, &ldb, &beta, C.data, &ldc)


cdef void gemmt(double alpha, Matrix A, Matrix B, Matrix C) noexcept nogil:
    """By halves, in little over half the operations of a whole product."""
    cdef index n = C.rows, k = A.rows, h = split(n)
    if is_small(n, n, k):
        small_product(n, n, k, alpha, read(A, True, FULL), read(B, True, FULL), 1, C.data, C.stride, True)
    elif n <= BASE_ORDER:
        syr2k(alpha / 2, A, B, True, 1, C)
    else:
        gemmt(alpha, part(A, 0, 0, k, h), part(B, 0, 0, k, h), part(C, 0, 0, h, h))
        gemm(alpha, part(A, 0, h, k, n - h), True, part(B, 0, 0, k, h), False, 1, part(C, h, 0, n - h, h))
        gemmt(alpha, part(A, 0, h, k, n - h), part(B, 0, h, k, n - h), part(C, h, h, n - h, n - h))


cdef void triangular(bint solve, char* side, Matrix L, bint t, Matrix B) noexcept nogil:
    cdef int m = B.rows, n = B.cols, ldl = L.stride, ldb = B.stride
    cdef double one = 1
    if m and n and solve:
        blas.dtrsm(side, "L", flag(t), "N", &m, &n, &one, L.data, &ldl, B.data, &ldb)
    elif m and n:
        blas.dtrmm(side, "L", flag(t), "N", &m, &n, &one, L.data, &ldl, B.data, &ldb)


cdef void trmm_left(Matrix L, bint t, Matrix B) noexcept nogil:
    if is_small(B.rows, B.cols, L.rows):
        small_product(B.rows, B.cols, L.rows, 1, read(L, t, LOWER), read(B, True, FULL), 0, B.data, B.stride, False)
    else:
        triangular(False, "L", L, t, B)


cdef void trmm_right(Matrix B, Matrix L, bint t) noexcept nogil:
    if is_small(B.rows, B.cols, L.rows):
        small_product(B.rows, B.cols, L.rows, 1, read(B, False, FULL), read(L, not t, LOWER), 0, B.data, B.stride,
                      False)
    else:
        triangular(False, "R", L, t, B)


cdef void substitute(Matrix L, bint backward, index count, double* x, index down, index across) noexcept nogil:
    """Replace each of `count` rows x' by (L^-1 x)', or by (L'^-1 x)' if backward."""
    cdef operand t = read(L, backward, FULL)
    cdef index last = L.rows - 1
    if last < 0:
        return
    if backward:
        t.data, t.down, t.across = L.data + last * (L.stride + 1), -t.down, -t.across
        x, across = x + last * across, -across
    small_solve(count, L.rows, t, x, down, across)


cdef inline index split(index n) noexcept nogil:
    return (n // 2 + 7) // 8 * 8


cdef void trsm_left(Matrix L, bint t, Matrix B) noexcept nogil:
    cdef index n = L.rows, h = split(n)
    cdef Matrix top = part(B, 0, 0, h, B.cols), bottom = part(B, h, 0, n - h, B.cols)
    if n <= BASE_ORDER or (n <= SMALL_ORDER and B.cols <= 16):
        substitute(L, t, B.cols, B.data, B.stride, 1)
    elif n > HALVED_ORDER or B.cols > HALVED_ORDER:
        triangular(True, "L", L, t, B)
    elif t:
        trsm_left(part(L, h, h, n - h, n - h), t, bottom)
        gemm(-1, part(L, h, 0, n - h, h), True, bottom, False, 1, top)
        trsm_left(part(L, 0, 0, h, h), t, top)
    else:
        trsm_left(part(L, 0, 0, h, h), t, top)
        gemm(-1, part(L, h, 0, n - h, h), False, top, False, 1, bottom)
        trsm_left(part(L, h, h, n - h, n - h), t, bottom)


cdef void trsm_right(Matrix B, Matrix L, bint t) noexcept nogil:
    cdef index n = L.rows, h = split(n)
    cdef Matrix left = part(B, 0, 0, B.rows, h), right = part(B, 0, h, B.rows, n - h)
    if n <= BASE_ORDER or (n <= SMALL_ORDER and B.rows <= 16):
        substitute(L, not t, B.rows, B.data, 1, B.stride)
    elif n > HALVED_ORDER or B.rows > HALVED_ORDER:
        triangular(True, "R", L, t, B)
    elif t:
        trsm_right(left, part(L, 0, 0, h, h), t)
        gemm(-1, left, False, part(L, h, 0, n - h, h), True, 1, right)
        trsm_right(right, part(L, h, h, n - h, n - h), t)
    else:
        trsm_right(right, part(L, h, h, n - h, n - h), t)
        gemm(-1, right, False, part(L, h, 0, n - h, h), False, 1, left)
        trsm_right(left, part(L, 0, 0, h, h), t)


cdef index potrf(Matrix A) noexcept nogil:
    cdef int n = A.rows, lda = A.stride, info = 0
    cdef index j, h = split(n)
    if n <= BASE_ORDER:
        return small_cholesky(n, A.data, lda)
    if n <= HALVED_ORDER or n > LARGEST_SYRK:
        j = potrf(part(A, 0, 0, h, h))
        if j:
            return j
        trsm_right(part(A, h, 0, n - h, h), part(A, 0, 0, h, h), True)
        syrk(-1, part(A, h, 0, n - h, h), False, 1, part(A, h, h, n - h, n - h))
        j = potrf(part(A, h, h, n - h, n - h))
        return j + h if j else 0
    lapack.dpotrf("L", &n, A.data, &lda, &info)
    if info == 0:
        for j in range(n):  # OpenBLAS lets NaN through
            if not A.data[j + j * A.stride] > 0:
                return j + 1
    return info


cdef void trtri(Matrix L) noexcept nogil:
    cdef double inverse[32 * 32]
    cdef index i, j, n = L.rows, h = split(n)
    cdef Matrix below = part(L, h, 0, n - h, h)
    if n <= 32:
        memset(inverse, 0, n * n * sizeof(double))
        for j in range(n):
            inverse[j + j * n] = 1
        trsm_right(matrix(inverse, n, n, n), L, False)
        copy_lower(matrix(inverse, n, n, n), L)
        return
    trtri(part(L, h, h, n - h, n - h))
    trmm_left(part(L, h, h, n - h, n - h), False, below)
    trsm_right(below, part(L, 0, 0, h, h), False)
    for j in range(h):
        for i in range(n - h):
            below.data[i + j * L.stride] *= -1
    trtri(part(L, 0, 0, h, h))


cdef void lauum(Matrix L) noexcept nogil:
    cdef index n = L.rows, h = split(n)
    if is_small(n, n, n):
        small_product(n, n, n, 1, read(L, True, LOWER), read(L, True, LOWER), 0, L.data, L.stride, True)
        return
    lauum(part(L, 0, 0, h, h))
    syrk(1, part(L, h, 0, n - h, h), True, 1, part(L, 0, 0, h, h))
    trmm_left(part(L, h, h, n - h, n - h), True, part(L, h, 0, n - h, h))
    lauum(part(L, h, h, n - h, n - h))


cdef void square(Matrix L) noexcept nogil:
    cdef index n = L.rows, h = split(n)
    if is_small(n, n, n):
        small_product(n, n, n, 1, read(L, False, LOWER), read(L, False, LOWER), 0, L.data, L.stride, True)
        return
    square(part(L, h, h, n - h, n - h))
    syrk(1, part(L, h, 0, n - h, h), False, 1, part(L, h, h, n - h, n - h))
    trmm_right(part(L, h, 0, n - h, h), part(L, 0, 0, h, h), True)
    square(part(L, 0, 0, h, h))


cdef void congruence(Matrix L, bint t, Matrix X, double* work) noexcept nogil:
    """By halves, in n^3 operations where two triangular products would take twice as many."""
    cdef index n = L.rows, h = split(n)
    cdef Matrix L11 = part(L, 0, 0, h, h), L21 = part(L, h, 0, n - h, h), L22 = part(L, h, h, n - h, n - h)
    cdef Matrix X11 = part(X, 0, 0, h, h), X21 = part(X, h, 0, n - h, h), X22 = part(X, h, h, n - h, n - h)
    cdef Matrix half = matrix(work, n - h, h, n - h)
    if is_small(n, n, n):
        small_product(n, n, n, 1, read(L, t, LOWER), read(X, False, SYMMETRIC), 0, work, n, False)
        small_product(n, n, n, 1, read(matrix(work, n, n, n), False, FULL), read(L, t, LOWER), 0, X.data, X.stride,
                      True)
    elif t:
        congruence(L11, t, X11, work)
        trmm_right(X21, L11, False)
        symm_left(0.5, X22, L21, 0, half)
        add(1, half, X21)
        syr2k(1, X21, L21, True, 1, X11)
        add(1, half, X21)
        trmm_left(L22, True, X21)
        congruence(L22, t, X22, work)
    else:
        congruence(L22, t, X22, work)
        trmm_left(L22, False, X21)
        symm_right(0.5, L21, X11, 0, half)
        add(1, half, X21)
        syr2k(1, X21, L21, False, 1, X22)
        add(1, half, X21)
        trmm_right(X21, L11, True)
        congruence(L11, t, X11, work)


cdef index syevd(Matrix A, bint vectors, double* values) noexcept nogil:
    cdef int n = A.rows, lda = A.stride, info = -1
    cdef index wanted = 64 + 70 * A.rows + (2 * A.rows * A.rows if vectors else 0)
    cdef int doubles = wanted, integers = 3 + 5 * n
    cdef double* work = <double*>malloc((wanted + integers) * sizeof(double))
    if work and doubles == wanted:
        lapack.dsyevd(<char*>"V" if vectors else <char*>"N", "L", &n, A.data, &lda, values, work, &doubles,
                      <int*>(work + doubles), &integers, &info)
    free(work)
    return info
