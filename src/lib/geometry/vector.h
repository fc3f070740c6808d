/* Vectors of doubles at the width of the instruction set being compiled, for *_kernel.c alone.
 * The portable one is a single double: the plain reference for the others. */
#pragma once

#include "base/compiler.h"

#include <math.h>

#if defined(KERNEL_AVX512)
#include <immintrin.h>
enum { VECTOR_WIDTH = 8 };
typedef double Vector __attribute__((vector_size(64)));
#define vector_load _mm512_loadu_pd
#define vector_store _mm512_storeu_pd
#define vector_all _mm512_set1_pd
#define vector_min _mm512_min_pd
#define vector_max _mm512_max_pd
#define vector_abs _mm512_abs_pd
#define vector_sqrt _mm512_sqrt_pd
#define vector_at_most(x, y) ((uint32_t)_mm512_cmp_pd_mask(x, y, _CMP_LE_OQ))
#define vector_pick(bits, x, y) _mm512_mask_blend_pd((__mmask8)(bits), y, x)
#define vector_least _mm512_reduce_min_pd
#define vector_tags_equal(tags, tag)                                                               \
    ((uint32_t)_mm256_cmpeq_epi32_mask(_mm256_loadu_si256((const void *)(tags)),                   \
                                       _mm256_set1_epi32((int)(tag))))
#elif defined(KERNEL_AVX2)
#include <immintrin.h>
enum { VECTOR_WIDTH = 4 };
typedef double Vector __attribute__((vector_size(32)));
#define vector_load _mm256_loadu_pd
#define vector_store _mm256_storeu_pd
#define vector_all _mm256_set1_pd
#define vector_min _mm256_min_pd
#define vector_max _mm256_max_pd
#define vector_sqrt _mm256_sqrt_pd
#define vector_abs(x) _mm256_andnot_pd(_mm256_set1_pd(-0.0), x)
#define vector_at_most(x, y) ((uint32_t)_mm256_movemask_pd(_mm256_cmp_pd(x, y, _CMP_LE_OQ)))
#define vector_pick(bits, x, y)                                                                    \
    _mm256_blendv_pd(y, x,                                                                         \
                     _mm256_castsi256_pd(_mm256_sllv_epi64(_mm256_set1_epi64x(bits),               \
                                                           _mm256_set_epi64x(60, 61, 62, 63))))
#define vector_least(x) min_real(min_real((x)[0], (x)[1]), min_real((x)[2], (x)[3]))
#define vector_tags_equal(tags, tag)                                                               \
    ((uint32_t)_mm_movemask_ps(_mm_castsi128_ps(                                                   \
        _mm_cmpeq_epi32(_mm_loadu_si128((const void *)(tags)), _mm_set1_epi32((int)(tag))))))
#else
enum { VECTOR_WIDTH = 1 };
typedef double Vector;
#define vector_load(from) (*(from))
#define vector_store(to, x) (*(to) = (x))
#define vector_all(x) (x)
#define vector_min min_real
#define vector_max max_real
#define vector_abs fabs
#define vector_sqrt sqrt
#define vector_at_most(x, y) ((uint32_t)((x) <= (y)))
#define vector_pick(bits, x, y) ((bits)&1 ? (x) : (y))
#define vector_least(x) (x)
#define vector_tags_equal(tags, tag) ((uint32_t)(*(tags) == (tag)))
#endif

/* Counts, lane by lane, how often x was at most y. */
#if defined(KERNEL_AVX512) || defined(KERNEL_AVX2)
typedef int64_t Tally __attribute__((vector_size(sizeof(Vector))));
#if defined(KERNEL_AVX512)
#define vector_tally(tally, x, y)                                                                  \
    ((Tally)_mm512_mask_add_epi64((__m512i)(tally), _mm512_cmp_pd_mask(x, y, _CMP_LE_OQ),          \
                                  (__m512i)(tally), _mm512_set1_epi64(1)))
#else
#define vector_tally(tally, x, y) ((tally) - (Tally)((x) <= (y)))
#endif
static inline uint64_t tally_sum(Tally tally) {
    int64_t sum = 0;
    for (unsigned lane = 0; lane < VECTOR_WIDTH; lane++)
        sum += tally[lane];
    return (uint64_t)sum;
}
#else
typedef uint64_t Tally;
#define vector_tally(tally, x, y) ((tally) + ((x) <= (y)))
#define tally_sum(tally) (tally)
#endif
