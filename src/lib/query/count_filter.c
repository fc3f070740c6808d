#include "query/count_filter.h"

#include "tuned/policy.h"

enum {
    /* With more than one point in so many marked, the grid costs more than it saves the tree. */
    POINTS_A_MARK = 4,
    /* Points that are marked for each that a batch changes, while the filter turns off. */
    MARKING_PACE = 4
};

/* The limit stays as the set doubles, so the pairs within it are held to no budget. */
static bool choose_shape(Context *context, const Store *store, double limit, GridShape *shape) {
    Points points = store_points(store);
    double reach = space_reach(&context->space, limit);
    shape->axes = 0;
    return limit == 0 || reach < MIN_MAGNITUDE ||
           grid_shape_choose(context, &points, store_selection(store), reach,
                             &(Growth){2, INFINITY}, shape);
}

bool count_filter_build(Context *context, CountFilter *self, const Store *store, double limit) {
    Points points = store_points(store);
    GridShape shape;
    self->filter.limit = limit;
    self->filter.distinct = context->space.distinct;
    self->marked_below = 0;
    return choose_shape(context, store, limit, &shape) &&
           filter_build(context, &self->filter, &points, store_selection(store), NULL, &shape,
                        grid_size_for(store->count, true), &self->is_on);
}

bool count_filter_is_outgrown(const CountFilter *self, const Store *store) {
    return store->count > grid_capacity(&self->filter.grid) / 3 * 4;
}

bool count_filter_change(Context *context, CountFilter *self, const Store *store, Selection batch,
                         bool inserts) {
    Filter *filter = &self->filter;
    Points points = store_points(store);
    if (!filter_begin(filter, store->high))
        return false;
    if (!inserts)
        return filter_remove(context, filter, &points, batch);
    if (self->marked_below)
        filter_mark(context, filter, &points, batch, 0);
    return filter_insert(context, filter, &points, batch);
}

/* The slots that hold about so many points. */
static size_t slots_for(const Store *store, size_t points) {
    return points * (store->high / (store->count + 1) + 1);
}

static void mark_further(Context *context, CountFilter *self, const Store *store, size_t changed) {
    Points points = store_points(store);
    Selection some = store_selection(store);
    size_t first = min_size(self->marked_below, store->high);
    some.span = min_size(first + slots_for(store, MARKING_PACE * changed), store->high);
    filter_mark(context, &self->filter, &points, some, first);
    self->marked_below = some.span;
    self->is_on = some.span < store->high;
}

bool count_filter_upkeep(Context *context, CountFilter *self, const Store *store, size_t marked,
                         size_t changed) {
    Filter *filter = &self->filter;
    Points points = store_points(store);
    SlotRange slots = {0, store->high};
    if (!filter_begin(filter, store->high))
        return false;
    if (!self->marked_below && POINTS_A_MARK * marked <= store->count) {
        Stride stride = {.occupied = slots, .slots = slots_for(store, MIGRATION_PACE * changed)};
        if (slots_in(filter->unmigrated))
            return filter_advance(context, filter, &points, store_selection(store), stride);
        if (store->count <= grid_capacity(&filter->grid))
            return true;
        GridShape shape;
        if (!choose_shape(context, store, filter->limit, &shape))
            return false;
        if (shape.axes)
            return filter_start_migration(context, filter, &shape,
                                          grid_size_for(store->count, true), filter->limit, slots);
    }
    mark_further(context, self, store, changed);
    return true;
}

void count_filter_free(CountFilter *self) {
    filter_free(&self->filter);
    self->is_on = false;
}
