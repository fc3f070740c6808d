/* The tuned engine: a filter over all points, and a last level over the few that it marks. Where
 * no filter helps, the last level has them all. docs/algorithms.md has the argument.
 *
 * The last level holds both ends of every pair within the limit, so a closest pair within the
 * limit is the set's. When it has none, the limit is widened. When the work that a better limit or
 * grid might have saved outweighs a rebuild, the engine rebuilds with a narrower one. */
#include "tuned/engine.h"

#include "tuned/state.h"

/* A full grid is rebuilt at once if the set is no more than this many batches. */
enum { BATCHES_IN_A_REBUILD = 3 };

static bool narrow(Tuned *tuned, Selection unseen) {
    pair_budget_lower(&tuned->budget);
    return tuned_rebuild(tuned, &unseen);
}

static bool insert(void *engine, Selection slots) {
    Tuned *tuned = engine;
    size_t count = tuned->store->count;
    tuned->budget.updates += slots.count;
    tuned->inserted += slots.count;
    tuned->turnover.replacements += slots.count;
    tuned->trend.occupied = (SlotRange){0, tuned->store->high};
    tuned->sizes.goal = count > tuned->sizes.goal ? 0 : tuned->sizes.goal;
    if (3 * slots.count > 2 * count)
        return tuned_rebuild(tuned, NULL);
    if (!has_filter(tuned)) {
        tuned->waste.probes += LAST_LEVEL_COST * slots.count;
        return tuned_has_wasted(tuned, 1) ? narrow(tuned, slots)
                                          : tuned_enter_last_level(tuned, slots);
    }
    size_t capacity = grid_capacity(&tuned->filter.grid);
    if (count > capacity &&
        (count <= BATCHES_IN_A_REBUILD * slots.count || count > capacity + capacity / 3))
        return narrow(tuned, slots);
    Points points = store_points(tuned->store);
    if (!filter_begin(&tuned->filter, tuned->store->high) ||
        !filter_insert(tuned->context, &tuned->filter, &points, slots))
        return false;
    tuned->context->moved_points += tuned->filter.changed.count;
    uint64_t waste = tuned->filter.waste + LAST_LEVEL_COST * tuned->filter.changed.count;
    /* The next few batches are likely to waste as much again. */
    tuned->waste.probes += 4 * waste;
    if (tuned_has_wasted(tuned, 1))
        return narrow(tuned, select_all(0));
    tuned->waste.probes -= 3 * waste;
    return tuned_enter_last_level(tuned, filter_changes(tuned));
}

static bool remove_slots(void *engine, Selection slots) {
    Tuned *tuned = engine;
    Points points = store_points(tuned->store);
    tuned->budget.updates += slots.count;
    tuned->removed += slots.count;
    tuned->turnover.uncounted += slots.count;
    trend_follow(&tuned->trend, tuned->store, slots);
    if (has_filter(tuned)) {
        if (!filter_begin(&tuned->filter, 0) ||
            !filter_remove(tuned->context, &tuned->filter, &points, slots))
            return false;
        slots = filter_changes(tuned);
    }
    tuned->turnover.lost_marks |= slots.count > 0;
    return !slots.count || (sites_drop(&tuned->sites, &points, slots.list, slots.count) &&
                            tuned_follow_sites(tuned));
}

static bool closest(void *engine, Pair *pair) {
    Tuned *tuned = engine;
    if (!tuned_upkeep(tuned))
        return false;
    for (bool first = true;; first = false) {
        Points points = sites_points(&tuned->sites);
        Pair apart = NO_PAIR;
        if (!tuned->sites.duplicates.size &&
            !(tuned_restore_tree(tuned) &&
              last_level_closest(tuned->context, &tuned->last, &points, &apart)))
            return false;
        *pair = sites_closest(&tuned->sites, apart);
        if (pair_exists(*pair) || isinf(tuned->filter.limit))
            return tuned_look_ahead(tuned, *pair);
        if (!tuned_widen(tuned, first))
            return false;
    }
}

static bool search_last_level(void *engine, Collector *collector) {
    Tuned *tuned = engine;
    Points points = sites_points(&tuned->sites);
    return tuned_restore_tree(tuned) &&
           last_level_collect(tuned->context, &tuned->last, &points, collector);
}

static bool collect(void *engine, Collector *collector) {
    Tuned *tuned = engine;
    bool asks_for_more = collector->wanted > tuned->budget.wanted;
    pair_budget_request(&tuned->budget, collector->wanted);
    for (bool first = !asks_for_more;; first = false) {
        collector_restart(collector, tuned->filter.limit);
        if (!sites_collect(&tuned->sites, search_last_level, tuned, collector))
            return false;
        if (collector_full(collector) || isinf(tuned->filter.limit))
            return true;
        size_t goal = tuned->sizes.goal;
        if (!tuned_widen(tuned, first))
            return false;
        tuned->sizes.goal = asks_for_more ? goal : 0;
    }
}

static bool reserve(void *engine) {
    Tuned *tuned = engine;
    tuned->sizes.goal = tuned->store->reserved;
    size_t size = grid_size_for(tuned->sizes.goal, false);
    /* In more dimensions than a grid has axes, it is seldom used. */
    if (has_filter(tuned) || (!tuned->store->count && tuned->context->space.dim <= MAX_GRID_AXES))
        if (!grid_touch(tuned->context, &tuned->filter.grid, size))
            return false;
    return !has_filter(tuned) || size <= tuned->filter.grid.size || narrow(tuned, select_all(0));
}

static bool check(void *engine, const char **problem) {
    Tuned *tuned = engine;
    Points points = sites_points(&tuned->sites);
    if ((*problem = sites_check(&tuned->sites)) ||
        (*problem = last_level_check(tuned->context, &tuned->last, &points)))
        return true;
    if (tree_size(&tuned->last.tree) != (tuned->tree_dropped ? 0 : tuned->sites.count))
        *problem = "the last level's tree and its sites differ";
    else if (!has_filter(tuned) && tuned->sites.points != tuned->store->count)
        *problem = "with no filter, the last level lacks some points";
    if (*problem || !has_filter(tuned))
        return true;
    points = store_points(tuned->store);
    return filter_check(tuned->context, &tuned->filter, &points, store_selection(tuned->store),
                        tuned->sites.points, problem);
}

static Shape shape(const void *engine) {
    const Tuned *tuned = engine;
    return (Shape){1U + has_filter(tuned),
                   tuned->sites.points + (has_filter(tuned) ? tuned->store->count : 0)};
}

static void *create(const Store *store, bool distinct) {
    Tuned *tuned = NULL;
    if (RESERVE(tuned, 1))
        *tuned = (Tuned){.context = store->context,
                         .store = store,
                         .sizes.goal = store->reserved,
                         .filter = {.limit = INFINITY, .distinct = distinct},
                         .sites = {.context = store->context, .distinct = distinct},
                         .last.limit = INFINITY};
    return tuned;
}

static void destroy(void *engine) {
    Tuned *tuned = engine;
    filter_free(&tuned->filter);
    sites_free(&tuned->sites);
    last_level_free(&tuned->last);
    array_free(tuned);
}

const EngineKind tuned_engine = {.create = create,
                                 .destroy = destroy,
                                 .insert = insert,
                                 .remove = remove_slots,
                                 .closest = closest,
                                 .collect = collect,
                                 .check = check,
                                 .shape = shape,
                                 .reserve = reserve};
