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
    return (m + 7) * k <= SMALL_ENTRIES && (n + 3) * k <= SMALL_ENTRIES && m * n * k <= SMALL_WORK;
}

/* Copy the rows x depth operand into strips of `height` rows, with its zeros and its mirror image filled in. */
INLINED void pack(operand a, index_t rows, index_t depth, const int height, double *restrict out) {
    for (index_t top = 0; top < rows; top += height) {
        index_t bottom = top + height < rows ? top + height : rows;
        for (index_t j = 0; j < depth; j++, out += height) {
            const double *column = a.data + j * a.across;
            int stored = a.shape == FULL || (a.shape == UPPER ? j >= bottom - 1 : j <= top);
            if (stored && bottom - top == height) {
                if (a.down == 1)
                    memcpy(out, column + top, height * sizeof(double));
                else
                    for (int i = 0; i < height; i++) out[i] = column[(top + i) * a.down];
                continue;
            }
            for (int q = 0; q < height; q += 4) QUAD(out + q) = (quad){0};
            index_t from = (a.shape == LOWER || a.shape == SYMMETRIC) && j > top ? j : top;
            index_t to = a.shape == UPPER && j + 1 < bottom ? j + 1 : bottom;
            for (index_t i = from; i < to; i++) out[i - top] = column[i * a.down];
            if (a.shape == SYMMETRIC)
                for (index_t i = top; i < j && i < bottom; i++) out[i - top] = a.data[j * a.down + i * a.across];
        }
    }
}

/* C = alpha A B' + beta C, for A m x k and B n x k; only C's lower triangle if `lower`. C may overlap A or B. */
VECTORISED void small_product(index_t m, index_t n, index_t k, double alpha, operand a, operand b, double beta,
                              double *c, index_t stride, int lower) {
    double left[SMALL_ENTRIES] __attribute__((aligned(64))), right[SMALL_ENTRIES] __attribute__((aligned(64)));
    pack(a, m, k, 8, left);
    pack(b, n, k, 4, right);
    for (index_t j = 0; j < n; j += 4)
        for (index_t i = lower ? j & ~7 : 0; i < m; i += 8) {
            index_t from = 0, to = k;
            if (a.shape == UPPER) from = i;
            if (b.shape == UPPER && j > from) from = j;
            if (a.shape == LOWER && i + 8 < to) to = i + 8;
            if (b.shape == LOWER && j + 4 < to) to = j + 4;
            quad sum[4][2] = {{{0}}};
            const double *x = left + i * k + 8 * from, *y = right + j * k + 4 * from;
            for (index_t p = from; p < to; p++, x += 8, y += 4)
                for (int q = 0; q < 4; q++) {
                    sum[q][0] += QUAD(x) * y[q];
                    sum[q][1] += QUAD(x + 4) * y[q];
                }
            double tile[4][8];
            for (int q = 0; q < 4; q++) {
                QUAD(tile[q]) = alpha * sum[q][0];
                QUAD(tile[q] + 4) = alpha * sum[q][1];
            }
            for (int q = 0; q < 4 && j + q < n; q++) {
                double *out = c + (j + q) * stride + i;
                index_t first = lower && j + q > i ? j + q - i : 0, last = m - i < 8 ? m - i : 8;
                if (first == 0 && last == 8 && beta == 0)
                    for (int r = 0; r < 8; r += 4) QUAD(out + r) = QUAD(tile[q] + r);
                else if (first == 0 && last == 8)
                    for (int r = 0; r < 8; r += 4) QUAD(out + r) = QUAD(tile[q] + r) + beta * QUAD(out + r);
                else
                    for (index_t r = first; r < last; r++) out[r] = beta == 0 ? tile[q][r] : tile[q][r] + beta * out[r];
            }
        }
}

/* X = X T'^-1, for T lower triangular of order n and X m x n. Negative strides turn an upper T into a lower one. */
VECTORISED void small_solve(index_t m, index_t n, operand t, double *x, index_t down, index_t across) {
    double strip[SMALL_ORDER][16] __attribute__((aligned(64))), reciprocal[SMALL_ORDER];
    for (index_t j = 0; j < n; j++) reciprocal[j] = 1 / t.data[j * (t.down + t.across)];
    for (index_t top = 0; top < m; top += 16) {
        index_t height = m - top < 16 ? m - top : 16;
        pack((operand){x + top * down, down, across, FULL}, height, n, 16, strip[0]);
        for (index_t j = 0; j < n; j++) {
            quad sum[4];
            for (int q = 0; q < 4; q++) sum[q] = QUAD(strip[j] + 4 * q);
            for (index_t p = 0; p < j; p++)
                for (int q = 0; q < 4; q++) sum[q] -= QUAD(strip[p] + 4 * q) * t.data[j * t.down + p * t.across];
            for (int q = 0; q < 4; q++) QUAD(strip[j] + 4 * q) = sum[q] * reciprocal[j];
        }
        for (index_t j = 0; j < n; j++)
            if (down == 1 && height == 16)
                memcpy(x + top + j * across, strip[j], sizeof strip[j]);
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
    double strip[SMALL_ORDER][16] __attribute__((aligned(64)));
    for (index_t top = 0; top < n; top += 16) {
        index_t height = n - top < 16 ? n - top : 16;
        pack((operand){a + top, 1, stride, FULL}, height, top, 16, strip[0]);
        pack((operand){a + top + top * stride, 1, stride, LOWER}, height, height, 16, strip[top]);
        for (index_t j = 0; j < top + height; j++) {
            const double *row = j < top ? a + j : strip[0] + (j - top);
            index_t step = j < top ? stride : 16;
            quad sum[4];
            for (int q = 0; q < 4; q++) sum[q] = QUAD(strip[j] + 4 * q);
            for (index_t p = 0; p < j; p++)
                for (int q = 0; q < 4; q++) sum[q] -= QUAD(strip[p] + 4 * q) * row[p * step];
            double pivot = row[j * step];
            if (j >= top) {
                for (int q = 0; q < 4; q++) QUAD(strip[j] + 4 * q) = sum[q];
                if (!(strip[j][j - top] > 0)) return j + 1;
                pivot = sqrt(strip[j][j - top]);
            }
            double reciprocal = 1 / pivot;
            for (int q = 0; q < 4; q++) QUAD(strip[j] + 4 * q) = sum[q] * reciprocal;
            for (index_t i = j < top ? 0 : j - top; i < height; i++) a[top + i + j * stride] = strip[j][i];
        }
    }
    return 0;
}

#endif
