/* A product with scattered rows, which the BLAS would need copied twice. */
#ifndef SMCP_COLUMNS_H
#define SMCP_COLUMNS_H

#include "simd.h"

INLINED void combine_tile(const int rows, const int quads, index_t a, const double *T, const index_t *which,
                          const double *X, index_t stride, int keep, double *out) {
    quad sum[3][4];
    for (int j = 0; j < rows; j++)
        for (int q = 0; q < quads; q++) sum[j][q] = keep ? quad_load(out + j * stride + 4 * q) : QUAD_ZERO;
    for (index_t k = 0; k < a; k++) {
        const double *x = X + which[k] * stride;
        for (int q = 0; q < quads; q++) {
            const quad entry = quad_load(x + 4 * q);
            for (int j = 0; j < rows; j++) quad_gain(sum[j][q], quad_scale(T[k + j * a], entry));
        }
    }
    for (int j = 0; j < rows; j++)
        for (int q = 0; q < quads; q++) quad_store(out + j * stride + 4 * q, sum[j][q]);
}

/* Row j of `out` becomes, or if `keep` gains, the sum over k of T[k, j] times row which[k] of X. T is a x n. */
VECTORISED void combine_rows(index_t n, index_t a, const double *T, const index_t *which, const double *X,
                             index_t width, index_t stride, int keep, double *out) {
    for (index_t i = 0; i < width; i += 16)
        for (index_t j = 0; j < n; j += 3) {
#define TILE(rows, quads) combine_tile(rows, quads, a, T + j * a, which, X + i, stride, keep, out + j * stride + i)
            const int whole = i + 16 <= width;
            switch (n - j) {
                case 1: whole ? TILE(1, 4) : TILE(1, 2); break;
                case 2: whole ? TILE(2, 4) : TILE(2, 2); break;
                default: whole ? TILE(3, 4) : TILE(3, 2);
            }
#undef TILE
        }
}

#endif
