/* The first level of the tuned engine and of the `auto` algorithm: it picks out, with a grid, the
 * few points that can belong to a pair whose key is at most `limit`.
 *
 * Once all its points are placed and probed, both ends of every such pair are marked. Other points
 * may be marked too, and removal unmarks only the point removed. */
#pragma once

#include "index/grid/grid.h"

typedef struct Filter {
    Grid grid;
    double limit;
    bool distinct;        /* pairs at distance 0 need no marks */
    uint64_t *marks;      /* a bit for each item */
    size_t span;          /* every item is below this */
    List changed;         /* items marked or unmarked since filter_begin */
    uint8_t *probe_flags; /* see GridRange */
    uint64_t waste;       /* work since then that a better grid would have saved, in probes */
} Filter;

static inline bool filter_marked(const Filter *filter, uint32_t item) {
    return ATOMIC_LOAD(&filter->marks[item / 64]) >> item % 64 & 1;
}

/* Starts afresh with the selected points, and probes `suspects`: NULL, or a list with an end of
 * every pair within the limit. *worthwhile is false, and the filter freed, if no grid suits the
 * points or too many of them get marked. Otherwise `changed` lists the marked ones. */
bool filter_build(Context *context, Filter *filter, const Points *points, Selection selection,
                  const List *suspects, bool grow, bool *worthwhile);

/* Starts a batch of items below `span`. */
bool filter_begin(Filter *filter, size_t span);
bool filter_insert(Context *context, Filter *filter, const Points *points, Selection batch);
bool filter_remove(Context *context, Filter *filter, const Points *points, Selection batch);

/* Appends the marked items. */
bool filter_list_marked(Context *context, const Filter *filter, List *list);
void filter_free(Filter *filter);
bool filter_check(Context *context, const Filter *filter, const Points *points, Selection all,
                  size_t expected_marks, const char **problem);
