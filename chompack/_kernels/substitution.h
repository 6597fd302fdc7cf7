/* Triangular solves with one panel of a unit lower triangular factor, four columns at a time. */
#ifndef CHOMPACK_SUBSTITUTION_H
#define CHOMPACK_SUBSTITUTION_H

#include "simd.h"

/* x = L^-1 x, for a column-major panel with `width` rows that is the identity beyond its columns. */
VECTORISED void forward_panel(index_t width, index_t columns, const double *panel, double *restrict x) {
    index_t j = 0;
    for (; j + 4 <= columns; j += 4) {
        const double *a = panel + j * width, *b = a + width, *c = b + width, *d = c + width;
        const double p = x[j], q = x[j + 1] - a[j + 1] * p, r = x[j + 2] - a[j + 2] * p - b[j + 2] * q;
        const double s = x[j + 3] - a[j + 3] * p - b[j + 3] * q - c[j + 3] * r;
        index_t i = j + 4;
        x[j + 1] = q, x[j + 2] = r, x[j + 3] = s;
        for (; i + 4 <= width; i += 4) {
            const quad left = quad_add(quad_scale_at(p, a + i), quad_scale_at(q, b + i));
            const quad right = quad_add(quad_scale_at(r, c + i), quad_scale_at(s, d + i));
            quad_store(x + i, quad_sub(quad_load(x + i), quad_add(left, right)));
        }
        for (; i < width; i++) x[i] -= (p * a[i] + q * b[i]) + (r * c[i] + s * d[i]);
    }
    for (; j < columns; j++) {
        const double *a = panel + j * width, p = x[j];
        for (index_t i = j + 1; i < width; i++) x[i] -= p * a[i];
    }
}

/* x = L'^-1 x. */
VECTORISED void backward_panel(index_t width, index_t columns, const double *panel, double *restrict x) {
    index_t j = columns;
    for (; j >= 4; j -= 4) {
        const double *column = panel + (j - 4) * width;
        quad sums[4] = {0};
        double total[4];
        index_t i = width; /* from the far end, since x[j] has only just been computed */
        for (; i - 4 >= j; i -= 4)
            for (int q = 0; q < 4; q++) quad_gain(sums[q], quad_mul_at(column + q * width + i - 4, x + i - 4));
        for (int q = 0; q < 4; q++) total[q] = x[j - 4 + q] - quad_total(sums[q]);
        for (; i > j; i--)
            for (int q = 0; q < 4; q++) total[q] -= column[q * width + i - 1] * x[i - 1];
        for (int q = 3; q >= 0; q--) {
            x[j - 4 + q] = total[q];
            for (int p = 0; p < q; p++) total[p] -= column[p * width + j - 4 + q] * total[q];
        }
    }
    while (j-- > 0) {
        const double *column = panel + j * width;
        quad sum = {0};
        index_t i = width;
        for (; i - 4 > j; i -= 4) quad_gain(sum, quad_mul_at(column + i - 4, x + i - 4));
        double total = x[j] - quad_total(sum);
        while (--i > j) total -= column[i] * x[i];
        x[j] = total;
    }
}

#endif
