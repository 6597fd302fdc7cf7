/* Entries of the product of two row-major factors, whose width is a multiple of four. */
#ifndef SMCP_FACTOR_ENTRIES_H
#define SMCP_FACTOR_ENTRIES_H

#include "simd.h"

/* Of U V' + V U', or of U U' if V is NULL. */
VECTORISED void entries_by_quads(index_t count, const index_t *row, const index_t *col, const double *U, const double *V,
                                 index_t width, double *restrict value) {
    for (index_t k = 0; k < count; k++) {
        const index_t i = row[k] * width, j = col[k] * width;
        quad sum = QUAD_ZERO;
        for (index_t t = 0; t < width; t += 4) {
            if (V) quad_gain(sum, quad_add(quad_mul_at(U + i + t, V + j + t), quad_mul_at(V + i + t, U + j + t)));
            else quad_gain(sum, quad_mul_at(U + i + t, U + j + t));
        }
        value[k] = quad_total(sum);
    }
}

#endif
