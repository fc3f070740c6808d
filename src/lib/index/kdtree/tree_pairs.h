/* The least pairs of a k-d tree's points, into heap entries or a collector. */
#pragma once

#include "geometry/collector.h"
#include "index/heap/heap.h"
#include "index/kdtree/tree_search.h"

/* Lowers each entry to the least pair of its item with a point of the tree, if that ranks before
 * the pair it has. */
bool tree_improve(Context *context, const Tree *tree, const Points *points, Match *entries,
                  size_t count);

/* One thread's pairs on their way to a collector. Where many are wanted, they go several at a time,
 * and get their ids only then. */
typedef struct Offers {
    Collector *collector;
    const Points *points;
    Pair threshold;
    size_t held, room;
    Match matches[64];
} Offers;

/* A search that offers what it finds to a collector. */
typedef struct CollectingSearch {
    Search search;
    Offers offers;
} CollectingSearch;

void collecting_search_open(CollectingSearch *collecting, const Context *context, const Tree *tree,
                            const Points *points, Collector *collector);

static inline void collecting_search_add(CollectingSearch *collecting, uint32_t item) {
    search_add(&collecting->search, item, collecting->offers.threshold.key);
}

/* Runs the queries that are left, and offers all that was found. */
void collecting_search_close(CollectingSearch *collecting);

/* Offers the pairs of these items with the points of the tree. */
bool tree_collect(Context *context, const Tree *tree, const Points *points, const uint32_t *items,
                  size_t count, Collector *collector);
/* Offers the pairs among the points of a tree that was built at once. `items` lists those. */
bool tree_collect_all(Context *context, const Tree *tree, const Points *points,
                      const uint32_t *items, Collector *collector);

/* Offers the least pairs among the points of `trees`, given a heap in which every such pair has an
 * end whose entry ranks no later than the pair. Only the top of the heap is searched from. */
bool heap_collect(Context *context, const Heap *heap, const Tree *const *trees, size_t tree_count,
                  const Points *points, Collector *collector);
