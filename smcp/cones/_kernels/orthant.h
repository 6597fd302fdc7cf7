/* The orthant's loops. The scaling point is w = sqrt(s / z), and the scaled point v = sqrt(s z). */
#ifndef SMCP_ORTHANT_H
#define SMCP_ORTHANT_H

#include "simd.h"

VECTORISED void scale_orthant(index_t n, const double *restrict s, const double *restrict z, double *restrict w,
                              double *restrict inverse_w, double *restrict v, double *restrict inverse_v) {
    for (index_t i = 0; i < n; i++) {
        v[i] = sqrt(s[i] * z[i]);
        inverse_v[i] = 1 / v[i];
        w[i] = s[i] * inverse_v[i];
        inverse_w[i] = z[i] * inverse_v[i];
    }
}

/* image = u d^2 */
VECTORISED void multiply_twice(index_t n, const double *d, const double *u, double *restrict image) {
    for (index_t i = 0; i < n; i++) image[i] = u[i] * d[i] * d[i];
}

/* u = (target - a b) / v */
VECTORISED void divide_orthant(index_t n, double target, const double *a, const double *b, const double *inverse_v,
                               double *restrict u) {
    for (index_t i = 0; i < n; i++) u[i] = (target - a[i] * b[i]) * inverse_v[i];
}

/* u = t / v, where t takes (v + step a)(v + step b) into [low, high], but is at least -high. */
VECTORISED void recentre_orthant(index_t n, double low, double high, double step, const double *a, const double *b,
                                 const double *v, const double *inverse_v, double *restrict u) {
    for (index_t i = 0; i < n; i++) {
        const double product = (v[i] + step * a[i]) * (v[i] + step * b[i]);
        const double raised = product < low ? low : product;
        const double change = (raised > high ? high : raised) - product;
        u[i] = (change < -high ? -high : change) * inverse_v[i];
    }
}

#endif
