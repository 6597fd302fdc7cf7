/* Dense kernels for the fronts of L D L'. */
#ifndef CHOMPACK_PANELS_H
#define CHOMPACK_PANELS_H

#include "sparse_columns.h"

enum { DEEPEST = 128 }; /* the most columns that these kernels take at once */

/* C -= L W' on `quads` times four rows, the last four of which go back by `overlap`. W is cols x k with stride 4. */
INLINED void subtract_tile(const int quads, const int cols, index_t k, const double *l, index_t l_stride,
                           const double *w, double *c, index_t c_stride, index_t overlap) {
    index_t row[3] = {0, 4, 8};
    quad sum[4][3] = {0};
    row[quads - 1] -= overlap;
    for (index_t p = 0; p < k; p++, l += l_stride, w += 4)
        for (int j = 0; j < cols; j++)
            for (int q = 0; q < quads; q++) quad_gain(sum[j][q], quad_scale_at(w[j], l + row[q]));
    for (int j = 0; j < cols; j++, c += c_stride) {
        for (int q = 0; q < quads; q++) sum[j][q] = quad_sub(quad_load(c + row[q]), sum[j][q]);
        for (int q = 0; q < quads; q++) quad_store(c + row[q], sum[j][q]);
    }
}

/* C -= L D L[:cols]', for L of m x k and C of m x cols, where cols <= min(m, 4). Above its diagonal C is spoilt. */
INLINED void subtract_strip(index_t m, const int cols, index_t k, const double *l, index_t l_stride, const double *d,
                            double *c, index_t c_stride) {
    double w[4 * DEEPEST];
    if (m < 4) {
        for (int j = 0; j < cols; j++)
            for (index_t i = j; i < m; i++) {
                double sum = 0;
                for (index_t p = 0; p < k; p++) sum += l[i + p * l_stride] * (d[p] * l[j + p * l_stride]);
                c[i + j * c_stride] -= sum;
            }
        return;
    }
    for (index_t p = 0; p < k; p++) quad_store(w + 4 * p, quad_scale_at(d[p], l + p * l_stride));
    index_t i = 0;
    for (; m - i >= 16; i += 12) subtract_tile(3, cols, k, l + i, l_stride, w, c + i, c_stride, 0);
    if (m - i > 12) {
        subtract_tile(2, cols, k, l + i, l_stride, w, c + i, c_stride, 0);
        i += 8;
    }
    if (m - i > 8)
        subtract_tile(3, cols, k, l + i, l_stride, w, c + i, c_stride, 12 - (m - i));
    else if (m - i > 4)
        subtract_tile(2, cols, k, l + i, l_stride, w, c + i, c_stride, 8 - (m - i));
    else
        subtract_tile(1, cols, k, l + i, l_stride, w, c + i, c_stride, 0);
}

/* C -= L D L[:n]' on the lower trapezoid C, m x n. L is m x k, with k <= DEEPEST. */
VECTORISED void subtract_small(index_t m, index_t n, index_t k, const double *l, index_t l_stride, const double *d,
                               double *c, index_t c_stride) {
    index_t j = 0;
    for (; j + 4 <= n; j += 4) subtract_strip(m - j, 4, k, l + j, l_stride, d, c + j + j * c_stride, c_stride);
    for (; j < n; j++) subtract_strip(m - j, 1, k, l + j, l_stride, d, c + j + j * c_stride, c_stride);
}

/* Where the update of a front goes. */
typedef struct {
    const int32_t *relative; /* the place of each of its rows in the parent's front */
    index_t columns;         /* of the parent's panel */
    double *panel, *update;
    index_t panel_stride, update_stride;
} Target;

/* A column of the parent's front, to be indexed by its rows from the diagonal on. */
INLINED double *target_column(const Target *to, index_t j) {
    if (j < to->columns) return to->panel + j * to->panel_stride;
    return to->update + (j - to->columns) * to->update_stride - to->columns;
}

/* Add a lower trapezoid of m x cols to the parent's front. Four rows that are consecutive there go as one vector. */
INLINED void scatter_strip(index_t m, const int cols, const double *restrict u, index_t stride,
                           const int32_t *relative, const Target *to) {
    double *into[4];
    for (int j = 0; j < cols; j++) {
        into[j] = target_column(to, relative[j]);
        for (int i = j; i < cols; i++) into[j][relative[i]] += u[i + j * stride];
    }
    for (index_t i = cols; i < m;) {
        const index_t row = relative[i];
        if (i + 4 <= m && relative[i + 3] == row + 3) {
            for (int j = 0; j < cols; j++) quad_gain_at(into[j] + row, quad_load(u + i + j * stride));
            i += 4;
        } else {
            for (int j = 0; j < cols; j++) into[j][row] += u[i + j * stride];
            i++;
        }
    }
}

INLINED void pass_strip(index_t m, const int cols, index_t k, const double *l, index_t l_stride, const double *d,
                        double *u, index_t stride, int is_zero, const int32_t *relative, const Target *to) {
    if (is_zero) memset(u, 0, cols * m * sizeof(double));
    if (k) subtract_strip(m, cols, k, l, l_stride, d, u, is_zero ? m : stride);
    scatter_strip(m, cols, u, is_zero ? m : stride, relative, to);
}

/* Add the columns first:end of U - L D L' to the parent's front, a strip at a time, so that U is read only once. U is
 * m x m, and L is m x k with 0 <= k <= DEEPEST. A U that `is_zero` is not read: the strips are formed in column `first`
 * and the three after it. */
VECTORISED void pass_up(index_t m, index_t first, index_t end, index_t k, const double *l, index_t l_stride,
                        const double *d, double *u, int is_zero, const Target *to) {
    for (index_t j = first, cols; j < end; j += cols) {
        double *strip = is_zero ? u + first * m : u + j + j * m;
        cols = end - j >= 4 ? 4 : 1;
        if (cols == 4)
            pass_strip(m - j, 4, k, l + j, l_stride, d, strip, m, is_zero, to->relative + j, to);
        else
            pass_strip(m - j, 1, k, l + j, l_stride, d, strip, m, is_zero, to->relative + j, to);
    }
}

/* Factor `cols` <= 4 columns of m rows, which all earlier columns have updated. */
INLINED void factor_strip(index_t m, const int cols, double *a, index_t stride, Pivots *pivots, index_t first) {
    double reciprocal[4], scaled[4][4]; /* scaled[i][j] = L[i, j] d[j] */
    for (int j = 0; j < cols; j++) {
        for (int i = j; i < cols; i++) {
            scaled[i][j] = a[i + j * stride];
            for (int p = 0; p < j; p++) scaled[i][j] -= a[i + p * stride] * scaled[j][p];
        }
        pivots->values[first + j] = accepted(pivots, first + j, scaled[j][j]);
        reciprocal[j] = a[j + j * stride] = 1 / pivots->values[first + j];
        for (int i = j + 1; i < cols; i++) a[i + j * stride] = scaled[i][j] * reciprocal[j];
    }
    index_t i = cols;
    for (; i + 4 <= m; i += 4) {
        quad l[4];
        for (int j = 0; j < cols; j++) {
            l[j] = quad_load(a + i + j * stride);
            for (int p = 0; p < j; p++) quad_lose(l[j], quad_scale(scaled[j][p], l[p]));
            l[j] = quad_scale(reciprocal[j], l[j]);
            quad_store(a + i + j * stride, l[j]);
        }
    }
    for (int left = 0; left < 3 && i < m; left++, i++) { /* the bound keeps the compiler from vectorising this */
        double l[4];
        for (int j = 0; j < cols; j++) {
            l[j] = a[i + j * stride];
            for (int p = 0; p < j; p++) l[j] -= scaled[j][p] * l[p];
            l[j] *= reciprocal[j];
            a[i + j * stride] = l[j];
        }
    }
}

/* Factor a panel of m x n, with n <= DEEPEST, from left to right in strips of four columns. */
VECTORISED void factor_small(index_t m, index_t n, double *a, index_t stride, Pivots *pivots, index_t first) {
    for (index_t j = 0; j < n; j += 4) {
        double *strip = a + j + j * stride;
        if (j) subtract_small(m - j, n - j < 4 ? n - j : 4, j, a + j, stride, pivots->values + first, strip, stride);
        switch (n - j) {
            case 1: factor_strip(m - j, 1, strip, stride, pivots, first + j); break;
            case 2: factor_strip(m - j, 2, strip, stride, pivots, first + j); break;
            case 3: factor_strip(m - j, 3, strip, stride, pivots, first + j); break;
            default: factor_strip(m - j, 4, strip, stride, pivots, first + j);
        }
    }
}

#endif
