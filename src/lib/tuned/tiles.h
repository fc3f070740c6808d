/* The search for points that fill so many dimensions that a tree prunes little. It cuts them into
 * strips along one axis and sorts each along another. It bounds each pair within reach on those two
 * from below, in float32 and over only the most varied axes, and computes exactly the few pairs
 * that this does not rule out. Euclidean, open space of two dimensions or more. */
#pragma once

#include "geometry/collector.h"
#include "index/context.h"

typedef struct TilePlan {
    size_t sorted_axes[2]; /* across the strips, and along them */
    double aspect;         /* the spread of the second over that of the first */
    size_t axes;           /* that the bound uses */
    size_t order[MAX_DIM]; /* those first */
    double centre[MAX_DIM];
    double scale;       /* brings centred coordinates into [-1, 1] */
    double nanoseconds; /* that the search is expected to take on one thread */
} TilePlan;

/* For pairs whose key is at most `limit`. */
bool tiles_plan(Context *context, const Points *points, const List *sites, double limit,
                TilePlan *plan);
/* Leaves the least pairs in the collector, sorted, and reorders the list. */
bool tiles_search(Context *context, const Points *points, List *sites, const TilePlan *plan,
                  Collector *collector);
