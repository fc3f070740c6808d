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
#endif
