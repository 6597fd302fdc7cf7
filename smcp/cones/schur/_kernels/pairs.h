/* The inner loop of the low-rank Schur technique: one panel of terms against every later term. */
#ifndef SMCP_PAIRS_H
#define SMCP_PAIRS_H

#include "simd.h"

enum { PANEL = 32 };

/* weight (a b' + b a'), a part of constraint `group`. A vector numbered below the matrix order is that unit
 * vector; the others are sparse. */
typedef struct {
    index_t a, b, group, lowest;
    double weight;
} Term;

/* The images' row r is kept on shelf[r], for as long as a term is still to read it. */
typedef struct {
    index_t order;
    const index_t *start, *index;
    const double *value;
    const index_t *shelf;
} Vectors;

/* v' images: a row of the images if v is a unit vector, else a combination of rows, left in `room`. */
INLINED const double *inner_products(const Vectors *vectors, index_t v, const double *images, index_t width,
                                     double *room) {
    if (v < vectors->order) return images + vectors->shelf[v] * width;
    const index_t from = vectors->start[v - vectors->order], to = vectors->start[v - vectors->order + 1];
    for (index_t half = 0; half < width; half += PANEL) {
        double sum[PANEL] = {0};
        for (index_t k = from; k < to; k++) {
            const double *row = images + vectors->shelf[vectors->index[k]] * width + half;
            for (int e = 0; e < PANEL; e++) sum[e] += vectors->value[k] * row[e];
        }
        for (int e = 0; e < PANEL; e++) room[half + e] = sum[e];
    }
    return room;
}

/* Row r of `images` holds (Y a_e)_r for the panel's terms e, then (Y b_e)_r unless every b_e is a_e.
 * For each term f = (c, d), add scale weight_f (c'Y a_e d'Y b_e + c'Y b_e d'Y a_e) to sums[group_f][e]. */
VECTORISED void pair_terms(const Term *terms, index_t count, const Vectors *vectors, const double *images,
                           index_t width, double scale, double *restrict sums) {
    double first[2 * PANEL], second[2 * PANEL];
    const index_t b = width - PANEL;
    for (const Term *f = terms; f < terms + count; f++) {
        const double *c = inner_products(vectors, f->a, images, width, first);
        const double *d = f->b == f->a ? c : inner_products(vectors, f->b, images, width, second);
        const double weight = scale * f->weight;
        double *sum = sums + f->group * PANEL;
        for (int e = 0; e < PANEL; e++) sum[e] += weight * (c[e] * d[b + e] + c[b + e] * d[e]);
    }
}

/* Shelve the entries which[e] of each row of the source that some term from the panel on will read. */
VECTORISED void shelve_rows(index_t rows, const index_t *shelf, const index_t *last, index_t panel, const double *source,
                            index_t stride, const index_t *which, double *images, index_t width) {
    for (index_t r = 0; r < rows; r++, source += stride) {
        if (last[r] < panel) continue;
        double *target = images + shelf[r] * width;
        for (index_t e = 0; e < width; e += 4)
            quad_store(target + e,
                       quad_of(source[which[e]], source[which[e + 1]], source[which[e + 2]], source[which[e + 3]]));
    }
}

#endif
