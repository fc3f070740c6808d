/* A run of points copied into blocks of LANES, for the algorithms that compare runs by brute
 * force. */
#pragma once

#include "geometry/collector.h"
#include "geometry/distance_kernel.h"
#include "index/context.h"

typedef struct PointBlocks {
    const Space *space;
    const Points *points;
    Selection items; /* with no gaps */
    double *lanes;
} PointBlocks;

static inline size_t blocks_doubles(size_t count, size_t dim) {
    return (count + LANES - 1) / LANES * LANES * dim;
}

/* Fills blocks [begin, end) of the run `job`; a RangeWork. */
void blocks_fill(void *job, size_t begin, size_t end);

/* Offers the pairs of `item` with the points of one block of the run that come before `end`. */
void blocks_offer(const PointBlocks *run, size_t block, size_t end, uint32_t item, bool distinct,
                  Collector *collector, Pair *threshold);
