/* A dynamic set of sites that answers "which are within `reach` of this one on every axis".
 *
 * As in the paper, it is the grid below 5 dimensions and the k-d tree from 5 up. Sites that a
 * dense box has no room for go to the tree in any dimension, so each site is in exactly one. */
#pragma once

#include "index/grid/grid.h"
#include "index/kdtree/tree_pairs.h"

enum { TREE_FROM_DIM = 5 };

typedef struct Neighbors {
    double reach;
    size_t count;
    size_t planned; /* the count at which the grid is chosen again */
    Grid grid;      /* absent if its size is 0 */
    Tree tree;
    List spilled;
} Neighbors;

/* These two reorder the list. */
bool neighbors_insert(Context *context, Neighbors *index, const Points *points, List *sites);
bool neighbors_remove(Context *context, Neighbors *index, const Points *points, List *sites);

bool neighbors_set_reach(Context *context, Neighbors *index, const Points *points, double reach);
bool neighbors_list(Context *context, const Neighbors *index, List *sites);
void neighbors_free(Neighbors *index);

/* On the calling thread, calls search->found for each of `sites` with each site of the index that
 * is within both the reach and *bound, maybe more than once. The search's tree must be the
 * index's. It stops early if the call is cancelled. */
void neighbors_search(Monitor *monitor, const Neighbors *index, Search *search, const double *bound,
                      const uint32_t *sites, size_t count);

/* Offers the pairs of `sites` with the index's. The collector's limit must be within the reach. */
bool neighbors_collect(Context *context, const Neighbors *index, const Points *points,
                       const List *sites, Collector *collector);

/* The last step of Rabin's algorithm and of the sieve: every site searches its neighbourhood in a
 * grid whose side is the distance of `key`. If that yields too few pairs, the side is doubled. */
bool search_neighborhoods(Context *context, const Points *points, List *sites, double key,
                          Collector *collector);
