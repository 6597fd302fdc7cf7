/* Dense kernels for matrices so small that a BLAS call, and waking its threads, costs more than the arithmetic. */
#ifndef CHOMPACK_SMALL_H
#define CHOMPACK_SMALL_H

#include "simd.h"

enum { SMALL_ORDER = 96, SMALL_ENTRIES = 6144, SMALL_WORK = 1 << 19 };

/* Which entries of an operand are stored. A symmetric one has its lower triangle. */
enum { FULL, LOWER, UPPER, SYMMETRIC };

/* Entry (i, j) is data[i * down + j * across]. */
typedef struct {
    const double *data;
    index_t down, across;
    int shape;
} operand;

static inline int is_small(index_t m, index_t n, index_t k) {
    return m * k <= SMALL_ENTRIES && n * k <= SMALL_ENTRIES && m * n * k <= SMALL_WORK;
}

INLINED void copy_run(index_t n, const double *restrict from, double *restrict to) {
    if (n >= 4) {
        for (index_t i = 0; i < n - 4; i += 4) quad_store(to + i, quad_load(from + i));
        quad_store(to + n - 4, quad_load(from + n - 4));
    } else if (n > 0)
        to[0] = from[0], to[n / 2] = from[n / 2], to[n - 1] = from[n - 1];
}

/* A column-major copy of a rows x cols operand, with its zeros or its mirror image filled in. */
INLINED operand expand(operand a, index_t rows, index_t cols, double *restrict out) {
    if (a.shape == LOWER || a.shape == UPPER) memset(out, 0, rows * cols * sizeof(double));
    if (a.down == 1 && a.shape != UPPER)
        for (index_t j = 0; j < cols; j++) {
            const index_t top = a.shape == FULL ? 0 : j;
            copy_run(rows - top, a.data + top + j * a.across, out + top + j * rows);
        }
    if (a.shape == SYMMETRIC) a = (operand){a.data, a.across, a.down, UPPER};
    if (a.down != 1 || a.shape == UPPER) {
        index_t i = 0;
        for (; i + 4 <= rows && a.shape == FULL; i += 4)
            for (index_t j = 0; j < cols; j++) {
                const double *x = a.data + i * a.down + j * a.across;
                quad_store(out + i + j * rows, quad_of(x[0], x[a.down], x[2 * a.down], x[3 * a.down]));
            }
        for (; i < rows; i++)
            for (index_t j = a.shape == UPPER ? i : 0; j < (a.shape == LOWER ? i + 1 : cols); j++)
                out[i + j * rows] = a.data[i * a.down + j * a.across];
    }
    return (operand){out, 1, rows, FULL};
}

/* `cols` columns of C on the four rows from 0 and, if quads is 2, the four from `second`, which may overlap. */
INLINED void tile(const int quads, const int cols, index_t second, index_t k, double alpha, const double *a,
                  index_t a_across, const double *b, index_t b_down, index_t b_across, double beta, double *c,
                  index_t stride) {
    quad sum[4][2] = {0};
    for (index_t p = 0; p < k; p++, a += a_across, b += b_across)
        for (int j = 0; j < cols; j++)
            for (int q = 0; q < quads; q++) quad_gain(sum[j][q], quad_scale_at(b[j * b_down], a + q * second));
    for (int j = 0; j < cols; j++, c += stride) {
        for (int q = 0; q < quads; q++) sum[j][q] = quad_scale(alpha, sum[j][q]);
        if (beta != 0)
            for (int q = 0; q < quads; q++) quad_gain(sum[j][q], quad_scale_at(beta, c + q * second));
        for (int q = 0; q < quads; q++) quad_store(c + q * second, sum[j][q]);
    }
}

/* C = alpha A B' + beta C, for A m x k and B n x k. C may be A or B. If `lower`, only C's lower triangle is
 * wanted, and the entries just above the diagonal are left meaningless. */
VECTORISED void small_product(index_t m, index_t n, index_t k, double alpha, operand a, operand b, double beta,
                              double *c, index_t stride, int lower) {
    _Alignas(64) double left[SMALL_ENTRIES], right[SMALL_ENTRIES];
    const int a_shape = a.shape, b_shape = b.shape;
    if (a.shape != FULL || a.down != 1 || a.data == c) a = expand(a, m, k, left);
    if (b.down == 1 && (b.shape != FULL || b.data == c))
        b = expand(b, n, k, right);
    else if (b.shape != FULL || b.data == c) { /* copy it as it lies in memory */
        expand((operand){b.data, b.across, b.down, b.shape == UPPER ? LOWER : b.shape}, k, n, right);
        b = (operand){right, k, 1, FULL};
    }
    for (index_t j = 0; j < n && m < 4; j++)
        for (index_t i = lower ? j : 0; i < m; i++) {
            double sum = 0;
            for (index_t p = 0; p < k; p++) sum += a.data[i + p * a.across] * b.data[j * b.down + p * b.across];
            c[i + j * stride] = alpha * sum + (beta == 0 ? 0 : beta * c[i + j * stride]);
        }
    for (index_t j = 0; j < n && m >= 4; j += 4)
        for (index_t i = !lower ? 0 : j < m - 4 ? j : m - 4, height; i < m; i += height) {
            height = m - i <= 8 ? m - i : m - i < 12 ? 4 : 8;
            index_t from = a_shape == UPPER ? i : 0, to = a_shape == LOWER && i + height < k ? i + height : k;
            if (b_shape == UPPER && j > from) from = j;
            if (b_shape == LOWER && j + 4 < to) to = j + 4;
#define TILE(quads, cols)                                                                             \
    tile(quads, cols, height - 4, to - from, alpha, a.data + i + from * a.across, a.across,           \
         b.data + j * b.down + from * b.across, b.down, b.across, beta, c + i + j * stride, stride)
            switch (n - j) {
                case 1: height == 4 ? TILE(1, 1) : TILE(2, 1); break;
                case 2: height == 4 ? TILE(1, 2) : TILE(2, 2); break;
                case 3: height == 4 ? TILE(1, 3) : TILE(2, 3); break;
                default: height == 4 ? TILE(1, 4) : TILE(2, 4);
            }
#undef TILE
        }
}

/* Up to 16 rows of a matrix as the columns of a strip, padded with zeros. */
INLINED void load_strip(const double *x, index_t down, index_t across, index_t height, index_t cols, double strip[][16]) {
    for (index_t j = 0; j < cols; j++) {
        for (int q = 0; q < 16 && height < 16; q += 4) quad_store(strip[j] + q, QUAD_ZERO);
        if (down == 1)
            copy_run(height, x + j * across, strip[j]);
        else
            for (index_t i = 0; i < height; i++) strip[j][i] = x[i * down + j * across];
    }
}

/* X = X T'^-1, for T lower triangular of order n and X m x n. Negative strides turn an upper T into a lower one. */
VECTORISED void small_solve(index_t m, index_t n, operand t, double *x, index_t down, index_t across) {
    _Alignas(64) double strip[SMALL_ORDER][16];
    double reciprocal[SMALL_ORDER];
    for (index_t j = 0; j < n; j++) reciprocal[j] = 1 / t.data[j * (t.down + t.across)];
    for (index_t top = 0; top < m; top += 16) {
        index_t height = m - top < 16 ? m - top : 16;
        load_strip(x + top * down, down, across, height, n, strip);
        for (index_t j = 0; j < n; j++) {
            quad sum[4];
            for (int q = 0; q < 4; q++) sum[q] = quad_load(strip[j] + 4 * q);
            for (index_t p = 0; p < j; p++)
                for (int q = 0; q < 4; q++)
                    quad_lose(sum[q], quad_scale_at(t.data[j * t.down + p * t.across], strip[p] + 4 * q));
            for (int q = 0; q < 4; q++) quad_store(strip[j] + 4 * q, quad_scale(reciprocal[j], sum[q]));
        }
        for (index_t j = 0; j < n; j++)
            if (down == 1)
                copy_run(height, strip[j], x + top + j * across);
            else
                for (index_t i = 0; i < height; i++) x[(top + i) * down + j * across] = strip[j][i];
    }
}

/* Cholesky factor in place. Returns 0, or the number (from 1) of the first pivot that is not positive. */
VECTORISED index_t small_cholesky(index_t n, double *a, index_t stride) {
    if (n <= 8) { /* square roots wait until the end, off the chain of dependent divisions */
        for (index_t j = 0; j < n; j++) {
            double *column = a + j * stride;
            if (!(column[j] > 0)) return j + 1;
            double reciprocal = 1 / column[j];
            for (index_t k = j + 1; k < n; k++) {
                double multiplier = column[k] * reciprocal;
                for (index_t i = k; i < 8; i++) {
                    if (i == n) break;
                    a[i + k * stride] -= multiplier * column[i];
                }
            }
            double scale = sqrt(reciprocal);
            for (index_t i = j; i < 8; i++) {
                if (i == n) break;
                column[i] *= scale;
            }
        }
        return 0;
    }
    _Alignas(64) double strip[SMALL_ORDER][16];
    for (index_t top = 0; top < n; top += 16) {
        index_t height = n - top < 16 ? n - top : 16;
        load_strip(a + top, 1, stride, height, top + height, strip);
        for (index_t j = 1; j < height; j++)
            for (index_t i = 0; i < j; i++) strip[top + j][i] = 0;
        for (index_t j = 0; j < top + height; j++) {
            const double *row = j < top ? a + j : strip[0] + (j - top);
            index_t step = j < top ? stride : 16;
            quad sum[4];
            for (int q = 0; q < 4; q++) sum[q] = quad_load(strip[j] + 4 * q);
            for (index_t p = 0; p < j; p++)
                for (int q = 0; q < 4; q++) quad_lose(sum[q], quad_scale_at(row[p * step], strip[p] + 4 * q));
            double pivot = row[j * step];
            if (j >= top) {
                for (int q = 0; q < 4; q++) quad_store(strip[j] + 4 * q, sum[q]);
                if (!(strip[j][j - top] > 0)) return j + 1;
                pivot = sqrt(strip[j][j - top]);
            }
            double reciprocal = 1 / pivot;
            for (int q = 0; q < 4; q++) quad_store(strip[j] + 4 * q, quad_scale(reciprocal, sum[q]));
            const index_t skipped = j < top ? 0 : j - top;
            copy_run(height - skipped, strip[j] + skipped, a + top + skipped + j * stride);
        }
    }
    return 0;
}

#endif
