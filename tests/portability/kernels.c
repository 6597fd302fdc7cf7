/* Run the kernels of every header on fixed numbers, and print a line for each result: its name, then its values. */
#include "bytes.h"
#include "columns.h"
#include "entrywise.h"
#include "extended_columns.h"
#include "factor_entries.h"
#include "jacobi.h"
#include "lanes.h"
#include "narrow.h"
#include "pairs.h"
#include "row_blocks.h"
#include "small.h"
#include "substitution.h"
#define BATCH ROW_BATCH /* jacobi.h has one too */
#define combine row_combine /* and so has vectors.h */
#include "rows.h"
#undef BATCH
#undef combine
#include "products.h"
#include "orthant.h"
#include "panels.h"
#include "sparse_products.h"
#include "vectors.h"

enum { SIZE = 1600, ORDER = 23 };
static double x[SIZE], y[SIZE], out[SIZE];
static const index_t which[] = {3, 0, 7, 2, 5};

static uint64_t random_bits(void) {
    static uint64_t state = 1;
    return state = state * UINT64_C(6364136223846793005) + 1;
}

static void fill(double *values) {
    for (int i = 0; i < SIZE; i++) values[i] = (double)(random_bits() >> 11) / 9007199254740992.0 - 0.5;
}

/* Print the first n entries of `out`, and refill it. */
static void show(const char *name, int n) {
    printf("%s", name);
    for (int i = 0; i < n; i++) printf(" %.17g", out[i]);
    printf("\n");
    fill(out);
}

static void make_dominant(double *matrix, int n) {
    for (int i = 0; i < n; i++) matrix[i + i * n] = n + i;
}

static void vectors(void) {
    out[0] = inner_product(37, x + 1, y);
    show("inner_product", 1);
    add_rows(5, which, y, -1, x, 41, 39, out + 1);
    show("add_rows", 41);
    add_symmetric_products(9, 2, x, y, x + 9, y + 9, 0, out);
    show("add_symmetric_products", 9);
    int32_t rows[ORDER];
    double work[ORDER];
    for (int i = 0; i < ORDER; i++) rows[i] = 5 * i % ORDER;
    forward_panel(ORDER, 10, x, rows, out, ORDER, NULL, work);
    show("forward_panel", ORDER);
    backward_panel(ORDER, 10, x, rows, out, work);
    show("backward_panel", ORDER);

    out[0] = weighted_squares(37, x, y);
    out[1] = greatest_product(37, -1, x, y, 0);
    show("weighted_squares_and_greatest_product", 2);
    recentre_orthant(37, 0.01, 0.1, 0.5, x, y, x + 37, y + 37, out);
    show("recentre_orthant", 37);
    const index_t start[] = {0, 3, 8};
    products_by_columns(2, start, (const int[]){0, 2, 5, 1, 2, 3, 4, 5}, x, -1, y, out, y + 2, out + 6);
    show("products_by_columns", 8);

    double diagonal[10], signs[10] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    Pivots pivots = {diagonal, signs, 1e-13, 1e-7, 0};
    make_dominant(out, ORDER);
    factor_small(ORDER, 10, out, ORDER, &pivots, 0);
    show("factor_small", 10 * ORDER);
}

static void matrices(void) {
    double factor[SIZE];
    fill(factor), make_dominant(factor, ORDER);
    for (int shape = FULL; shape <= SYMMETRIC; shape++)
        small_product(ORDER, 7, ORDER, 2, (operand){x, shape ? 1 : ORDER, shape ? ORDER : 1, shape},
                      (operand){y, 1, 7, FULL}, 0.5, out, ORDER, 0);
    show("small_product", 7 * ORDER);
    small_solve(19, ORDER, (operand){factor, 1, ORDER, LOWER}, out, 1, 19);
    show("small_solve", 19 * ORDER);
    make_dominant(out, ORDER);
    if (small_cholesky(ORDER, out, ORDER)) exit(1);
    show("small_cholesky", ORDER * ORDER);
    combine_rows(5, 5, y, which, x, 24, 24, 1, out);
    show("combine_rows", 5 * 24);

    double *factors[] = {out, out + 25, out + 50}, *values[] = {out + 75, out + 80, out + 85};
    for (int k = 0; k < 3; k++) make_dominant(factors[k], 5);
    eigenvectors_from_factors(5, 3, factors, values);
    show("eigenvectors_from_factors", 90);
}

static void hessian(void) {
    const index_t relative[] = {0, 2};
    const Supernode tree[] = {
        {.n = 2, .a = 2, .front = 9, .parent_width = 3, .relative = relative, .is_leaf = 1, .is_first_child = 1},
        {.n = 3, .entry = 7, .panel = 16},
    };
    static double panels[SIZE], work[SIZE];
    fill(panels), make_dominant(panels, 4), make_dominant(panels + 16, 3);
    factor_lanes(tree, tree + 2, panels, y, (batch){x, LANES, 1}, (batch){out, LANES, 1}, LANES, work);
    show("factor_lanes", 13 * LANES);
    factor_lanes(tree, tree + 2, panels, y, (batch){x, 1, 13}, (batch){out, 1, 13}, 3, work);
    show("factor_lanes_strided", 13 * 3);
    const Supernode leaf = {.n = 2, .a = 2, .separator = (const index_t[]){2, 4}};
    forward_quads(&leaf, panels, out, 8, work);
    backward_quads(&leaf, panels, out, 8, work);
    show("forward_and_backward_quads", 40);
}

static void sparse(void) {
    const index_t start[] = {0, 2, 5}, shelf[] = {7, 6, 5, 4, 3, 2, 1, 0};
    const Vectors sparse_vectors = {8, start, which, y, shelf};
    const Term terms[] = {{1, 8, 0, 0, 2}, {9, 9, 1, 0, -1}};
    pair_terms(terms, 2, &sparse_vectors, x, 2 * PANEL, 0.5, out);
    show("pair_terms", 2 * PANEL);
    shelve_rows(8, shelf, shelf, 2, x, 9, which, out, 4);
    show("shelve_rows", 32);

    const int column[] = {2, 4, 3, 4, 5};
    double work[SIZE];
    multiply_rows(0, 2, start, column, y, x, 44, out);
    show("multiply_rows", 88);
    relax_rows(0, 2, start, column, y, x, NULL, 1.5, out, 12, work);
    show("relax_rows", 24);
    entries_by_quads(5, which, shelf, x, y, 8, out);
    show("entries_by_quads", 5);
    make_dominant(out, 4);
    add_outer_products(0, 2, start, column, y, x, 4, out, work);
    invert_block(4, out, work);
    multiply_blocks(1, out, x, 4, out + 16);
    show("row_blocks", 20);
}

static void exact(void) {
    const dd product = dd_product((dd){x[0], 0}, (dd){y[0], 0});
    out[0] = x[0], out[1] = y[0], out[2] = product.high, out[3] = product.low;
    show("dd_product", 4);

    const dd zero = {0, 0}, root = dd_root((dd){2, 0}), third = dd_quotient((dd){1, 0}, (dd){3, 0});
    out[0] = root.high, out[1] = root.low, out[2] = third.high, out[3] = third.low;
    show("dd_root_and_quotient", 4);

    const double nothing[9] = {0};
    const dd sum = dd_sum(zero, dd_inner_product(9, x, nothing, y, nothing));
    memcpy(out, x, sizeof nothing), memcpy(out + 9, y, sizeof nothing);
    out[18] = sum.high, out[19] = sum.low;
    show("dd_inner_product", 20);

    /* Solve [4 1; 1 -3] u = (1, 2). The factor has three entries, and then their low parts. */
    Run runs[] = {{1, 1}, {0, 1}};
    const Columns columns = {2, runs, (const int32_t[]){0, 1, 1}, (uint32_t[]){2}};
    Pivots pivots = {NULL, (const double[]){1, -1}, 1e-13, 1e-7, 0};
    double factor[6] = {4, 1, -3};
    out[0] = 1, out[1] = 2, out[2] = out[3] = 0;
    dd_factor_columns(&columns, factor, 3, &pivots);
    dd_forward_columns(&columns, factor, 3, out, 2);
    dd_backward_columns(&columns, 3, factor, 3, out, 2);
    show("dd_columns", 4);

    printf("integers");
    for (int shift = 0; shift < 64; shift++) {
        const uint64_t a = (random_bits() | UINT64_C(1) << 63) >> shift, b = shift % 2 ? random_bits() : UINT64_MAX;
        printf(" %" PRIu64 " %" PRIu64 " %" PRIu64 " %d", a, b, high_product(a, b), leading_zeros(a));
    }
    printf("\n");
}

int main(void) {
    const double started = clock_seconds();
    fill(x), fill(y), fill(out);
    vectors(), matrices(), hessian(), sparse(), exact();
    printf("seconds %.17g\n", clock_seconds() - started);
    return 0;
}
