/* A sparse symmetric matrix against the rows of a factor, whose width is a multiple of four. */
#include "simd.h"

INLINED void gather(const int quads, index_t count, const int *col, const double *value, const double *U, index_t width,
                    double *restrict image) {
    quad sum[8];
    for (int q = 0; q < quads; q++) sum[q] = QUAD_ZERO;
    for (index_t k = 0; k < count; k++)
        for (int q = 0; q < quads; q++) quad_gain(sum[q], quad_scale_at(value[k], U + col[k] * width + 4 * q));
    for (int q = 0; q < quads; q++) quad_store(image + 4 * q, sum[q]);
}

/* image = the sum of value[k] times row col[k] of U, held in registers, up to 32 columns at a time. */
INLINED void combine(index_t count, const int *col, const double *value, const double *U, index_t width, double *image) {
    for (index_t done = 0; done < width; done += 32) switch ((width - done) / 4) {
#define QUADS(n) gather(n, count, col, value, U + done, width, image + done); break
        case 1: QUADS(1);
        case 2: QUADS(2);
        case 3: QUADS(3);
        case 4: QUADS(4);
        case 5: QUADS(5);
        case 6: QUADS(6);
        case 7: QUADS(7);
        default: QUADS(8);
    }
}

VECTORISED void multiply_rows(index_t first, index_t end, const index_t *start, const int *col, const double *value,
                              const double *U, index_t width, double *image) {
    for (index_t i = first; i < end; i++)
        combine(start[i + 1] - start[i], col + start[i], value + start[i], U, width, image + i * width);
}

/* Row i of S U + (W o (U V' + V U')) V, in one pass over the pattern that S and W share. */
INLINED void penalised_row(const index_t width, index_t i, const index_t *start, const int *col, const double *S,
                           const double *W, const double *U, const double *V, double *restrict sum) {
    const double *own_u = U + i * width, *own_v = V + i * width;
    for (index_t t = 0; t < width; t += 4) quad_store(sum + t, QUAD_ZERO);
    for (index_t k = start[i]; k < start[i + 1]; k++) {
        const double *u = U + col[k] * width, *v = V + col[k] * width;
        quad terms = QUAD_ZERO;
        for (index_t t = 0; t < width; t += 4) {
            quad_gain(terms, quad_mul(quad_load(own_u + t), quad_load(v + t)));
            quad_gain(terms, quad_mul(quad_load(own_v + t), quad_load(u + t)));
        }
        const double change = W[k] * quad_total(terms);
        for (index_t t = 0; t < width; t += 4)
            quad_gain_at(sum + t, quad_add(quad_scale_at(S[k], u + t), quad_scale_at(change, v + t)));
    }
}

/* A width that the compiler knows keeps the sum in registers. */
VECTORISED void penalised_rows(index_t first, index_t end, const index_t *start, const int *col, const double *S,
                               const double *W, const double *U, const double *V, index_t width,
                               double *restrict image) {
    for (index_t i = first; i < end; i++) switch (width) {
#define WIDTH(n) penalised_row(n, i, start, col, S, W, U, V, image + i * width); break
        case 4: WIDTH(4);
        case 8: WIDTH(8);
        case 12: WIDTH(12);
        case 16: WIDTH(16);
        default: WIDTH(width);
    }
}

enum { BATCH = 8 }; /* rows whose square roots and divisions overlap */

/* The cost sigma dist(V'b, ball)^2 - |V'u|^2 / sigma of balance.py. `vectors` holds b and u side by side, and `moments`
   V'b and then V'u. The force is a fraction of sigma V'b, which least and most bound. */
typedef struct {
    const double *vectors;
    double *moments, sigma, radius, least, most;
} Balance;

INLINED void add_force(const Balance *balance, index_t i, const double *v, index_t width, double *g) {
    const double b = balance->vectors[2 * i], u = balance->vectors[2 * i + 1], *moments = balance->moments;
    double square = 0;
    for (index_t t = 0; balance->radius && t < width; t++) square += moments[t] * moments[t];
    const double fraction = fmin(fmax(1 - balance->radius / sqrt(square + 1e-300), balance->least), balance->most);
    const double first = balance->sigma * fraction * b, second = -u / balance->sigma;
    for (index_t t = 0; t < width; t++)
        g[t] += first * (moments[t] - b * v[t]) + second * (moments[width + t] - u * v[t]);
}

/* Move each row v by omega times the way to the minimiser of 2 g.v + pull |v|^2 over |v| <= 1, where g is its row of the
   product. No two of the rows may be neighbours. The work holds BATCH rows. A balance couples them all. */
VECTORISED void relax_rows(index_t first, index_t end, const index_t *start, const int *col, const double *value,
                           const double *pull, const Balance *balance, double omega, double *V, index_t width,
                           double *work) {
    const index_t batch = balance ? 1 : BATCH;
    for (; first < end; first += batch) {
        const index_t count = end - first < batch ? end - first : batch;
        double gg[BATCH], gv[BATCH], vv[BATCH], along[BATCH], kept[BATCH];
        for (index_t k = 0; k < count; k++) {
            const index_t i = first + k;
            double *g = work + k * width, *v = V + i * width;
            combine(start[i + 1] - start[i], col + start[i], value + start[i], V, width, g);
            if (balance) add_force(balance, i, v, width, g);
            quad a = {0}, b = {0}, c = {0};
            for (index_t t = 0; t < width; t += 4) {
                const quad x = quad_load(g + t), y = quad_load(v + t);
                quad_gain(a, quad_mul(x, x)), quad_gain(b, quad_mul(x, y)), quad_gain(c, quad_mul(y, y));
            }
            gg[k] = quad_total(a), gv[k] = quad_total(b), vv[k] = quad_total(c);
        }
        for (index_t k = 0; k < count; k++) {
            const double length = sqrt(gg[k]), p = pull[first + k], divisor = length > p ? length : p;
            const double a = divisor > 0 ? -omega / divisor : 0, b = divisor > 0 ? 1 - omega : 1;
            const double square = a * a * gg[k] + 2 * a * b * gv[k] + b * b * vv[k];
            const double scale = (length >= p || square > 1) && square > 0 ? 1 / sqrt(square) : 1;
            along[k] = a * scale, kept[k] = b * scale;
        }
        for (index_t k = 0; k < count; k++) {
            double *g = work + k * width, *v = V + (first + k) * width;
            for (int side = 0; balance && side < 2; side++) {
                const double weight = balance->vectors[2 * (first + k) + side];
                double *restrict moment = balance->moments + side * width;
                for (index_t t = 0; t < width; t++) moment[t] += weight * (along[k] * g[t] + (kept[k] - 1) * v[t]);
            }
            for (index_t t = 0; t < width; t += 4)
                quad_store(v + t, quad_add(quad_scale_at(along[k], g + t), quad_scale_at(kept[k], v + t)));
        }
    }
}
