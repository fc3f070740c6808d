/* Distances from LANES points at once. The points are stored by axis: lanes[axis * LANES + lane].
 *
 * Kernels do the arithmetic of space_key in the same order, and rounding is monotone, so their
 * bounds hold with no slack. Keys are exact, except under NORM_POWER, where they are a lower
 * bound. Kernels know no labels and no skewed cell; lanes.h adds those. Unused lanes must hold
 * finite numbers. */
#pragma once

#include "geometry/space.h"

enum { LANES = 32 };

/* Several queries against one block of lanes. Arrays are by query, but for `tags`. */
typedef struct LaneScan {
    const double *lanes;
    size_t count;
    const double *const *queries;
    const double *bounds;
    const uint32_t *tags, *query_tags; /* NULL, or: a lane with the query's own tag is left out */
    bool only_nearest;                 /* so are those that are farther than another */
    bool wraps;                        /* a periodic wall may be within a query's bound */
    uint32_t near[LANES];
    _Alignas(64) double keys[LANES][LANES];
} LaneScan;

typedef struct DistanceKernels {
    /* The lanes below `count` whose key to `point` is at most `bound`; `keys` gets those keys. */
    uint32_t (*near_point)(const Space *space, const double *lanes, size_t count,
                           const double *point, double bound, double *keys);
    /* The same for the `active` queries of a scan. Returns those that have any lane near. */
    uint32_t (*near_points)(const Space *space, LaneScan *scan, uint32_t active);
    /* The `active` lanes within their own bound of a box: `width` lows, then highs. */
    uint32_t (*near_box)(const Space *space, const double *lanes, uint32_t active,
                         const double *box, const double *bounds, bool wraps);
    /* Whether all values are in range. Unless `to` is NULL, copies them there with -0 as +0. */
    bool (*copy_in_range)(const double *from, size_t count, double *to);
} DistanceKernels;

extern const DistanceKernels distance_kernels_portable, distance_kernels_avx2,
    distance_kernels_avx512;

static inline uint32_t first_lanes(size_t count) {
    return (uint32_t)((UINT64_C(1) << count) - 1);
}

static inline void lane_store(double *lanes, size_t lane, const double *point, size_t dim) {
    for (size_t axis = 0; axis < dim; axis++)
        lanes[axis * LANES + lane] = point[axis];
}

static inline void lane_load(const double *lanes, size_t lane, double *point, size_t dim) {
    for (size_t axis = 0; axis < dim; axis++)
        point[axis] = lanes[axis * LANES + lane];
}
