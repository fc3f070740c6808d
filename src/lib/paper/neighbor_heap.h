/* A heap with the exact nearest neighbour of each site in a tree: H_i of the full structure, and H*
 * of the simplified one.
 *
 * When sites come or go nearby, the caller lists the entries that they affect, and then refreshes
 * those. Each node of the tree bounds the keys of its sites, which is what keeps the first step
 * local. */
#pragma once

#include "index/kdtree/tree_pairs.h"

typedef struct NeighborHeap {
    Tree tree;
    Heap heap;
    Pair ceiling; /* the entry of a site that has no pair before it */
    List dirty;   /* sites whose entries are to be computed again */
} NeighborHeap;

/* What the heaps of one engine share. */
typedef struct HeapScope {
    Context *context;
    Points points;
    size_t span;      /* every site is below this */
    uint8_t *claimed; /* by site: whether it is in a dirty list */
} HeapScope;

/* Appends to `dirty` the sites whose partner is one of `changed`, or that have a closer pair with
 * one of them. */
bool neighbor_heap_find_affected(const HeapScope *scope, NeighborHeap *self, const List *changed);

/* Gives each dirty site its least pair with a site of these trees, and empties `dirty`. */
bool neighbor_heap_refresh(const HeapScope *scope, NeighborHeap *self, const Tree *const *trees,
                           size_t tree_count);

void neighbor_heap_free(NeighborHeap *self);
const char *neighbor_heap_check(const HeapScope *scope, const NeighborHeap *self,
                                const Tree *const *trees, size_t tree_count);
