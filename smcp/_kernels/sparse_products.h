/* image += alpha M x and adjoint += alpha M'z for a sparse M, whose entries come column by column. */
#ifndef SMCP_SPARSE_PRODUCTS_H
#define SMCP_SPARSE_PRODUCTS_H

#include "simd.h"

/* One loop over all the entries. Where columns are short, the end of a loop over each would be mispredicted. */
VECTORISED void products_by_entries(index_t size, const int *row, const int *column, const double *value, double alpha,
                                    const double *x, double *image, const double *z, double *adjoint) {
    if (x && z)
        for (index_t k = 0; k < size; k++) {
            const index_t i = row[k], j = column[k];
            const double entry = alpha * value[k];
            image[i] += entry * x[j];
            adjoint[j] += entry * z[i];
        }
    else if (x)
        for (index_t k = 0; k < size; k++) image[row[k]] += alpha * value[k] * x[column[k]];
    else
        for (index_t k = 0; k < size; k++) adjoint[column[k]] += alpha * value[k] * z[row[k]];
}

VECTORISED void products_by_columns(index_t columns, const index_t *start, const int *row, const double *value,
                                    double alpha, const double *x, double *image, const double *z, double *adjoint) {
    for (index_t j = 0; j < columns; j++) {
        const index_t end = start[j + 1];
        if (x) {
            const double weight = alpha * x[j];
            for (index_t k = start[j]; k < end; k++) image[row[k]] += value[k] * weight;
        }
        if (z) {
            double even = 0, odd = 0;
            index_t k = start[j];
            for (; k + 1 < end; k += 2) {
                even += value[k] * z[row[k]];
                odd += value[k + 1] * z[row[k + 1]];
            }
            if (k < end) even += value[k] * z[row[k]];
            adjoint[j] += alpha * (even + odd);
        }
    }
}

#endif
