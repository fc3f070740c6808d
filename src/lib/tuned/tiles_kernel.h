/* Lower bounds for many squared distances at once, as a matrix product in float32.
 *
 * A row is `axes` values of -2x and then |x|^2. A block is LANES points by axis, and then their
 * |y|^2. The bound of a pair is the sum of the two norms and the products. */
#pragma once

#include "geometry/distance_kernel.h"

enum { TILE_ROWS = 8 };

typedef struct TileKernels {
    /* `count` is a multiple of TILE_ROWS. Lists the pairs whose bound is at most `most`, each as
     * row * LANES + lane, and returns how many. */
    size_t (*scan)(const float *rows, size_t count, const float *block, size_t axes, float most,
                   uint16_t *pairs);
    double nanoseconds; /* about what one axis of one pair takes */
} TileKernels;

extern const TileKernels tile_kernels_portable, tile_kernels_avx2, tile_kernels_avx512;
