/* The pairs of fixed sets: within one index, or from one to another, which is `against`. */
#pragma once

#include "geometry/collector.h"
#include "query/pair_buffer.h"
#include "query/row_search.h"

typedef struct PairListener {
    bool (*begin)(void *job, uint64_t count); /* before any pair; false to stop */
    EdgeTaker *take;
    /* Optional, for a listener with room for all: a long list then comes a row at a time, in any
     * order and from many threads, with the place of the row's first pair. */
    void (*take_row)(void *job, uint64_t place, uint32_t a, const Neighbor *row, size_t count);
    void *job;
    void (*expect)(void *job, uint64_t place, size_t count); /* optional, as in a RowSearch */
} PairListener;

/* In the order of (a, b), in memory that does not grow with their number. `rule` has the limit, and
 * may have floors and a last word with its job. */
bool list_pairs(Context *context, const PointIndex *index, const PointIndex *against,
                RowSearch rule, PairListener listener);

/* Leaves the least pairs between two indexes in the collector, sorted, with items for ids. */
bool least_pairs_across(Context *context, const PointIndex *index, const PointIndex *against,
                        Collector *collector);
