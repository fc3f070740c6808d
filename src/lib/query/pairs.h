/* The pairs of fixed sets: within one index, or from one to another, which is `against`. */
#pragma once

#include "geometry/collector.h"
#include "query/pair_buffer.h"

/* Whole nodes that lie within the limit are added at once. `against` may be a tree that has
 * changed. */
bool count_pairs(Context *context, const Tree *tree, const Tree *against, double limit,
                 uint64_t *count);

typedef struct PairListener {
    bool (*begin)(void *job, uint64_t count); /* before any pair; false to stop */
    EdgeTaker *take;
    void *job;
} PairListener;

/* In the order of (a, b), in memory that does not grow with their number. */
bool list_pairs(Context *context, const PointIndex *index, const PointIndex *against, double limit,
                PairListener listener);

/* Leaves the least pairs between two indexes in the collector, sorted, with items for ids. */
bool least_pairs_across(Context *context, const PointIndex *index, const PointIndex *against,
                        Collector *collector);
