/* The first level of the tuned engine, of the `auto` algorithm and of a set's count: it picks out,
 * with a grid, the few points that can belong to a pair whose key is at most `limit`.
 *
 * Once all its points are placed and probed, both ends of every such pair are marked. Other points
 * may be marked too, and removal unmarks only the point removed.
 *
 * The filter changes its grid and its limit a few slots at a time, and is right throughout.
 *   Migration  Points go from an old shape and size to new ones, in the same buckets. A point is in
 *              the old grid exactly while its slot is in `unmigrated`, and a new point probes both.
 *   Widening   The points in `unprobed` have yet to probe within `wider`, as new points do at once.
 *              When none is left, that becomes the limit. A migration can widen too, with nothing
 *              in `unprobed`: each point then probes the new grid as it enters it. */
#pragma once

#include "tuned/filter_pass.h"

/* Starts afresh with the selected points in a grid of this shape and size, and probes `suspects`:
 * NULL, or a list with an end of every pair within the limit. *worthwhile is false, and the filter
 * freed, if the shape has no axes or too many points get marked. Otherwise `changed` lists the
 * marked ones. */
bool filter_build(Context *context, Filter *filter, const Points *points, Selection selection,
                  const List *suspects, const GridShape *shape, size_t size, bool *worthwhile);

/* Starts a batch of items below `span`. */
bool filter_begin(Filter *filter, size_t span);
bool filter_insert(Context *context, Filter *filter, const Points *points, Selection batch);
bool filter_remove(Context *context, Filter *filter, const Points *points, Selection batch);
/* Marks the selected items from index `first` on, whatever is near them. */
void filter_mark(Context *context, Filter *filter, const Points *points, Selection selection,
                 size_t first);

/* No migration or widening may be under way. `size` is at least the present one, and `shape` is for
 * `limit`, which is the present one or wider. `slots` has all points, here and below. */
bool filter_start_migration(Context *context, Filter *filter, const GridShape *shape, size_t size,
                            double limit, SlotRange slots);
/* No widening may be under way for these two. The reach of `wider` is filter_most_reach at most. */
void filter_start_widening(const Space *space, Filter *filter, double wider, SlotRange slots);
void filter_lower_limit(const Space *space, Filter *filter, double limit);
double filter_most_reach(const Filter *filter);

typedef struct Stride {
    SlotRange occupied; /* has all points */
    size_t slots;
    bool downwards;
} Stride;

/* Takes the widening, or else the migration, one stride further. `all` selects every point, and the
 * grid must hold just those. New marks are appended to `changed`. */
bool filter_advance(Context *context, Filter *filter, const Points *points, Selection all,
                    Stride stride);

/* Appends the marked items. */
bool filter_list_marked(Context *context, const Filter *filter, List *list);
void filter_free(Filter *filter);
bool filter_check(Context *context, const Filter *filter, const Points *points, Selection all,
                  size_t expected_marks, const char **problem);
