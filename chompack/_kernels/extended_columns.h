/* The routines of sparse_columns.h in double-double arithmetic. The low part of factor[i] is factor[i + apart], and
 * that of x[i] is x[i + order]. They are in C so that they are compiled for a processor's fused multiply-add. */
#ifndef CHOMPACK_EXTENDED_COLUMNS_H
#define CHOMPACK_EXTENDED_COLUMNS_H

#include "double_double.h"
#include "sparse_columns.h"

INLINED dd dd_load(const double *place, index_t apart) { return (dd){place[0], place[apart]}; }

INLINED void dd_store(double *place, index_t apart, dd value) { place[0] = value.high, place[apart] = value.low; }

/* The number at this place, less a b. */
INLINED void dd_subtract_product(double *place, index_t apart, dd a, dd b) {
    dd_store(place, apart, dd_sum(dd_load(place, apart), dd_product(dd_negative(a), b)));
}

/* 1 over pivot j, or over what replaces it. */
INLINED dd dd_inverse_pivot(Pivots *pivots, index_t j, dd pivot) {
    if (pivots->signs[j] * pivot.high <= pivots->threshold) pivot = (dd){accepted(pivots, j, pivot.high), 0};
    return dd_quotient((dd){1, 0}, pivot);
}

VECTORISED void dd_factor_columns(const Columns *columns, double *factor, index_t apart, Pivots *pivots) {
    const uint32_t *update = columns->updates;
    double *column = factor;
    index_t j = 0;
    for (const Run *run = columns->runs; run < columns->runs + columns->run_count; run++)
        for (index_t m = run->length, end = j + run->count; j < end; j++) {
            const dd reciprocal = dd_inverse_pivot(pivots, j, dd_load(column, apart));
            dd_store(column, apart, reciprocal);
            for (index_t i = m; i > 0; i--) {
                const uint32_t *row = update + i * (i - 1) / 2;
                const dd l = dd_product(dd_load(column + i, apart), reciprocal);
                for (index_t k = 0; k < i; k++)
                    dd_subtract_product(factor + row[k], apart, l, dd_load(column + 1 + k, apart));
                dd_store(column + i, apart, l);
            }
            column += m + 1;
            update += m * (m + 1) / 2;
        }
}

/* These columns of x = D^-1 L^-1 x. */
VECTORISED void dd_forward_columns(const Columns *columns, const double *restrict column, index_t apart,
                                   double *restrict x, index_t order) {
    const int32_t *rows = columns->rows;
    for (const Run *run = columns->runs; run < columns->runs + columns->run_count; run++)
        for (index_t m = run->length, left = run->count; left > 0; left--) {
            const dd known = dd_load(x + rows[0], order);
            for (index_t i = 1; i <= m; i++) dd_subtract_product(x + rows[i], order, known, dd_load(column + i, apart));
            dd_store(x + rows[0], order, dd_product(known, dd_load(column, apart)));
            column += m + 1;
            rows += m + 1;
        }
}

/* These rows of x = L'^-1 x, for columns of `size` entries in all. */
VECTORISED void dd_backward_columns(const Columns *columns, index_t size, const double *restrict factor, index_t apart,
                                    double *restrict x, index_t order) {
    const int32_t *rows = columns->rows + size;
    const double *column = factor + size;
    for (const Run *run = columns->runs + columns->run_count; run-- > columns->runs;)
        for (index_t m = run->length, left = run->count; left > 0; left--) {
            column -= m + 1;
            rows -= m + 1;
            dd sum = dd_load(x + rows[0], order);
            for (index_t i = 1; i <= m; i++)
                sum = dd_sum(sum, dd_product(dd_negative(dd_load(column + i, apart)), dd_load(x + rows[i], order)));
            dd_store(x + rows[0], order, sum);
        }
}

#endif
