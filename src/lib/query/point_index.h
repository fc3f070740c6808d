/* A fixed set of normalised points in a k-d tree, as every query takes it.
 *
 * Items number the points in the order that breaks the query's ties. Places number them in the
 * tree's order, in which neighbours are near in memory. */
#pragma once

#include "index/kdtree/sweep.h"

typedef struct PointIndex {
    Tree tree;
    size_t count;
    uint32_t *items; /* by place */
} PointIndex;

/* A pair of items. */
typedef struct Edge {
    uint32_t a, b;
    double key;
} Edge;

/* Indexes the listed items, or with `items` NULL the first `count`. The tree copies the points.
 * Call point_index_free even if it fails. */
bool point_index_build(Context *context, PointIndex *index, const Points *points,
                       const uint32_t *items, size_t count);
/* From now on its pairs count as Tree.radii says. The radii are by item, and must stay. */
void point_index_add_radii(Context *context, PointIndex *index, const double *radii, double within);
void point_index_free(PointIndex *index);

/* A sweep from the points of `index` to those of `against`, which may be the same. */
static inline Sweep sweep_of(Context *context, const PointIndex *index, const PointIndex *against,
                             double limit, void *job) {
    return (Sweep){.context = context,
                   .queries = &index->tree,
                   .targets = &against->tree,
                   .limit = limit,
                   .job = job};
}
