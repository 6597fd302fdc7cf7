/* Substitutions with four right-hand sides side by side, for supernodes that are too small for the BLAS. */
#ifndef CHOMPACK_NARROW_H
#define CHOMPACK_NARROW_H

#include "supernode.h"

/* x_N = C^-1 x_N, then x_A -= E x_N. Row i of the sides starts at X + i * width. The front holds 4 (n + a) numbers. */
VECTORISED void forward_quads(const Supernode *s, const double *L, double *X, index_t width, double *restrict front) {
    const index_t n = s->n, rows = n + s->a;
    for (index_t i = 0; i < rows; i++)
        quad_store(front + 4 * i, quad_load(X + (i < n ? s->column + i : s->separator[i - n]) * width));
    for (index_t j = 0; j < n; j++, L += rows) {
        const quad x = quad_scale_at(1 / L[j], front + 4 * j);
        quad_store(X + (s->column + j) * width, x);
        for (index_t i = j + 1; i < rows; i++) quad_gain_at(front + 4 * i, quad_scale(-L[i], x));
    }
    for (index_t i = n; i < rows; i++) quad_store(X + s->separator[i - n] * width, quad_load(front + 4 * i));
}

/* x_N = C^-T (x_N - E' x_A). */
VECTORISED void backward_quads(const Supernode *s, const double *L, double *X, index_t width, double *restrict front) {
    const index_t n = s->n, rows = n + s->a;
    for (index_t i = n; i < rows; i++) quad_store(front + 4 * i, quad_load(X + s->separator[i - n] * width));
    for (index_t j = n - 1; j >= 0; j--) {
        const double *column = L + j * rows;
        quad sum[4] = {quad_load(X + (s->column + j) * width)};
        index_t i = rows - 1;
        for (; i > j + 3; i -= 4)
            for (int q = 0; q < 4; q++) quad_lose(sum[q], quad_scale_at(column[i - q], front + 4 * (i - q)));
        for (; i > j; i--) quad_lose(sum[0], quad_scale_at(column[i], front + 4 * i));
        const quad x = quad_scale(1 / column[j], quad_add(quad_add(sum[1], sum[2]), quad_add(sum[3], sum[0])));
        quad_store(front + 4 * j, x);
        quad_store(X + (s->column + j) * width, x);
    }
}

#endif
