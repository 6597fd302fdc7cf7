"""Z Z' from Z rounded to bytes, on processors that multiply those quickly."""

from libc.math cimport sqrt
from libc.stdint cimport int8_t, int32_t, uint8_t

import numpy as np

from chompack._kernels.blas cimport index, inner_product


cdef extern from "bytes.h" nogil:
    enum:
        BLOCK_ROWS, BLOCK_COLUMNS, QUARTET, BIAS
    bint has_byte_products()
    void byte_block(index length, const uint8_t* rows, const int8_t* columns, const int32_t* sums,
                    const float* row_scales, const float* column_scales, float* products, index stride)
    float to_bytes(index length, const double* z, uint8_t* bytes, double* lost)


cdef enum:
    CACHED_BYTES = 262144  # of rows, which stay in the second cache while the columns pass
    LINE = 64

ALIGNMENT = BLOCK_COLUMNS


def applies(index length):
    """Whether the processor has the instructions, and no sum for vectors of this length can overflow."""
    return has_byte_products() and length < 2**31 // (BIAS * BIAS)


cdef class Bytes:
    """Room for so many vectors of this length. Every range of them starts at a multiple of ALIGNMENT."""

    cdef uint8_t[:, ::1] rows
    cdef int8_t[::1] columns
    cdef int32_t[::1] sums
    cdef float[::1] scales

    def __init__(self, index count, index length):
        count = (count + BLOCK_COLUMNS - 1) // BLOCK_COLUMNS * BLOCK_COLUMNS
        length = (length + QUARTET - 1) // QUARTET * QUARTET
        self.rows = np.full((count, length), BIAS, np.uint8)
        room = np.zeros(count * length + LINE, np.int8)
        self.columns = room[-room.ctypes.data % LINE :]
        self.sums = np.zeros(count, np.int32)
        self.scales = np.zeros(count, np.float32)

    def store(self, const double[:, ::1] Z, index first, index end):
        """These rows of Z, none of which is zero. Returns the greatest length that rounding takes from one."""
        cdef double[::1] lost = np.empty(Z.shape[1])
        cdef index d, j, k, length = self.rows.shape[1]
        cdef double worst = 0
        cdef const uint8_t* row
        cdef int8_t* column
        cdef int32_t total
        with nogil:
            for j in range(first, end):
                self.scales[j] = to_bytes(Z.shape[1], &Z[j, 0], &self.rows[j, 0], &lost[0])
                worst = max(worst, inner_product(Z.shape[1], &lost[0], &lost[0]))
                row = &self.rows[j, 0]
                column = &self.columns[(j - j % BLOCK_COLUMNS) * length + j % BLOCK_COLUMNS * QUARTET]
                total = 0
                for k in range(length):
                    total += row[k] - BIAS
                self.sums[j] = total
                for k in range(length // QUARTET):
                    for d in range(QUARTET):
                        column[k * QUARTET * BLOCK_COLUMNS + d] = <int8_t>(row[k * QUARTET + d] - BIAS)
        return sqrt(worst)

    def multiply(self, index top, index left, float[:, ::1] tile):
        """The tile of Z Z' with this corner. Its sides are multiples of ALIGNMENT."""
        cdef index i, j, first = 0, end, length = self.rows.shape[1]
        cdef index height = tile.shape[0] // BLOCK_ROWS, band = CACHED_BYTES // (BLOCK_ROWS * length) + 1
        cdef index row, col
        with nogil:
            while first < height:
                end = min(first + band, height)
                for j in range(tile.shape[1] // BLOCK_COLUMNS):
                    col = left + j * BLOCK_COLUMNS
                    for i in range(first, end):
                        row = top + i * BLOCK_ROWS
                        byte_block(length, &self.rows[row, 0], &self.columns[col * length], &self.sums[col],
                                   &self.scales[row], &self.scales[col], &tile[row - top, col - left], tile.shape[1])
                first = end
