/* Eigenvectors of small positive definite matrices, four at once, by one-sided Jacobi rotations. */
#ifndef SMCP_JACOBI_H
#define SMCP_JACOBI_H

#include "simd.h"

enum { BATCH = 4, WIDEST_JACOBI = 20, MOST_SWEEPS = 30 };

#define EACH_MATRIX for (int l = 0; l < BATCH; l++)

INLINED void column_product(index_t n, const quad *x, const quad *y, quad *product) {
    quad even = {0}, odd = {0};
    if (n % 2) odd = quad_mul(x[n - 1], y[n - 1]);
    for (index_t i = 0; i + 1 < n; i += 2)
        quad_gain(even, quad_mul(x[i], y[i])), quad_gain(odd, quad_mul(x[i + 1], y[i + 1]));
    *product = quad_add(even, odd);
}

/* Replace `count` lower triangular matrices L of order n by the eigenvectors of L L', and write its eigenvalues, in no
 * order. Rotations make the columns of L orthogonal, and then they are the eigenvectors times the roots. */
VECTORISED void eigenvectors_from_factors(index_t n, index_t count, double **matrices, double **values) {
    quad a[WIDEST_JACOBI * WIDEST_JACOBI], square[WIDEST_JACOBI], scale;
    EACH_MATRIX {
        const double *L = matrices[l < count ? l : 0];
        LANE(scale, l) = 1 / L[0];
        for (index_t j = 0; j < n; j++)
            for (index_t i = 0; i < n; i++) LANE(a[i + j * n], l) = i < j ? 0 : LANE(scale, l) * L[i + j * n];
    }
    for (int sweep = 0, settled = 0;; sweep++) {
        for (index_t j = 0; j < n; j++) column_product(n, a + j * n, a + j * n, square + j);
        if (settled || sweep == MOST_SWEEPS) break;
        quad excess = {0};
        for (index_t round = 0; round < n; round++) { /* the pairs of one round share no column */
            quad cosine[WIDEST_JACOBI / 2], sine[WIDEST_JACOBI / 2];
            index_t pairs = 0, first[WIDEST_JACOBI / 2], second[WIDEST_JACOBI / 2];
            for (index_t p = 0; p < n; p++) {
                index_t q = round - p + (round < p ? n : 0);
                if (p < q) first[pairs] = p, second[pairs++] = q;
            }
            for (index_t k = 0; k < pairs; k++) {
                index_t p = first[k], q = second[k];
                quad product, half = quad_scale(0.5, quad_sub(square[q], square[p])), tangent;
                column_product(n, a + p * n, a + q * n, &product);
                quad over = quad_sub(quad_mul(product, product), quad_mul(quad_scale(1e-20, square[p]), square[q]));
                quad radius = quad_add(quad_mul(half, half), quad_mul(product, product));
                EACH_MATRIX {
                    LANE(excess, l) = LANE(over, l) > LANE(excess, l) ? LANE(over, l) : LANE(excess, l);
                    const double root = copysign(sqrt(LANE(radius, l)) + 1e-300, LANE(half, l));
                    LANE(tangent, l) = LANE(product, l) / (LANE(half, l) + root);
                    LANE(cosine[k], l) = 1 / sqrt(1 + LANE(tangent, l) * LANE(tangent, l));
                }
                sine[k] = quad_mul(tangent, cosine[k]);
                quad_lose(square[p], quad_mul(tangent, product)), quad_gain(square[q], quad_mul(tangent, product));
            }
            for (index_t k = 0; k < pairs; k++) {
                quad *x = a + first[k] * n, *y = a + second[k] * n, c = cosine[k], s = sine[k];
                for (index_t i = 0; i < n; i++) {
                    quad u = x[i], v = y[i];
                    x[i] = quad_sub(quad_mul(c, u), quad_mul(s, v)), y[i] = quad_add(quad_mul(s, u), quad_mul(c, v));
                }
            }
        }
        settled = 1;
        EACH_MATRIX settled &= !(LANE(excess, l) > 0);
    }
    for (index_t l = 0; l < count; l++)
        for (index_t j = 0; j < n; j++) {
            double length = 1 / sqrt(LANE(square[j], l));
            values[l][j] = LANE(square[j], l) / LANE(scale, l) / LANE(scale, l);
            for (index_t i = 0; i < n; i++) matrices[l][i + j * n] = length * LANE(a[i + j * n], l);
        }
}

#endif
