/* Triangular solves with one panel of L D L', four columns at a time. Its diagonal holds the inverse of D. */
#ifndef CHOMPACK_SUBSTITUTION_H
#define CHOMPACK_SUBSTITUTION_H

#include "simd.h"

/* `cols` <= 4 columns of x = D^-1 L^-1 x, from their diagonal down, m rows in all. */
INLINED void forward_strip(index_t m, const int cols, const double *a, index_t stride, double *restrict x) {
    double known[4];
    for (int j = 0; j < cols; j++) {
        known[j] = x[j];
        for (int p = 0; p < j; p++) known[j] -= a[j + p * stride] * known[p];
        x[j] = known[j] * a[j + j * stride];
    }
    index_t i = cols;
    for (; i + 4 <= m; i += 4) {
        quad rest = quad_load(x + i);
        for (int j = 0; j < cols; j++) quad_lose(rest, quad_scale_at(known[j], a + i + j * stride));
        quad_store(x + i, rest);
    }
    for (int left = 0; left < 3 && i < m; left++, i++)
        for (int j = 0; j < cols; j++) x[i] -= known[j] * a[i + j * stride];
}

/* The same rows of x = L'^-1 x. */
INLINED void backward_strip(index_t m, const int cols, const double *a, index_t stride, double *restrict x) {
    quad sums[4] = {0};
    double total[4];
    index_t i = m; /* from the far end, since the nearest unknowns have only just been computed */
    for (; i - 4 >= cols + 1; i -= 4)
        for (int j = 0; j < cols; j++) quad_gain(sums[j], quad_mul_at(a + i - 4 + j * stride, x + i - 4));
    for (int j = 0; j < cols; j++) total[j] = x[j] - quad_total(sums[j]);
    for (int left = 0; left < 4 && i > cols; left++, i--)
        for (int j = 0; j < cols; j++) total[j] -= a[i - 1 + j * stride] * x[i - 1];
    for (int j = cols - 1; j >= 0; j--) {
        x[j] = total[j];
        for (int p = 0; p < j; p++) total[p] -= a[j + p * stride] * total[j];
    }
}

/* The panel has m rows, which are b[rows], and n columns. Its updates of the rows from `shared` on go to `spill`. */
VECTORISED void forward_panel(index_t m, index_t n, const double *a, const int32_t *rows, double *b,
                              index_t shared, double *spill, double *restrict x) {
    index_t j = 0;
    for (index_t i = 0; i < shared; i++) x[i] = b[rows[i]];
    for (index_t i = shared; i < m; i++) x[i] = spill[rows[i]];
    for (; j + 4 <= n; j += 4) forward_strip(m - j, 4, a + j + j * m, m, x + j);
    switch (n - j) {
        case 1: forward_strip(m - j, 1, a + j + j * m, m, x + j); break;
        case 2: forward_strip(m - j, 2, a + j + j * m, m, x + j); break;
        case 3: forward_strip(m - j, 3, a + j + j * m, m, x + j);
    }
    for (index_t i = 0; i < shared; i++) b[rows[i]] = x[i];
    for (index_t i = shared; i < m; i++) spill[rows[i]] = x[i];
}

VECTORISED void backward_panel(index_t m, index_t n, const double *a, const int32_t *rows, double *b,
                               double *restrict x) {
    index_t j = n - n % 4;
    for (index_t i = 0; i < m; i++) x[i] = b[rows[i]];
    switch (n - j) {
        case 1: backward_strip(m - j, 1, a + j + j * m, m, x + j); break;
        case 2: backward_strip(m - j, 2, a + j + j * m, m, x + j); break;
        case 3: backward_strip(m - j, 3, a + j + j * m, m, x + j);
    }
    for (j -= 4; j >= 0; j -= 4) backward_strip(m - j, 4, a + j + j * m, m, x + j);
    for (index_t i = 0; i < n; i++) b[rows[i]] = x[i];
}

#endif
