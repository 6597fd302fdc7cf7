/* The sparse columns of L D L'. One with m entries below its diagonal is stored as 1 / d, l_1, ..., l_m. */
#ifndef CHOMPACK_SPARSE_COLUMNS_H
#define CHOMPACK_SPARSE_COLUMNS_H

#include "simd.h"

/* Consecutive columns with one length m. */
typedef struct {
    int32_t length, count;
} Run;

typedef struct {
    index_t run_count;
    Run *runs;
    const int32_t *rows; /* of each stored entry, in the user's numbering */
    uint32_t *updates;   /* for each column, the places in the factor of the lower triangle of l l', row by row */
} Columns;

typedef struct {
    double *values; /* D, for the pivots of the fronts */
    const double *signs;
    double threshold, replacement;
    index_t replaced;
} Pivots;

/* Pivot j, or what replaces it. */
INLINED double accepted(Pivots *pivots, index_t j, double pivot) {
    if (pivots->signs[j] * pivot <= pivots->threshold) {
        pivots->replaced++;
        return pivots->signs[j] * pivots->replacement;
    }
    return pivot;
}

/* Runs a statement with m as a constant for the short lengths, so that its loops are unrolled. */
#define WITH_LENGTH(length, statement)                     \
    switch (length) {                                      \
        case 1: { const index_t m = 1; statement; } break; \
        case 2: { const index_t m = 2; statement; } break; \
        case 3: { const index_t m = 3; statement; } break; \
        case 4: { const index_t m = 4; statement; } break; \
        case 5: { const index_t m = 5; statement; } break; \
        case 6: { const index_t m = 6; statement; } break; \
        case 7: { const index_t m = 7; statement; } break; \
        case 8: { const index_t m = 8; statement; } break; \
        default: { const index_t m = length; statement; }  \
    }

/* With a the column as it is found, l = a / d, and l a' is subtracted from the columns to come. */
INLINED void factor_column(index_t m, double pivot, double *column, const uint32_t *update, double *factor) {
    const double reciprocal = column[0] = 1 / pivot;
    for (index_t i = m; i > 0; i--) { /* from the last row, which leaves a[1:i + 1] in place */
        const uint32_t *row = update + i * (i - 1) / 2;
        const double l = column[i] * reciprocal;
        for (index_t k = 0; k < i; k++) factor[row[k]] -= l * column[1 + k];
        column[i] = l;
    }
}

VECTORISED void factor_columns(const Columns *columns, double *factor, Pivots *pivots) {
    const uint32_t *update = columns->updates;
    double *column = factor;
    index_t j = 0;
    for (const Run *run = columns->runs; run < columns->runs + columns->run_count; run++)
        WITH_LENGTH(run->length, for (index_t end = j + run->count; j < end; j++) {
            factor_column(m, accepted(pivots, j, column[0]), column, update, factor);
            column += m + 1;
            update += m * (m + 1) / 2;
        })
}

/* These columns of x = L^-1 x. */
VECTORISED void forward_columns(const Columns *columns, const double *restrict column, double *restrict x) {
    const int32_t *rows = columns->rows;
    for (const Run *run = columns->runs; run < columns->runs + columns->run_count; run++)
        WITH_LENGTH(run->length, for (index_t left = run->count; left > 0; left--) {
            const double known = x[rows[0]];
            for (index_t i = 1; i <= m; i++) x[rows[i]] -= column[i] * known;
            column += m + 1;
            rows += m + 1;
        })
}

/* These rows of x = (D L')^-1 x, for columns of `size` entries in all. */
VECTORISED void backward_columns(const Columns *columns, index_t size, const double *restrict factor,
                                 double *restrict x) {
    const int32_t *rows = columns->rows + size;
    const double *column = factor + size;
    for (const Run *run = columns->runs + columns->run_count; run-- > columns->runs;)
        WITH_LENGTH(run->length, for (index_t left = run->count; left > 0; left--) {
            column -= m + 1;
            rows -= m + 1;
            double total = column[0] * x[rows[0]];
            for (index_t i = m; i > 0; i--) total -= column[i] * x[rows[i]]; /* the latest unknown last */
            x[rows[0]] = total;
        })
}

#undef WITH_LENGTH
#endif
