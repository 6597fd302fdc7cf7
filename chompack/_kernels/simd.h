/* Short vectors, and the loops over them that many kernels share. */
#ifndef CHOMPACK_SIMD_H
#define CHOMPACK_SIMD_H

#include "portable.h"

typedef Py_ssize_t index_t;

/* Macros, since Clang fuses a product with a sum only within one expression. They may evaluate an argument twice. */
#define QUAD_ZERO quad_of(0, 0, 0, 0)
#define quad_gain(sum, x) ((sum) = quad_add(sum, x))
#define quad_lose(sum, x) ((sum) = quad_sub(sum, x))
#define quad_gain_at(address, x) quad_store(address, quad_add(quad_load(address), x))
#define quad_scale_at(alpha, address) quad_scale(alpha, quad_load(address))
#define quad_mul_at(first, second) quad_mul(quad_load(first), quad_load(second))
#define quad_total(x) ((LANE(x, 0) + LANE(x, 1)) + (LANE(x, 2) + LANE(x, 3)))

/* y += alpha x */
VECTORISED void add_multiple(index_t n, double alpha, const double *restrict x, double *restrict y) {
    for (index_t i = 0; i < n; i++) y[i] += alpha * x[i];
}

VECTORISED double inner_product(index_t n, const double *x, const double *y) {
    quad sum[4] = {0};
    index_t i = 0;
    for (; i + 16 <= n; i += 16)
        for (int q = 0; q < 4; q++) quad_gain(sum[q], quad_mul_at(x + i + 4 * q, y + i + 4 * q));
    quad_gain(sum[0], quad_add(sum[1], quad_add(sum[2], sum[3])));
    double total = quad_total(sum[0]);
    for (; i < n; i++) total += x[i] * y[i];
    return total;
}

/* y += sum over k of sign * weight[k] * (row which[k] of x), for rows of the given width and stride. */
VECTORISED void add_rows(index_t count, const index_t *which, const double *weight, double sign, const double *x,
                         index_t stride, index_t width, double *y) {
    index_t i = 0;
    for (; i + 32 <= width; i += 32) {
        quad sum[8] = {0};
        for (index_t k = 0; k < count; k++)
            for (int q = 0; q < 8; q++) quad_gain(sum[q], quad_scale_at(weight[k], x + which[k] * stride + i + 4 * q));
        for (int q = 0; q < 8; q++) quad_gain_at(y + i + 4 * q, quad_scale(sign, sum[q]));
    }
    for (; i + 4 <= width; i += 4) {
        quad sum = {0};
        for (index_t k = 0; k < count; k++) quad_gain(sum, quad_scale_at(weight[k], x + which[k] * stride + i));
        quad_gain_at(y + i, quad_scale(sign, sum));
    }
    for (; i < width; i++) {
        double sum = 0;
        for (index_t k = 0; k < count; k++) sum += weight[k] * x[which[k] * stride + i];
        y[i] += sign * sum;
    }
}

#endif
