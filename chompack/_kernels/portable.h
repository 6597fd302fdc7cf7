/* All that differs between compilers. GCC and Clang get their extensions. Other compilers get plain C11, and so do
 * those two if SMCP_PLAIN_C is defined. */
#ifndef CHOMPACK_PORTABLE_H
#define CHOMPACK_PORTABLE_H

#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>
#include <time.h>

#ifndef M_SQRT2
#define M_SQRT2 1.41421356237309504880
#define M_SQRT1_2 0.70710678118654752440
#endif

#if defined(__GNUC__) && !defined(SMCP_PLAIN_C)

/* VECTORISED compiles a function once for each x86 vector unit. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
/* Left alone, GCC turns short copies into library calls. */
#define VECTORISED                                                                                 \
    static __attribute__((unused, target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), \
                          optimize("no-tree-loop-distribute-patterns", "no-math-errno")))
#elif defined(__x86_64__) && defined(__GLIBC__) && (!defined(__clang__) || __clang_major__ >= 15)
/* Clang allows no other attribute beside this one, so the warning that `unused` prevents is switched off. */
#pragma clang diagnostic ignored "-Wunused-function"
#define VECTORISED static __attribute__((target_clones("fma", "default")))
#else
#define VECTORISED static __attribute__((unused))
#endif

#define INLINED static inline __attribute__((always_inline))
#define PREFETCH(address, for_writing) __builtin_prefetch(address, for_writing, 2)

/* Four doubles at any alignment. */
typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));
#define LANE(x, l) (x)[l]
#define quad_of(a, b, c, d) ((quad){a, b, c, d})
#define quad_load(address) (*(const quad *)(address))
#define quad_store(address, x) (*(quad *)(address) = (x))
#define quad_add(x, y) ((x) + (y))
#define quad_sub(x, y) ((x) - (y))
#define quad_mul(x, y) ((x) * (y))
#define quad_scale(alpha, x) ((alpha) * (x))

#else

#define VECTORISED static inline
#ifdef _MSC_VER
#define INLINED static __forceinline
#else
#define INLINED static inline
#endif
#define PREFETCH(address, for_writing) ((void)0)

typedef struct {
    double lane[4];
} quad;
#define LANE(x, l) (x).lane[l]
#define LANEWISE(x, op, y) \
    quad_of(LANE(x, 0) op LANE(y, 0), LANE(x, 1) op LANE(y, 1), LANE(x, 2) op LANE(y, 2), LANE(x, 3) op LANE(y, 3))
INLINED quad quad_of(double a, double b, double c, double d) { return (quad){{a, b, c, d}}; }
INLINED quad quad_load(const double *x) { return quad_of(x[0], x[1], x[2], x[3]); }
INLINED void quad_store(double *address, quad x) { memcpy(address, x.lane, sizeof x.lane); }
INLINED quad quad_add(quad x, quad y) { return LANEWISE(x, +, y); }
INLINED quad quad_sub(quad x, quad y) { return LANEWISE(x, -, y); }
INLINED quad quad_mul(quad x, quad y) { return LANEWISE(x, *, y); }
INLINED quad quad_scale(double alpha, quad x) { return quad_mul(quad_of(alpha, alpha, alpha, alpha), x); }
#undef LANEWISE

#endif

/* BYTE_PRODUCTS is defined if a function can be compiled for AVX-512's products of bytes, and marks one. */
#if defined(__x86_64__) && defined(__linux__) && !defined(SMCP_PLAIN_C) && (__GNUC__ >= 9 || __clang_major__ >= 10)
#define BYTE_PRODUCTS static __attribute__((unused, target("avx512f,avx512vnni")))
#define has_byte_products() (__builtin_cpu_supports("avx512vnni") != 0)
#else
#define has_byte_products() 0
#endif

/* The upper half of a 128-bit product, and the zero bits that lead a number other than zero. */
#if defined(__GNUC__) && defined(__SIZEOF_INT128__) && !defined(SMCP_PLAIN_C)
#define high_product(a, b) ((uint64_t)(((unsigned __int128)(a) * (b)) >> 64))
#define leading_zeros(a) __builtin_clzll(a)
#else
INLINED uint64_t high_product(uint64_t a, uint64_t b) {
    const uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    const uint64_t middle = a1 * b0 + (a0 * b0 >> 32);
    return a1 * b1 + (middle >> 32) + ((a0 * b1 + (uint32_t)middle) >> 32);
}

INLINED int leading_zeros(uint64_t a) {
    int count = 0;
    while (!(a << count >> 63)) count++;
    return count;
}
#endif

/* Seconds from an arbitrary start. Plain C has only the calendar's clock, which can be set back. */
INLINED double clock_seconds(void) {
    struct timespec now;
#if defined(_WIN32) || defined(SMCP_PLAIN_C)
    timespec_get(&now, TIME_UTC);
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

#endif
