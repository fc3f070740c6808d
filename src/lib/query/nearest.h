/* Each point's nearest others, by key and then by item. */
#pragma once

#include "query/point_index.h"

typedef struct Neighbor {
    double key;
    uint32_t item; /* NO_ITEM: there are no more */
} Neighbor;

typedef struct NeighborListener {
    /* Gets the lists of `count` points, each of `wanted` in order. Many threads call it at once. */
    void (*take)(void *job, const uint32_t *items, size_t count, const Neighbor *lists,
                 size_t wanted);
    void *job;
} NeighborListener;

bool find_nearest(Context *context, const PointIndex *index, const PointIndex *against,
                  size_t wanted, double limit, NeighborListener listener);
