/* What keeps the tuned engine free of pauses. Each batch ends with work in proportion to its size,
 * towards a larger grid, better boxes or a wider limit, so that they are ready before they are
 * needed. None of it changes an answer. */
#include "tuned/state.h"

#include <math.h>

/* Takes the widening, or else the migration, about `points` further. It starts from the slots that
 * deletions will reach last, so that no work is spent on points that are about to be deleted. */
static bool advance(Tuned *tuned, double points) {
    Filter *filter = &tuned->filter;
    Points held = store_points(tuned->store);
    Selection all = store_selection(tuned->store);
    bool widens = tuned->phase == PHASE_WIDENING;
    SlotRange occupied = tuned->trend.occupied;
    double slots = points * (double)slots_in(occupied) / (double)max_size(all.count, 1);
    Stride stride = {occupied, (size_t)min_real(ceil(slots), UINT32_MAX), tuned->trend.heading > 0};
    if (!filter_begin(filter, all.span) ||
        !filter_advance(tuned->context, filter, &held, all, stride))
        return false;
    tuned_change_phase(tuned, EVENT_PROGRESS);
    tuned->waste.probes += LAST_LEVEL_COST * filter->changed.count;
    if (!tuned_enter_last_level(tuned, filter_changes(tuned)))
        return false;
    /* The heap's entries were searched within the old limit. */
    if (widens && tuned->phase != PHASE_WIDENING)
        tuned_clear_last_level(tuned, true);
    return true;
}

/* As the set grows, so do the pairs within the limit. The heap knows them, and the grid need not
 * change. */
static bool lower_limit(Tuned *tuned) {
    size_t count = tuned->store->count;
    tuned->sizes.next_lowering = count + count / GROWTH_BETWEEN_LOWERINGS;
    if (tuned->phase == PHASE_WIDENING || tuned->phase == PHASE_HURRYING)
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
    tuned->waste.probes = 0;
    tuned->waste.leaf_scans = tuned->context->leaf_scans;
    Event event = limit > filter->limit ? EVENT_WIDENING_STARTED : EVENT_PROGRESS;
    if (!filter_start_migration(tuned->context, filter, &shape, max_size(size, filter->grid.size),
                                limit, tuned->trend.occupied))
        return false;
    tuned_change_phase(tuned, event);
    return true;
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
    filter_start_widening(space, &tuned->filter, wider, tuned->trend.occupied);
    tuned_change_phase(tuned, EVENT_WIDENING_STARTED);
    return true;
}

static bool may_widen_gradually(const Tuned *tuned, size_t points_an_update) {
    return tuned->filter.grid.shape.axes <= MOST_AXES_TO_WIDEN &&
           points_an_update * tuned->budget.updates > tuned->store->count;
}

static bool touch_ahead(Tuned *tuned) {
    Grid *grid = &tuned->filter.grid;
    double capacity = (double)grid_capacity(grid);
    double share = 1 - PARTS_OF_A_GRIDS_LIFE * (1 - (double)tuned->store->count / capacity);
    size_t next = grid_size_for(grid_capacity(grid), true);
    return share <= 0 || tuned->inserted <= tuned->removed || tuned->sizes.goal ||
           grid_touch(tuned->context, grid,
                      grid->size + (size_t)(min_real(share, 1) * (double)(next - grid->size)));
}

static bool is_worth_reshaping(const Tuned *tuned) {
    return tuned->inserted && tuned_has_wasted(tuned, WASTE_FOR_MIGRATION) &&
           (double)tuned->sites.points <
               MARKS_FOR_REBUILD *
                   pairs_worth_keeping(tuned->store->count, tuned->context->space.dim, 1);
}

static bool plan_ahead(Tuned *tuned) {
    size_t count = tuned->store->count;
    if (tuned->wanted_limit == 0 && may_widen_gradually(tuned, POINTS_AN_UPDATE_AHEAD)) {
        Shortage shortage = tuned_foresee_shortage(tuned);
        tuned->pace = shortage.pace;
        if (shortage.pace > 0)
            tuned->wanted_limit = limit_for_gain(tuned, shortage.in_window ? LEAST_GAIN : GAIN);
        tuned_change_phase(tuned, EVENT_PROGRESS);
    }
    if (tuned->wanted_limit > 0 && try_widening(tuned, tuned->wanted_limit, BOXES_FOR_MIGRATION))
        return true;
    if (tuned->phase != PHASE_STEADY)
        return true;
    bool outgrown = count > grid_capacity(&tuned->filter.grid);
    if (tuned->wanted_limit > 0)
        return start_migration(tuned, tuned->wanted_limit, outgrown);
    if (!outgrown && count <= tuned->sizes.planned && !is_worth_reshaping(tuned))
        return touch_ahead(tuned);
    pair_budget_lower(&tuned->budget);
    return lower_limit(tuned) && start_migration(tuned, tuned->filter.limit, outgrown);
}

static bool keep_up_filter(Tuned *tuned) {
    size_t inserted = tuned->inserted;
    size_t changed = inserted + tuned->removed;
    if (tuned->store->count >= tuned->sizes.next_lowering && !lower_limit(tuned))
        return false;
    bool ok = true;
    if (tuned->phase == PHASE_WIDENING || tuned->phase == PHASE_HURRYING)
        ok = advance(tuned, tuned->pace * (double)changed);
    else if (tuned->phase == PHASE_MIGRATING && inserted)
        ok = advance(tuned, MIGRATION_PACE * (double)inserted);
    if (!ok || tuned->phase == PHASE_WIDENING)
        return ok;
    return plan_ahead(tuned);
}

bool tuned_upkeep(Tuned *tuned) {
    bool ok = true;
    trend_trim(&tuned->trend, tuned->store, tuned->removed);
    if (has_filter(tuned) && tuned->inserted + tuned->removed)
        ok = keep_up_filter(tuned);
    tuned->inserted = tuned->removed = 0;
    return ok;
}

static bool try_widening_at_once(Tuned *tuned) {
    bool has_shrunk = OVERSIZED_GRID * tuned->store->count < grid_capacity(&tuned->filter.grid);
    return may_widen_gradually(tuned, POINTS_AN_UPDATE_AT_ONCE) &&
           (try_widening(tuned, limit_for_gain(tuned, GAIN), BOXES_FOR_REBUILD) ||
            (has_shrunk && try_widening(tuned, limit_for_gain(tuned, LEAST_GAIN), INFINITY)));
}

bool tuned_widen(Tuned *tuned, bool may_keep_grid) {
    size_t count = tuned->store->count;
    tuned->sizes.goal = 0;
    const Filter *filter = &tuned->filter;
    size_t left = slots_in(slots_in(filter->unprobed) ? filter->unprobed : filter->unmigrated);
    if (may_keep_grid && has_filter(tuned) &&
        (tuned->phase == PHASE_WIDENING ? 2 * left <= slots_in(tuned->trend.occupied)
                                        : try_widening_at_once(tuned)))
        return advance(tuned, (double)count + 1);
    pair_budget_raise(&tuned->budget, count, tuned->context->space.dim);
    return tuned_rebuild(tuned, NULL);
}
