# Dense linear algebra on column-major views, without the GIL. Of a triangular or symmetric matrix only the
# lower triangle is read, and the upper one of a result may be overwritten. `t` flags ask for the transpose.

ctypedef Py_ssize_t index

ctypedef struct Matrix:
    double* data
    index rows
    index cols
    index stride


cdef enum:  # OpenBLAS's threaded syrk, which its potrf calls, overruns its buffer from an order of about 22,000
    LARGEST_SYRK = 8192


cdef inline Matrix matrix(const double* data, index rows, index cols, index stride) noexcept nogil:
    cdef Matrix view
    view.data, view.rows, view.cols, view.stride = <double*>data, rows, cols, stride
    return view


cdef inline Matrix part(Matrix A, index i, index j, index rows, index cols) noexcept nogil:
    return matrix(A.data + i + j * A.stride, rows, cols, A.stride)


cdef extern from "simd.h" nogil:
    void add_multiple(index n, double alpha, const double* x, double* y)
    double inner_product(index n, const double* x, const double* y)
    void add_rows(index count, const index* which, const double* weight, double sign, const double* x,
                  index stride, index width, double* y)


cdef void copy(Matrix A, Matrix B) noexcept nogil  # B = A
cdef void copy_lower(Matrix A, Matrix B) noexcept nogil  # the lower trapezoid only
cdef void clear_upper(Matrix A) noexcept nogil
cdef void mirror(Matrix A) noexcept nogil  # the upper triangle from the lower
cdef void add(double alpha, Matrix A, Matrix B) noexcept nogil  # B += alpha A

cdef void gemm(double alpha, Matrix A, bint ta, Matrix B, bint tb, double beta, Matrix C) noexcept nogil
cdef void symm_left(double alpha, Matrix S, Matrix B, double beta, Matrix C) noexcept nogil  # alpha S B + beta C
cdef void symm_right(double alpha, Matrix B, Matrix S, double beta, Matrix C) noexcept nogil  # alpha B S + beta C
cdef void syrk(double alpha, Matrix A, bint t, double beta, Matrix C) noexcept nogil  # alpha A A' + beta C
cdef void syr2k(double alpha, Matrix A, Matrix B, bint t, double beta, Matrix C) noexcept nogil  # A B' + B A'
cdef void gemmt(double alpha, Matrix A, Matrix B, Matrix C) noexcept nogil  # C += alpha A' B, which is symmetric
cdef void trmm_left(Matrix L, bint t, Matrix B) noexcept nogil  # B = L B
cdef void trmm_right(Matrix B, Matrix L, bint t) noexcept nogil  # B = B L
cdef void trsm_left(Matrix L, bint t, Matrix B) noexcept nogil  # B = L^-1 B
cdef void trsm_right(Matrix B, Matrix L, bint t) noexcept nogil  # B = B L^-1

cdef index potrf(Matrix A) noexcept nogil  # 0, or the number (from 1) of the first pivot that is not positive
cdef void trtri(Matrix L) noexcept nogil  # L = L^-1
cdef void lauum(Matrix L) noexcept nogil  # L = L' L
cdef void square(Matrix L) noexcept nogil  # L = L L'
cdef void congruence(Matrix L, bint t, Matrix X, double* work) noexcept nogil  # X = L X L'; work has order^2
cdef index syevd(Matrix A, bint vectors, double* values) noexcept nogil  # ascending; 0 on success
