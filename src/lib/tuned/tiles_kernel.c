#include "tuned/tiles_kernel.h"

#include <string.h>

/* A tile of sums stays in registers: ROWS points against two vectors of a block. */
#if defined(KERNEL_AVX512)
#include <immintrin.h>
enum { WIDTH = 16, ROWS = 8 };
typedef float Floats __attribute__((vector_size(64)));
#define floats_all _mm512_set1_ps
#define floats_fma _mm512_fmadd_ps
#define floats_min _mm512_min_ps
#define floats_at_most(x, y) ((uint32_t)_mm512_cmp_ps_mask(x, y, _CMP_LE_OQ))
#elif defined(KERNEL_AVX2)
#include <immintrin.h>
enum { WIDTH = 8, ROWS = 4 };
typedef float Floats __attribute__((vector_size(32)));
#define floats_all _mm256_set1_ps
#define floats_fma _mm256_fmadd_ps
#define floats_min _mm256_min_ps
#define floats_at_most(x, y) ((uint32_t)_mm256_movemask_ps(_mm256_cmp_ps(x, y, _CMP_LE_OQ)))
#else
enum { WIDTH = 4, ROWS = 4 };
typedef float Floats __attribute__((vector_size(16)));
typedef int32_t Mask __attribute__((vector_size(16)));
#define floats_all(x) ((Floats){0} + (x))
#define floats_fma(x, y, z) ((x) * (y) + (z))

static inline Floats floats_min(Floats x, Floats y) {
    Mask less = x < y;
    return (Floats)((less & (Mask)x) | (~less & (Mask)y));
}

static inline uint32_t floats_at_most(Floats x, Floats y) {
    Mask bits = (x <= y) & (Mask){1, 2, 4, 8};
    return (uint32_t)(bits[0] | bits[1] | bits[2] | bits[3]);
}
#endif

static inline Floats floats_load(const float *from) {
    Floats values;
    memcpy(&values, from, sizeof values);
    return values;
}

SPECIALISED size_t scan_tile(const float *rows, const float *columns, size_t axes, float most,
                             size_t first, uint16_t *pairs) {
    Floats sums[ROWS][2];
#pragma GCC unroll 16
    for (size_t i = 0; i < 2 * (size_t)ROWS; i++)
        sums[i / 2][i % 2] = floats_load(columns + axes * LANES + i % 2 * WIDTH) +
                             floats_all(rows[i / 2 * (axes + 1) + axes]);
    for (size_t axis = 0; axis < axes; axis++) {
        Floats left = floats_load(columns + axis * LANES);
        Floats right = floats_load(columns + axis * LANES + WIDTH);
#pragma GCC unroll 8
        for (size_t row = 0; row < ROWS; row++) {
            Floats x = floats_all(rows[row * (axes + 1) + axis]);
            sums[row][0] = floats_fma(x, left, sums[row][0]);
            sums[row][1] = floats_fma(x, right, sums[row][1]);
        }
    }
    Floats least[2] = {sums[0][0], sums[0][1]};
#pragma GCC unroll 16
    for (size_t i = 2; i < 2 * (size_t)ROWS; i++)
        least[i % 2] = floats_min(least[i % 2], sums[i / 2][i % 2]);
    if (!UNLIKELY(floats_at_most(floats_min(least[0], least[1]), floats_all(most))))
        return 0;
    size_t count = 0;
#pragma GCC unroll 16
    for (size_t i = 0; i < 2 * (size_t)ROWS; i++)
        for (uint32_t near = floats_at_most(sums[i / 2][i % 2], floats_all(most)); near;
             near &= near - 1)
            pairs[count++] = (uint16_t)(first + i / 2 * LANES + i % 2 * WIDTH + lowest_bit(near));
    return count;
}

static size_t scan(const float *rows, size_t count, const float *block, size_t axes, float most,
                   uint16_t *pairs) {
    size_t found = 0;
    for (size_t row = 0; row < count; row += ROWS)
        for (size_t lane = 0; lane < LANES; lane += 2 * (size_t)WIDTH)
            found += scan_tile(rows + row * (axes + 1), block + lane, axes, most,
                               row * LANES + lane, pairs + found);
    return found;
}

const TileKernels KERNEL_TABLE(tile_kernels) = {scan, 0.2 / WIDTH};
