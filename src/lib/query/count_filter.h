/* Keeps points that have no other within a limit out of the tree that counts the pairs within it.
 * It is the tuned engine's filter with a limit that never changes. While it is on, both ends of
 * every such pair are marked, and the tree holds just the marked points.
 *
 * Once too many are marked, it marks the rest a few slots at a time, and then turns itself off. */
#pragma once

#include "store/store.h"
#include "tuned/filter.h"

typedef struct CountFilter {
    Filter filter;
    bool is_on;
    size_t marked_below; /* 0, or while it is turning off: all points below this slot are marked */
} CountFilter;

/* Starts afresh. It is off afterwards if no grid would pay. */
bool count_filter_build(Context *context, CountFilter *self, const Store *store, double limit);
/* Whether the store has grown so fast that only a new grid will do. */
bool count_filter_is_outgrown(const CountFilter *self, const Store *store);
bool count_filter_change(Context *context, CountFilter *self, const Store *store, Selection batch,
                         bool inserts);
/* After a batch of `changed` points: does work in proportion, to grow the grid or to turn off. */
bool count_filter_upkeep(Context *context, CountFilter *self, const Store *store, size_t marked,
                         size_t changed);
void count_filter_free(CountFilter *self);

/* The points that the last of those calls marked, or for a deletion unmarked. */
static inline Selection count_filter_changes(const CountFilter *self) {
    return select_list(self->filter.changed.items, self->filter.changed.count);
}
