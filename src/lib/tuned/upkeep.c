/* What keeps the tuned engine free of pauses. Each batch ends with work in proportion to its size,
 * towards a larger grid, better boxes or a wider limit, so that they are ready before they are
 * needed. None of it changes an answer. */
#include "tuned/state.h"

#include <math.h>

/* Points that migrate for each that is inserted. */
enum { MIGRATION_PACE = 3 };
/* A wider limit has about so many times as many pairs. */
enum { GAIN = 32, LEAST_GAIN = 8 };
/* If a probe would look in more boxes, a migration to larger ones costs less, or a rebuild does. */
enum { BOXES_FOR_MIGRATION = 4, BOXES_FOR_REBUILD = 2 };

static bool is_migrating(const Tuned *tuned) {
    return slots_in(tuned->filter.unmigrated);
}

static bool is_widening(const Tuned *tuned) {
    return tuned->filter.wider > 0;
}

/* Takes the widening, or else the migration, about `points` further. It goes to meet the deletions,
 * so that no work is spent on points that are about to leave. */
static bool advance(Tuned *tuned, double points) {
    Filter *filter = &tuned->filter;
    Points held = store_points(tuned->store);
    Selection all = store_selection(tuned->store);
    bool widens = is_widening(tuned);
    SlotRange occupied = tuned->trend.occupied;
    double slots = points * (double)slots_in(occupied) / (double)max_size(all.count, 1);
    Stride stride = {occupied, (size_t)min_real(ceil(slots), UINT32_MAX), tuned->trend.heading > 0};
    if (!filter_begin(filter, all.span) ||
        !filter_advance(tuned->context, filter, &held, all, stride))
        return false;
    tuned->waste += LAST_LEVEL_COST * filter->changed.count;
    if (!tuned_enter_last_level(tuned, filter_changes(tuned)))
        return false;
    /* The heap's entries were searched within the old limit. */
    if (widens && !is_widening(tuned))
        tuned_clear_last_level(tuned, true);
    return true;
}

/* As the set grows, so do the pairs within the limit. The heap knows them, and the grid need not
 * change. */
static bool lower_limit(Tuned *tuned) {
    size_t count = tuned->store->count;
    tuned->next_lowering = count + count / 4;
    if (is_widening(tuned) || tuned->wanted_limit > 0)
        return true;
    Points points = sites_points(&tuned->sites);
    size_t pairs = (size_t)min_real(tuned_pairs_at(tuned, count), UINT32_MAX);
    double limit = tuned->last.limit;
    if (!last_level_key_at(tuned->context, &tuned->last, &points, pairs, &limit))
        return false;
    /* Equal points with different labels are pairs at 0, and no grid has boxes of that size. */
    tuned->last.limit = limit > 0 ? limit : tuned->last.limit;
    filter_lower_limit(&tuned->context->space, &tuned->filter, tuned->last.limit);
    return true;
}

/* Sets out for boxes that suit `limit`. Where no grid would pay, the filter is rebuilt, and so
 * dropped. */
static bool start_migration(Tuned *tuned, double limit, bool grows) {
    Filter *filter = &tuned->filter;
    GridShape shape;
    size_t size;
    if (!tuned_choose_grid(tuned, limit, grows, &shape, &size))
        return false;
    if (!shape.axes)
        return tuned_rebuild(tuned, limit > filter->limit ? NULL : &(Selection){0});
    count_rebuild(tuned->context, tuned->store->count);
    tuned->waste = 0;
    if (limit > filter->limit) {
        tuned->budget.updates = 0;
        tuned->wanted_limit = 0;
    }
    tuned->leaf_scans = tuned->context->leaf_scans;
    return filter_start_migration(tuned->context, filter, &shape, max_size(size, filter->grid.size),
                                  limit, tuned->trend.occupied);
}

/* The limit at which about `gain` times as many pairs are expected. */
static double limit_for_gain(const Tuned *tuned, double gain) {
    const Space *space = &tuned->context->space;
    return space_key_at(space, space_distance(space, tuned->filter.limit) *
                                   pow(gain, 1 / (double)tuned->filter.grid.shape.axes));
}

/* False if the boxes leave too little room. */
static bool try_widening(Tuned *tuned, double wanted, double most_boxes) {
    const Space *space = &tuned->context->space;
    /* At the most reach, a probe looks in two boxes on each axis. */
    double share = pow(most_boxes, 1 / (double)tuned->filter.grid.shape.axes) - 1;
    double reach = filter_most_reach(&tuned->filter) * min_real(share, 0.999);
    double wider = min_real(wanted, space_key_at(space, reach));
    if (wider < min_real(wanted, limit_for_gain(tuned, LEAST_GAIN)))
        return false;
    count_rebuild(tuned->context, tuned->store->count);
    tuned->budget.updates = 0;
    tuned->wanted_limit = 0;
    filter_start_widening(space, &tuned->filter, wider, tuned->trend.occupied);
    return true;
}

/* A caller who uses up pairs faster than this needs the larger budget that a rebuild brings. */
static bool may_widen_gradually(const Tuned *tuned, size_t points_an_update) {
    return tuned->filter.grid.shape.axes <= MOST_AXES_TO_WIDEN &&
           points_an_update * tuned->budget.updates > tuned->store->count;
}

/* The memory of the next grid is touched over the last fifth of this one's life. */
static bool touch_ahead(Tuned *tuned) {
    Grid *grid = &tuned->filter.grid;
    double capacity = (double)grid_capacity(grid);
    double share = 5 * (double)tuned->store->count / capacity - 4;
    size_t next = grid_size_for(grid_capacity(grid), true);
    return share <= 0 || tuned->inserted <= tuned->removed || tuned->goal ||
           grid_touch(tuned->context, grid,
                      grid->size + (size_t)(min_real(share, 1) * (double)(next - grid->size)));
}

/* Marks that a needlessly wide limit has left behind only go in a rebuild. */
static bool is_worth_reshaping(const Tuned *tuned) {
    return tuned->inserted && tuned_has_wasted(tuned, 0.5) &&
           (double)tuned->sites.points <
               64 * pairs_worth_keeping(tuned->store->count, tuned->context->space.dim, 1);
}

static bool plan_ahead(Tuned *tuned) {
    size_t count = tuned->store->count;
    if (tuned->wanted_limit == 0 && may_widen_gradually(tuned, 16)) {
        Shortage shortage = tuned_foresee_shortage(tuned);
        tuned->pace = shortage.pace;
        if (shortage.pace > 0)
            tuned->wanted_limit = limit_for_gain(tuned, shortage.in_window ? LEAST_GAIN : GAIN);
    }
    if (tuned->wanted_limit > 0 && try_widening(tuned, tuned->wanted_limit, BOXES_FOR_MIGRATION))
        return true;
    if (is_migrating(tuned))
        return true;
    bool outgrown = count > grid_capacity(&tuned->filter.grid);
    if (tuned->wanted_limit > 0)
        return start_migration(tuned, tuned->wanted_limit, outgrown);
    if (!outgrown && count <= tuned->planned && !is_worth_reshaping(tuned))
        return touch_ahead(tuned);
    pair_budget_lower(&tuned->budget);
    return lower_limit(tuned) && start_migration(tuned, tuned->filter.limit, outgrown);
}

bool tuned_upkeep(Tuned *tuned) {
    size_t inserted = tuned->inserted;
    size_t changed = inserted + tuned->removed;
    bool ok = true;
    trend_trim(&tuned->trend, tuned->store, tuned->removed);
    if (tuned->filtered && changed) {
        ok = tuned->store->count < tuned->next_lowering || lower_limit(tuned);
        if (is_widening(tuned) || (is_migrating(tuned) && tuned->wanted_limit > 0))
            ok = ok && advance(tuned, tuned->pace * (double)changed);
        else if (is_migrating(tuned) && inserted)
            ok = ok && advance(tuned, MIGRATION_PACE * (double)inserted);
        ok = ok && (is_widening(tuned) || plan_ahead(tuned));
    }
    tuned->inserted = tuned->removed = 0;
    return ok;
}

/* A rebuild costs more for each point if it has to give up a grid that has become far too large. */
static bool try_widening_at_once(Tuned *tuned) {
    bool has_shrunk = 8 * tuned->store->count < grid_capacity(&tuned->filter.grid);
    return may_widen_gradually(tuned, 4) &&
           (try_widening(tuned, limit_for_gain(tuned, GAIN), BOXES_FOR_REBUILD) ||
            (has_shrunk && try_widening(tuned, limit_for_gain(tuned, LEAST_GAIN), INFINITY)));
}

bool tuned_widen(Tuned *tuned, bool may_keep_grid) {
    size_t count = tuned->store->count;
    tuned->goal = 0;
    const Filter *filter = &tuned->filter;
    size_t left = slots_in(slots_in(filter->unprobed) ? filter->unprobed : filter->unmigrated);
    if (may_keep_grid && tuned->filtered &&
        (is_widening(tuned) ? 2 * left <= slots_in(tuned->trend.occupied)
                            : try_widening_at_once(tuned)))
        return advance(tuned, (double)count + 1);
    pair_budget_raise(&tuned->budget, count, tuned->context->space.dim);
    return tuned_rebuild(tuned, NULL);
}
