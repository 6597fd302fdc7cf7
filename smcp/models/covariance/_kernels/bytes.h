/* Products of vectors of bytes, which AVX-512's VNNI instructions form four times as fast as those of floats. */
#ifndef SMCP_BYTES_H
#define SMCP_BYTES_H

#include "simd.h"

/* A block of products stays in 16 registers. One instruction takes QUARTET bytes of each of 16 vectors. */
enum { BLOCK_ROWS = 8, BLOCK_COLUMNS = 32, QUARTET = 4, BIAS = 128 };

#ifdef BYTE_PRODUCTS
#include <immintrin.h>

/* `rows` holds each vector whole, plus BIAS. `columns` holds QUARTET bytes of each vector in turn, and `sums` their sums.
 * The products are multiplied by the scales of their two vectors. */
BYTE_PRODUCTS void byte_block(
    index_t length, const uint8_t *rows, const int8_t *columns, const int32_t *sums, const float *row_scales,
    const float *column_scales, float *products, index_t stride) {
    __v16si total[BLOCK_ROWS][2]; /* as __m512i, GCC would copy each at every step */
    for (int half = 0; half < 2; half++) {
        const __m512i unbias = _mm512_mullo_epi32(_mm512_loadu_si512(sums + 16 * half), _mm512_set1_epi32(-BIAS));
        for (int i = 0; i < BLOCK_ROWS; i++) total[i][half] = (__v16si)unbias;
    }
    for (index_t k = 0; k < length; k += QUARTET) {
        const __m512i left = _mm512_loadu_si512(columns + k * BLOCK_COLUMNS);
        const __m512i right = _mm512_loadu_si512(columns + k * BLOCK_COLUMNS + 64);
#pragma GCC unroll 8
        for (int i = 0; i < BLOCK_ROWS; i++) {
            int32_t four;
            memcpy(&four, rows + i * length + k, QUARTET);
            total[i][0] = (__v16si)_mm512_dpbusd_epi32((__m512i)total[i][0], _mm512_set1_epi32(four), left);
            total[i][1] = (__v16si)_mm512_dpbusd_epi32((__m512i)total[i][1], _mm512_set1_epi32(four), right);
        }
    }
#pragma GCC unroll 8
    for (int i = 0; i < BLOCK_ROWS; i++)
        for (int half = 0; half < 2; half++) {
            const __m512 row_scale = _mm512_set1_ps(row_scales[i]);
            __m512 product = _mm512_mul_ps(_mm512_cvtepi32_ps((__m512i)total[i][half]), row_scale);
            product = _mm512_mul_ps(product, _mm512_loadu_ps(column_scales + 16 * half));
            _mm512_storeu_ps(products + i * stride + 16 * half, product);
        }
}

#else

#define byte_block(length, rows, columns, sums, row_scales, column_scales, products, stride) ((void)0)

#endif

/* bytes = BIAS + z / scale, rounded, with a scale that makes the largest magnitude 127. Returns the scale.
 * `lost` becomes z less what the bytes stand for. */
VECTORISED float to_bytes(index_t length, const double *restrict z, uint8_t *restrict bytes, double *restrict lost) {
    int64_t largest_bits = 0; /* magnitudes are ordered as their bits are, and that loop is vectorised */
    for (index_t k = 0; k < length; k++) {
        int64_t bits;
        memcpy(&bits, z + k, sizeof bits);
        bits &= INT64_MAX;
        largest_bits = bits > largest_bits ? bits : largest_bits;
    }
    double largest;
    memcpy(&largest, &largest_bits, sizeof largest);
    const float scale = (float)(largest / (BIAS - 1));
    const double reciprocal = 1.0 / scale;
    for (index_t k = 0; k < length; k++) {
        const int32_t biased = (int32_t)(z[k] * reciprocal + (BIAS + 0.5));
        bytes[k] = (uint8_t)biased;
        lost[k] = z[k] - (double)scale * (biased - BIAS);
    }
    return scale;
}

#endif
