/* Each point's nearest others, by key and then by item or by id. */
#pragma once

#include "query/hit_order.h"
#include "query/point_index.h"

typedef struct NearestSearch {
    const Tree *targets;
    const Points
        *ids; /* NULL, or the targets' ids, which then break ties in place of their items */
    size_t wanted;
    double limit;
    /* Gets the list of one query, in order. Many threads call it at once. */
    void (*take)(void *job, uint32_t query, const Neighbor *list, size_t count);
    void (*expect)(void *job, uint32_t query); /* optional: its list will come soon */
    void *job;
} NearestSearch;

/* The queries may be the targets. Their tree must have been built at once. */
bool find_nearest(Context *context, const Tree *queries, const NearestSearch *wish);

enum { FEW_NEIGHBORS = 128 };
/* The same for so few neighbours of a few queries, one after another on this thread, and with no
 * allocation. */
void find_few_nearest(const Space *space, const Points *queries, size_t count,
                      const NearestSearch *wish);
