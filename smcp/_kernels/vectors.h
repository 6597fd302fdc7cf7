/* Loops over whole vectors. A result may take the place of an argument. */
#ifndef SMCP_VECTORS_H
#define SMCP_VECTORS_H

#include "simd.h"

/* Independent running values, which the compiler keeps in vector registers. */
enum { STRANDS = 16 };

VECTORISED void multiple(index_t n, double a, const double *x, double *result) {
    for (index_t i = 0; i < n; i++) result[i] = a * x[i];
}

VECTORISED void combine(index_t n, double a, const double *x, double b, const double *y, double *result) {
    for (index_t i = 0; i < n; i++) result[i] = a * x[i] + b * y[i];
}

VECTORISED void multiply(index_t n, const double *x, const double *y, double *result) {
    for (index_t i = 0; i < n; i++) result[i] = x[i] * y[i];
}

/* The sum of (weight[i] x[i])^2. */
VECTORISED double weighted_squares(index_t n, const double *weight, const double *x) {
    quad sum[2] = {0};
    index_t i = 0;
    for (; i + 8 <= n; i += 8)
        for (int q = 0; q < 2; q++) {
            const quad term = quad_mul_at(weight + i + 4 * q, x + i + 4 * q);
            quad_gain(sum[q], quad_mul(term, term));
        }
    quad_gain(sum[0], sum[1]);
    double total = quad_total(sum[0]);
    for (; i < n; i++) total += (weight[i] * x[i]) * (weight[i] * x[i]);
    return total;
}

/* The greatest of `least` and all sign x[i] y[i]. */
VECTORISED double greatest_product(index_t n, double sign, const double *x, const double *y, double least) {
    double greatest[STRANDS];
    index_t i = 0;
    for (int k = 0; k < STRANDS; k++) greatest[k] = least;
    for (; i + STRANDS <= n; i += STRANDS)
        #pragma GCC unroll 1
        for (int k = 0; k < STRANDS; k++) {
            const double product = sign * x[i + k] * y[i + k];
            greatest[k] = product > greatest[k] ? product : greatest[k];
        }
    for (int k = 0; i > 0 && k < STRANDS; k++) least = greatest[k] > least ? greatest[k] : least;
    for (; i < n; i++) least = sign * x[i] * y[i] > least ? sign * x[i] * y[i] : least;
    return least;
}

VECTORISED int are_positive(index_t n, const double *x) {
    int64_t count = 0;
    for (index_t i = 0; i < n; i++) count += x[i] > 0;
    return count == n;
}

VECTORISED int are_finite(index_t n, const double *x) {
    int64_t count = 0;
    for (index_t i = 0; i < n; i++) count += fabs(x[i]) < INFINITY;
    return count == n;
}

#endif
