/* What keeps the tuned engine free of pauses. Each batch ends with work in proportion to its size,
 * towards a larger grid, better boxes or a wider limit, so that they are ready before they are
 * needed. None of it changes an answer. */
#include "tuned/state.h"

#include <math.h>

/* Points that migrate for each that is inserted, and that probe again for each that is changed. */
enum { MIGRATION_PACE = 3, WIDENING_PACE = 2 };
/* The limit is widened when this many spare pairs are left, to where it has about GAIN times as
 * many. */
enum { FEW_PAIRS = 8, GAIN = 12, LEAST_GAIN = 3 };
/* With more axes, probing within a wider limit costs several times what a rebuild in new boxes
 * does. */
enum { MOST_AXES_TO_WIDEN = 4 };
/* Fewer deletions do not pay for a count of the pairs. */
enum { DELETIONS_BETWEEN_COUNTS = 256 };

static bool is_migrating(const Tuned *tuned) {
    return slots_in(tuned->filter.unmigrated);
}

static bool is_widening(const Tuned *tuned) {
    return slots_in(tuned->filter.unprobed);
}

/* Takes the widening, or else the migration, about `points` further. */
static bool advance(Tuned *tuned, size_t points) {
    Filter *filter = &tuned->filter;
    Points held = store_points(tuned->store);
    Selection all = store_selection(tuned->store);
    bool widens = is_widening(tuned);
    double slots = (double)points * (double)all.span / (double)max_size(all.count, 1);
    if (!filter_begin(filter, all.span) ||
        !filter_advance(tuned->context, filter, &held, all,
                        (size_t)min_real(ceil(slots), UINT32_MAX)))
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
    size_t pairs =
        (size_t)min_real(pair_budget_size(&tuned->budget, count, points.dim), UINT32_MAX);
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
    tuned->leaf_scans = tuned->context->leaf_scans;
    return filter_start_migration(tuned->context, filter, &shape, max_size(size, filter->grid.size),
                                  tuned->store->high);
}

/* The limit at which about `gain` times as many pairs are expected. */
static double limit_for_gain(const Tuned *tuned, double gain) {
    const Space *space = &tuned->context->space;
    return space_key_at(space, space_distance(space, tuned->filter.limit) *
                                   pow(gain, 1 / (double)tuned->filter.grid.shape.axes));
}

static double widest_limit(const Tuned *tuned) {
    return space_key_at(&tuned->context->space, filter_most_reach(&tuned->filter) * 0.999);
}

/* False if the boxes leave too little room. */
static bool try_widening(Tuned *tuned) {
    double wider = min_real(limit_for_gain(tuned, GAIN), widest_limit(tuned));
    if (wider < limit_for_gain(tuned, LEAST_GAIN))
        return false;
    count_rebuild(tuned->context, tuned->store->count);
    tuned->budget.updates = 0;
    tuned->wanted_limit = 0;
    filter_start_widening(&tuned->context->space, &tuned->filter, wider, tuned->store->high);
    return true;
}

/* A caller who uses up pairs faster than this needs the larger budget that a rebuild brings. */
static bool may_widen_in_place(const Tuned *tuned, size_t points_an_update) {
    return tuned->filter.grid.shape.axes <= MOST_AXES_TO_WIDEN &&
           points_an_update * tuned->budget.updates > tuned->store->count;
}

static bool is_short_of_pairs(Tuned *tuned) {
    if (!tuned->lost_marks || tuned->uncounted < DELETIONS_BETWEEN_COUNTS ||
        tuned->sites.duplicates.size || tuned->tree_dropped || !may_widen_in_place(tuned, 16))
        return false;
    tuned->uncounted = 0;
    tuned->lost_marks = false;
    Points points = sites_points(&tuned->sites);
    size_t enough = FEW_PAIRS + 3 * tuned->budget.wanted / 2;
    return last_level_count_pairs(tuned->context, &tuned->last, &points, enough) < enough;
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
    return tuned_has_wasted(tuned, 0.5) &&
           (double)tuned->sites.points <
               16 * pairs_worth_keeping(tuned->store->count, tuned->context->space.dim, 1);
}

static bool plan_ahead(Tuned *tuned) {
    size_t count = tuned->store->count;
    if (tuned->wanted_limit == 0 && is_short_of_pairs(tuned))
        tuned->wanted_limit = limit_for_gain(tuned, GAIN);
    if (tuned->wanted_limit > 0 && try_widening(tuned))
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
    if (tuned->filtered && changed) {
        ok = tuned->store->count < tuned->next_lowering || lower_limit(tuned);
        if (is_widening(tuned))
            ok = ok && advance(tuned, WIDENING_PACE * changed);
        else if (is_migrating(tuned) && (inserted || tuned->wanted_limit > 0))
            ok = ok && advance(tuned, tuned->wanted_limit > 0 ? WIDENING_PACE * changed
                                                              : MIGRATION_PACE * inserted);
        ok = ok && (is_widening(tuned) || plan_ahead(tuned));
    }
    tuned->inserted = tuned->removed = 0;
    return ok;
}

bool tuned_widen(Tuned *tuned, bool may_keep_grid) {
    size_t count = tuned->store->count;
    tuned->goal = 0;
    if (may_keep_grid && tuned->filtered &&
        (is_widening(tuned) || (may_widen_in_place(tuned, 4) && try_widening(tuned))))
        return advance(tuned, UINT32_MAX);
    pair_budget_raise(&tuned->budget, count, tuned->context->space.dim);
    return tuned_rebuild(tuned, NULL);
}
