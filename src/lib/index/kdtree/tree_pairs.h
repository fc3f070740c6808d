/* The least pairs of a k-d tree's points, into heap entries or a collector. */
#pragma once

#include "geometry/collector.h"
#include "index/heap/heap.h"
#include "index/kdtree/tree_search.h"

/* Lowers each entry to the least pair of its item with a point of the tree, if that ranks before
 * the pair it has. */
bool tree_improve(Context *context, const Tree *tree, const Points *points, Match *entries,
                  size_t count);

/* A search that offers what it finds to a collector. */
typedef struct CollectingSearch {
    Search search;
    Collector *collector;
    Pair threshold;
    bool from_both_ends; /* each pair will be found twice, so only one end offers it */
    size_t held, room;   /* where many pairs are wanted, they are offered several at a time */
    Match matches[64];
} CollectingSearch;

void collecting_search_open(CollectingSearch *collecting, const Context *context, const Tree *tree,
                            const Points *points, Collector *collector);

static inline void collecting_search_add(CollectingSearch *collecting, uint32_t item) {
    search_add(&collecting->search, item, collecting->threshold.key);
}

/* Runs the queries that are left, and offers all that was found. */
void collecting_search_close(CollectingSearch *collecting);

/* Offers the pairs of these items with the points of the tree. `all` says that the items are those
 * points. */
bool tree_collect(Context *context, const Tree *tree, const Points *points, const uint32_t *items,
                  size_t count, bool all, Collector *collector);

/* Offers the least pairs among the points of `trees`, given a heap in which every such pair has an
 * end whose entry ranks no later than the pair. Only the top of the heap is searched from. */
bool heap_collect(Context *context, const Heap *heap, const Tree *const *trees, size_t tree_count,
                  const Points *points, Collector *collector);
