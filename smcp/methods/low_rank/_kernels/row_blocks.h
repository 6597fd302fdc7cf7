/* Small symmetric matrices, one for each row of a factor. Their order is its width, a multiple of four. */
#ifndef SMCP_ROW_BLOCKS_H
#define SMCP_ROW_BLOCKS_H

#include "simd.h"

/* y += alpha x */
INLINED void gain_row(index_t width, double alpha, const double *x, double *y) {
    for (index_t t = 0; t < width; t += 4) quad_gain_at(y + t, quad_scale_at(alpha, x + t));
}

/* block += g g' for g each of these rows of a sparse matrix times V. */
VECTORISED void add_outer_products(index_t first, index_t end, const index_t *start, const int *col, const double *value,
                                   const double *V, index_t width, double *restrict block, double *restrict g) {
    for (index_t i = first; i < end; i++) {
        for (index_t t = 0; t < width; t += 4) quad_store(g + t, QUAD_ZERO);
        for (index_t k = start[i]; k < start[i + 1]; k++) gain_row(width, value[k], V + col[k] * width, g);
        for (index_t t = 0; t < width; t++) gain_row(width, g[t], g, block + t * width);
    }
}

/* In place, by Gauss and Jordan's elimination. A definite matrix needs no pivoting. */
VECTORISED void invert_block(index_t width, double *restrict block, double *restrict row) {
    for (index_t k = 0; k < width; k++) {
        const double reciprocal = 1 / block[k * width + k];
        block[k * width + k] = 1;
        for (index_t t = 0; t < width; t++) row[t] = block[k * width + t] *= reciprocal;
        for (index_t i = 0; i < width; i++) {
            if (i == k) continue;
            const double multiple = block[i * width + k];
            block[i * width + k] = 0;
            gain_row(width, -multiple, row, block + i * width);
        }
    }
}

VECTORISED void multiply_blocks(index_t rows, const double *blocks, const double *U, index_t width,
                                double *restrict image) {
    for (index_t i = 0; i < rows; i++, blocks += width * width, U += width, image += width)
        for (index_t t = 0; t < width; t += 4) {
            quad sum = QUAD_ZERO;
            for (index_t k = 0; k < width; k++) quad_gain(sum, quad_scale_at(U[k], blocks + k * width + t));
            quad_store(image + t, sum);
        }
}

#endif
