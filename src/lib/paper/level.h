/* One level of the sparse partition (paper, section 2): S_i with its pivot and its boxes.
 *
 * Two sites are neighbours if their boxes, of side d_i / 6k, touch. The test is guarded by the
 * sites' own distance, so whatever rounding does to box numbers, sites within one side of each
 * other on every axis are neighbours, and neighbours are within two. */
#pragma once

#include "paper/neighbors.h"

typedef struct Level {
    Neighbors index; /* S_i */
    Match pivot;     /* p_i is its item, q_i its partner, and d_i the distance of its pair */
    double side;
} Level;

bool level_neighbors(const Space *space, double side, const double *x, const double *y);

/* The least pair of `site` with one of `others`, or NO_PAIR. */
bool least_pair_with(Context *context, const Points *points, uint32_t site, const List *others,
                     Match *least);

/* Draws a pivot from `sites`, two or more, and makes them the level. `held` says that the level's
 * index has exactly these sites already. */
bool level_build(Context *context, Level *level, const Points *points, List *sites, bool held);

/* Sets non_sparse[site] for those of `sites` that have a neighbour in the level; clears it for the
 * rest. */
bool level_find_non_sparse(Context *context, const Level *level, const Points *points,
                           const List *sites, uint8_t *non_sparse);

/* Appends to `found` the level's neighbours of `sites` that `claim` accepts. It passes over tight
 * groups, in which no site is sparse, so a site costs about 3^k calls at most. `claim` runs on many
 * threads and must accept a site only once. */
bool level_find_sparse(Context *context, const Level *level, const Points *points,
                       const List *sites, ItemTest *claim, void *job, List *found);
