/* Sorts rows by the regions that need them. A row may go to several, or to none. Within a region,
 * rows keep their order. */
#pragma once

#include "base/parallel.h"
#include "region/regions.h"

#define OWNER_ALONE (-1.0) /* as a halo's width */

typedef struct Route {
    const Regions *regions;
    const Space *space;
    const double *points; /* normalised */
    size_t count;
    double halo_width;
    const double *halo_widths; /* optional, in place of that: one for each row */
    size_t skipped[2];         /* regions from the first and below the second get nothing */
} Route;

typedef struct Picks {
    uint32_t *rows;   /* region after region */
    uint64_t *counts; /* by region */
    size_t total;
    uint32_t *sole_ranks, *near_ranks; /* scratch, as are the cursors */
    uint64_t *cursors;
} Picks;

/* False if memory runs out. */
bool route_rows(Team *team, const Route *route, Picks *picks);
/* The same by the hash of a key, so that equal keys meet. NEARPAIR_NO_ID goes nowhere, unless
 * `takes_all`. */
bool route_by_hash(const uint64_t *keys, size_t count, size_t ranks, bool takes_all, Picks *picks);
void picks_free(Picks *picks);

/* Copies `count` listed rows, each of `words` 8-byte words. */
void gather_rows(Team *team, const uint32_t *rows, size_t count, const void *from, size_t words,
                 void *to);
