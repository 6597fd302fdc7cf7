/* Double-double arithmetic (Dekker 1971): a number is the unevaluated sum of two doubles, and has about 32 digits.
 * A vector keeps its high and its low parts in separate arrays. Each error is small beside the operands, as in
 * floating point, and not always beside the result. */
#ifndef CHOMPACK_DOUBLE_DOUBLE_H
#define CHOMPACK_DOUBLE_DOUBLE_H

#include "simd.h"

#if defined(__FAST_MATH__) || defined(_M_FP_FAST)
#error "double-double arithmetic needs every sum rounded as written: compile without -ffast-math or /fp:fast"
#endif

typedef struct {
    double high, low;
} dd;

INLINED dd dd_normalised(double high, double low) {
    const double sum = high + low;
    return (dd){sum, low - (sum - high)};
}

INLINED dd dd_negative(dd a) { return (dd){-a.high, -a.low}; }

INLINED void dd_accumulate(double *high, double *low, dd b) {
    const double sum = *high + b.high, part = sum - *high;
    *low += (*high - (sum - part)) + (b.high - part) + b.low;
    *high = sum;
}

INLINED dd dd_sum(dd a, dd b) {
    dd_accumulate(&a.high, &a.low, b);
    return dd_normalised(a.high, a.low);
}

/* Its low part may exceed half a unit in the last place of its high part, which the other operations allow. */
INLINED dd dd_product(dd a, dd b) {
    const double product = a.high * b.high;
    return (dd){product, fma(a.high, b.low, fma(a.low, b.high, fma(a.high, b.high, -product)))};
}

INLINED dd dd_quotient(dd a, dd b) {
    const double first = a.high / b.high;
    return dd_normalised(first, dd_sum(a, dd_product(b, (dd){-first, 0})).high / b.high);
}

/* One step of Newton's method. NaN unless a is positive. */
INLINED dd dd_root(dd a) {
    const double root = sqrt(a.high);
    return dd_normalised(root, (fma(-root, root, a.high) + a.low) / (2 * root));
}

VECTORISED void dd_scale(index_t n, dd alpha, double *restrict high, double *restrict low) {
    for (index_t i = 0; i < n; i++) {
        const dd x = dd_product(alpha, (dd){high[i], low[i]});
        high[i] = x.high, low[i] = x.low;
    }
}

/* y += alpha x */
VECTORISED void dd_add_multiple(index_t n, dd alpha, const double *restrict x_high, const double *restrict x_low,
                                double *restrict y_high, double *restrict y_low) {
    for (index_t i = 0; i < n; i++) {
        const dd y = dd_sum((dd){y_high[i], y_low[i]}, dd_product(alpha, (dd){x_high[i], x_low[i]}));
        y_high[i] = y.high, y_low[i] = y.low;
    }
}

/* start + the sum of value[k] x[place[k]], or without places x[k], rounded once. */
VECTORISED double dd_sparse_sum(double start, index_t n, const double *value, const int *place, const double *x) {
    double low = 0;
    for (index_t k = 0; k < n; k++) dd_accumulate(&start, &low, dd_product((dd){value[k], 0}, (dd){x[place ? place[k] : k], 0}));
    return start + low;
}

/* Four sums at once. Their low parts are gathered apart, so that no sum waits for more than one addition. */
VECTORISED dd dd_inner_product(index_t n, const double *x_high, const double *x_low, const double *y_high,
                               const double *y_low) {
    double high[4] = {0}, low[4] = {0};
    index_t i = 0;
    for (; i + 4 <= n; i += 4)
        for (int q = 0; q < 4; q++)
            dd_accumulate(high + q, low + q, dd_product((dd){x_high[i + q], x_low[i + q]}, (dd){y_high[i + q], y_low[i + q]}));
    for (int q = 1; i && q < 4; q++) dd_accumulate(high, low, (dd){high[q], low[q]});
    for (; i < n; i++) dd_accumulate(high, low, dd_product((dd){x_high[i], x_low[i]}, (dd){y_high[i], y_low[i]}));
    return dd_sum((dd){high[0], 0}, (dd){low[0], 0});
}

#endif
