/* The state of a filter (filter.h), and one parallel pass of some points over its grid. */
#pragma once

#include "index/grid/grid.h"

typedef struct SlotRange {
    size_t begin, end;
} SlotRange;

static inline size_t slots_in(SlotRange range) {
    return range.end - range.begin;
}

typedef struct Filter {
    Grid grid;
    double limit;
    bool distinct;        /* pairs at distance 0 need no marks */
    uint64_t *marks;      /* a bit for each item */
    size_t span;          /* every item is below this */
    List changed;         /* items marked or unmarked since filter_begin */
    uint8_t *probe_flags; /* see GridRange */
    uint64_t waste;       /* work since then that a better grid would have saved, in probes */

    GridShape old_shape;
    size_t old_size;
    SlotRange unmigrated, unprobed;
    double wider;  /* the limit that a widening leads to, or 0 */
    Visits visits; /* scratch */
    List sides[2]; /* scratch: a batch's points in the new grid, and in the old */
} Filter;

static inline bool filter_marked(const Filter *filter, uint32_t item) {
    return ATOMIC_LOAD(&filter->marks[item / 64]) >> item % 64 & 1;
}

typedef enum Action {
    INSERT, /* PLACE and then PROBE */
    PLACE,
    PROBE,        /* what the last PLACE, of the same points, found necessary */
    PROBE_MUTUAL, /* the same, when all points of the grid probe */
    PROBE_FULLY,
    PROBE_FULLY_MUTUAL,
    MIGRATE, /* places points that have nothing to probe */
    REMOVE,
    LIFT /* removes points that will be placed again, and so keeps their marks */
} Action;

typedef struct Pass {
    Context *context;
    Filter *filter;
    const Points *points;
    Selection selection;
    Action action;
    bool in_old_grid;
    size_t first;      /* the index at which the pass starts */
    size_t most_marks; /* past this, the pass gives up */
} Pass;

/* The key within which probes mark. */
static inline double marking_limit(const Filter *filter) {
    return max_real(filter->wider, filter->limit);
}

/* Appends the items that it marks or unmarks to `changed`. */
bool run_pass(Pass pass, Action action);
/* The same for marks that need no reason. The pass's action plays no part. */
void mark_all(Pass pass);
