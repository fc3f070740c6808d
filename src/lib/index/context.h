/* What every index and engine of one set shares: its space, its threads, its generator of random
 * numbers, and the counters of nearpair_stats.
 *
 * In this folder and those that build on it, a function that returns bool returns false only when
 * memory ran out or the call was cancelled. The structure it was changing is then fit only to be
 * freed. */
#pragma once

#include "base/list.h"
#include "base/monitor.h"
#include "base/random.h"
#include "geometry/points.h"

typedef struct Context {
    Space space;
    Isa isa;
    Team team;
    Monitor monitor;
    Random random; /* drawn from outside parallel loops only */
    uint64_t grid_writes, shared_grid_writes;
    uint64_t rebuilds, rebuilt_points, moved_points, heap_steps,
        leaf_scans; /* see nearpair_stats */
} Context;

static inline void count_rebuild(Context *context, size_t points) {
    context->rebuilds++;
    context->rebuilt_points += points;
}

/* Appends the selected items to `list`. */
bool list_selection(Context *context, List *list, Selection selection);
