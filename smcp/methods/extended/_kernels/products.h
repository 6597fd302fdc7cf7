/* Dense and sparse products in double-double arithmetic. An array's low parts lie `low` doubles after its high ones. */
#include "double_double.h"

enum { STRIP = 32, DEPTH = 128 }; /* the columns of a product that are summed in registers, and over how many terms */

typedef struct {
    double *data;
    index_t low, down, across;
} table;

INLINED dd entry(table a, index_t i, index_t j) {
    const double *place = a.data + i * a.down + j * a.across;
    return (dd){place[0], place[a.low]};
}

INLINED table from(table a, index_t i, index_t j) { return (table){a.data + i * a.down + j * a.across, a.low, a.down, a.across}; }

INLINED void add_strip(index_t width, index_t depth, double sign, table a, table b, double *high, double *low) {
    double sum[STRIP], rest[STRIP];
    for (index_t j = 0; j < width; j++) sum[j] = high[j], rest[j] = low[j];
    for (index_t k = 0; k < depth; k++) {
        const dd factor = entry(a, 0, k), x = {sign * factor.high, sign * factor.low};
        const double *y = b.data + k * b.down;
        for (index_t j = 0; x.high && j < width; j++) dd_accumulate(sum + j, rest + j, dd_product(x, (dd){y[j], y[j + b.low]}));
    }
    for (index_t j = 0; j < width; j++) {
        const dd total = dd_sum((dd){sum[j], 0}, (dd){rest[j], 0});
        high[j] = total.high, low[j] = total.low;
    }
}

/* Each has a width that the compiler knows, so that its sums too stay in registers. */
INLINED void add_narrow_strips(index_t width, index_t depth, double sign, table a, table b, double *high, double *low) {
    index_t j = 0;
#define IF_ROOM(w) \
    if (width - j >= w) add_strip(w, depth, sign, a, from(b, 0, j), high + j, low + j), j += w
    IF_ROOM(16);
    IF_ROOM(8);
    IF_ROOM(4);
    IF_ROOM(2);
    IF_ROOM(1);
#undef IF_ROOM
}

/* C += sign A B, where the rows of B and C are contiguous. Zeros of A cost nothing. */
VECTORISED void add_product(index_t rows, index_t columns, index_t depth, double sign, table a, table b, table c) {
    for (index_t k = 0; k < depth; k += DEPTH)
        for (index_t j = 0; j < columns; j += STRIP)
            for (index_t i = 0; i < rows; i++) {
                const index_t terms = depth - k < DEPTH ? depth - k : DEPTH;
                double *high = c.data + i * c.down + j;
                if (columns - j >= STRIP)
                    add_strip(STRIP, terms, sign, from(a, i, k), from(b, k, j), high, high + c.low);
                else
                    add_narrow_strips(columns - j, terms, sign, from(a, i, k), from(b, k, j), high, high + c.low);
            }
}

/* [M B] becomes [U, U^-T B] for U'U = M. A pivot at or below its floor gives a row of zeros. Returns how many did. */
VECTORISED index_t eliminate(index_t rows, index_t columns, table a, const double *floors) {
    index_t lost = 0;
    for (index_t i = 0; i < rows; i++) {
        const table above = from(a, 0, i), own = from(a, i, i);
        add_product(1, columns - i, i, -1, (table){above.data, a.low, 0, a.down}, above, own);
        const int kept = own.data[0] > floors[i];
        dd_scale(columns - i, kept ? dd_quotient((dd){1, 0}, dd_root(entry(a, i, i))) : (dd){0, 0}, own.data, own.data + a.low);
        for (index_t j = 0; j < i; j++) a.data[i * a.down + j] = a.data[i * a.down + j + a.low] = 0;
        lost += !kept;
    }
    return lost;
}

/* x becomes U^-1 x or U^-T x, with zeros where U has none on its diagonal. */
VECTORISED void substitute(index_t n, table u, int transpose, double *high, double *low) {
    for (index_t step = 0; step < n; step++) {
        const index_t i = transpose ? step : n - 1 - step, rest = n - 1 - i;
        const double *row = from(u, i, i + 1).data;
        dd x = {high[i], low[i]};
        if (!transpose) x = dd_sum(x, dd_negative(dd_inner_product(rest, row, row + u.low, high + i + 1, low + i + 1)));
        x = row[-1] ? dd_quotient(x, entry(u, i, i)) : (dd){0, 0};
        high[i] = x.high, low[i] = x.low;
        if (transpose) dd_add_multiple(rest, dd_negative(x), row, row + u.low, high + i + 1, low + i + 1);
    }
}

/* Y += A X, for A of doubles, by rows. */
VECTORISED void add_sparse_product(index_t rows, const index_t *start, const index_t *column, const double *value,
                                   index_t width, table x, table y) {
    for (index_t i = 0; i < rows; i++) {
        double *restrict high = y.data + i * y.down, *restrict low = high + y.low;
        for (index_t k = start[i]; k < start[i + 1]; k++) {
            const double *row = x.data + column[k] * x.down;
            for (index_t j = 0; j < width; j++)
                dd_accumulate(high + j, low + j, dd_product((dd){value[k], 0}, (dd){row[j], row[j + x.low]}));
        }
        for (index_t j = 0; j < width; j++) {
            const dd total = dd_sum((dd){high[j], 0}, (dd){low[j], 0});
            high[j] = total.high, low[j] = total.low;
        }
    }
}

/* Add u v' + v u' on these entries of one column of a block. They are sorted, so without a gap they need no index. */
VECTORISED void add_pair(index_t count, const index_t *row, index_t column, table u, table v, double *restrict high,
                         double *restrict low) {
    const dd a = entry(u, 0, column), b = entry(v, 0, column);
    const double *x = u.data, *y = v.data;
#define ADD(i) \
    dd_accumulate(high + e, low + e, dd_product(a, (dd){y[i], y[i + v.low]})), \
    dd_accumulate(high + e, low + e, dd_product(b, (dd){x[i], x[i + u.low]}))
    if (count && row[count - 1] - row[0] == count - 1) {
        x += row[0], y += row[0];
        for (index_t e = 0; e < count; e++) ADD(e);
    } else
        for (index_t e = 0; e < count; e++) ADD(row[e]);
#undef ADD
}

VECTORISED void add_scaled(index_t n, double weight, const double *x, double *restrict y) {
    for (index_t i = 0; i < n; i++) {
        const dd total = dd_sum((dd){y[i], y[n + i]}, dd_product((dd){weight, 0}, (dd){x[i], x[n + i]}));
        y[i] = total.high, y[n + i] = total.low;
    }
}

enum { SUM, PRODUCT, QUOTIENT, ROOT }; /* the last of the sum */

VECTORISED void entrywise(int operation, index_t n, const double *a, const double *b, double *restrict c) {
    const dd dd_zero = {0, 0};
#define EACH(expression)                                   \
    for (index_t i = 0; i < n; i++) {                      \
        const dd x = {a[i], a[n + i]}, y = {b[i], b[n + i]}, z = expression; \
        c[i] = z.high, c[n + i] = z.low;                   \
    }
    if (operation == SUM) EACH(dd_sum(x, y))
    if (operation == PRODUCT) EACH(dd_sum(dd_product(x, y), dd_zero))
    if (operation == QUOTIENT) EACH(dd_quotient(x, y))
    if (operation == ROOT) EACH(dd_root(dd_sum(x, y)))
#undef EACH
}
