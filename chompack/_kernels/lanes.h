/* The Hessian factor R applied to LANES matrices at once: every entry of a front is one short vector. */
#ifndef CHOMPACK_LANES_H
#define CHOMPACK_LANES_H

#include "supernode.h"

enum { LANES = 8 };

typedef struct {
    quad low, high;
} lanes;

/* Entry e of matrix k is data[e * down + k * across]. */
typedef struct {
    double *data;
    index_t down, across;
} batch;

INLINED lanes times(double alpha, lanes x) { return (lanes){quad_scale(alpha, x.low), quad_scale(alpha, x.high)}; }
INLINED lanes plus(lanes y, double alpha, lanes x) {
    return (lanes){quad_add(y.low, quad_scale(alpha, x.low)), quad_add(y.high, quad_scale(alpha, x.high))};
}
INLINED void put(lanes *to, lanes x) { to->low = x.low, to->high = x.high; }
INLINED lanes get(const lanes *from) { return (lanes){from->low, from->high}; }

INLINED lanes read_entry(batch from, index_t entry, index_t count) {
    const double *first = from.data + entry * from.down;
    if (from.across == 1 && count == LANES) {
        PREFETCH(first + 64 * from.down, 0);
        return (lanes){quad_load(first), quad_load(first + 4)};
    }
    double x[LANES] = {0};
    for (index_t k = 0; k < count; k++) x[k] = first[k * from.across];
    return (lanes){quad_load(x), quad_load(x + 4)};
}

INLINED void write_entry(batch to, index_t entry, index_t count, lanes value) {
    double x[LANES], *first = to.data + entry * to.down;
    if (to.across == 1 && count == LANES) {
        PREFETCH(first + 64 * to.down, 1);
        quad_store(first, value.low), quad_store(first + 4, value.high);
        return;
    }
    quad_store(x, value.low), quad_store(x + 4, value.high);
    for (index_t k = 0; k < count; k++) first[k * to.across] = x[k];
}

/* out = R(in) for count <= LANES matrices, on the supernodes [first, end).
 * Entries are numbered from that of `first`. The columns of a supernode are eliminated one at a time. */
VECTORISED void factor_lanes(const Supernode *first, const Supernode *end, const double *panels, const double *roots,
                             batch in, batch out, index_t count, double *work) {
    const lanes zero = {QUAD_ZERO, QUAD_ZERO};
    for (const Supernode *s = first; s < end; s++) {
        const index_t n = s->n, a = s->a, w = n + a;
        const double *L = panels + s->panel, *B = roots + s->root;
        lanes *F = (lanes *)work + s->front, *parent = (lanes *)work + s->parent_front;
        index_t entry = s->entry - first->entry;
        if (s->is_first_child)
            for (index_t j = 0; j < s->parent_width; j++)
                for (index_t i = j; i < s->parent_width; i++) put(parent + i + j * s->parent_width, zero);
        for (index_t c = 0; c < n; c++) {
            const double *e = L + c * w, reciprocal = 1 / e[c];
            const int fresh = s->is_leaf && c == 0, final = c == n - 1;
            lanes *t = F + c * w;
            lanes x = read_entry(in, entry, count);
            x = times(reciprocal * reciprocal, fresh ? x : plus(x, 1, get(t + c)));
            write_entry(out, entry, count, x);
            for (index_t i = c + 1; i < w; i++) {
                lanes f = plus(fresh ? zero : get(t + i), M_SQRT1_2, read_entry(in, entry + i - c, count));
                put(t + i, plus(times(reciprocal, f), -0.5 * e[i], x));
            }
            for (index_t j = c + 1; j < w; j++) { /* F -= t e' + e t', the last column straight into the parent */
                const lanes tj = get(t + j);
                const double ej = e[j];
                lanes *column = F + j * w, *above = final ? parent + s->relative[j - n] * s->parent_width : column;
                for (index_t i = j; i < w; i++) {
                    lanes f = plus(plus(fresh ? zero : get(column + i), -ej, get(t + i)), -e[i], tj);
                    if (final)
                        put(above + s->relative[i - n], plus(f, 1, get(above + s->relative[i - n])));
                    else
                        put(column + i, f);
                }
                put(t + j, plus(tj, -0.5 * ej, x));
            }
            for (index_t j = c + 1; j < n; j++) { /* forward substitution through the later columns */
                const lanes tj = times(1 / L[j + j * w], get(t + j));
                write_entry(out, entry + j - c, count, times(M_SQRT2, tj));
                for (index_t i = j + 1; i < w; i++) put(t + i, plus(get(t + i), -L[i + j * w], tj));
            }
            for (index_t j = 0; j < a; j++) { /* B' t_A */
                lanes sum = zero;
                for (index_t i = j; i < a; i++) sum = plus(sum, B[i + j * a], get(t + n + i));
                write_entry(out, entry + n + j - c, count, times(M_SQRT2, sum));
            }
            entry += w - c;
        }
    }
}

#endif
