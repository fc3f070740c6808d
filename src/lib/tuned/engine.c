/* The tuned engine: a filter over all points, and a last level over the few that it marks. Where
 * no filter helps, the last level has them all. docs/algorithms.md has the argument.
 *
 * The last level holds both ends of every pair within the limit, so a closest pair within the
 * limit is the set's. When it has none, the engine rebuilds with a wider limit. When the work that
 * a better limit or grid might have saved outweighs a rebuild, it rebuilds with a narrower one. */
#include "tuned/engine.h"
#include "store/sites.h"
#include "tuned/filter.h"
#include "tuned/last_level.h"
#include "tuned/pair_budget.h"
#include "tuned/search.h"

/* In probes, for one point. */
enum { REBUILD_COST = 8, LAST_LEVEL_COST = 48, LEAF_COST = 8, LEAST_WASTE = 4096 };

/* Restoring the tree costs a build of the last level, which this many deletions of duplicates have
 * to pay for. */
enum { SITES_PER_DUPLICATE = 32 };

typedef struct Tuned {
    Context *context;
    const Store *store;
    bool filtered;
    Filter filter; /* its limit is the engine's, filtered or not */
    Sites sites;
    LastLevel last;
    bool tree_dropped; /* `last` is empty, since duplicates hold every answer for a long while */
    PairBudget budget;
    uint64_t waste;      /* since the last rebuild, but for searches of the tree */
    uint64_t leaf_scans; /* the context's count after it */
    uint64_t tree_cost;  /* of building the last level and searching trees in it */
} Tuned;

static void clear_last_level(Tuned *tuned, bool tree_dropped) {
    last_level_free(&tuned->last);
    tuned->last.limit = tuned->filter.limit;
    tuned->tree_dropped = tree_dropped;
}

static bool restore_tree(Tuned *tuned) {
    if (!tuned->tree_dropped)
        return true;
    tuned->tree_dropped = false;
    Sites *sites = &tuned->sites;
    Points points = sites_points(sites);
    List all = {0};
    bool ok = !sites->count ||
              (list_selection(tuned->context, &all, sites_selection(sites)) &&
               last_level_insert(tuned->context, &tuned->last, &points, sites->records.high, &all));
    list_free(&all);
    count_rebuild(tuned->context, sites->count);
    tuned->leaf_scans = tuned->context->leaf_scans;
    return ok;
}

static bool follow_sites(Tuned *tuned) {
    Sites *sites = &tuned->sites;
    if (!tuned->tree_dropped &&
        sites->duplicates.size > sites->count / SITES_PER_DUPLICATE + tuned->budget.wanted)
        clear_last_level(tuned, true);
    if (tuned->tree_dropped)
        return true;
    Points points = sites_points(sites);
    return (!sites->left.count ||
            last_level_remove(tuned->context, &tuned->last, &points, &sites->left)) &&
           (!sites->joined.count || last_level_insert(tuned->context, &tuned->last, &points,
                                                      sites->records.high, &sites->joined));
}

static bool enter_last_level(Tuned *tuned, Selection slots) {
    Points points = store_points(tuned->store);
    return !slots.count || (sites_add(&tuned->sites, &points, slots) && follow_sites(tuned));
}

static Selection filter_changes(const Tuned *tuned) {
    return select_list(tuned->filter.changed.items, tuned->filter.changed.count);
}

/* `unseen` is NULL to search all points afresh. Otherwise it has the points that neither level has
 * seen; the limit then does not grow, so only they and the marked points have to be searched. */
static bool rebuild(Tuned *tuned, const Selection *unseen) {
    Context *context = tuned->context;
    Filter *filter = &tuned->filter;
    Points points = store_points(tuned->store);
    Selection all = store_selection(tuned->store);
    count_rebuild(context, all.count);
    uint64_t leaf_scans = context->leaf_scans;
    double limit;
    bool was_filtered = tuned->filtered;
    bool narrowing = unseen && was_filtered;
    List suspects = {0};
    bool ok = guess_limit(context, &points, all,
                          pair_budget_size(&tuned->budget, all.count, points.dim), &limit) &&
              (!narrowing || (list_selection(context, &suspects, *unseen) &&
                              filter_list_marked(context, filter, &suspects)));
    if (ok) {
        filter->limit = unseen ? min_real(limit, filter->limit) : limit;
        ok = filter_build(context, filter, &points, all, narrowing ? &suspects : NULL, true,
                          &tuned->filtered);
    }
    list_free(&suspects);
    if (!ok)
        return false;
    bool keeps_last_level = unseen && !was_filtered && !tuned->filtered;
    if (!keeps_last_level) {
        sites_free(&tuned->sites);
        clear_last_level(tuned, false);
    }
    tuned->last.limit = filter->limit;
    ok = enter_last_level(tuned, tuned->filtered    ? filter_changes(tuned)
                                 : keeps_last_level ? *unseen
                                                    : all);
    tuned->waste = 0;
    tuned->leaf_scans = context->leaf_scans;
    tuned->tree_cost =
        LAST_LEVEL_COST * tuned->sites.points + LEAF_COST * (context->leaf_scans - leaf_scans);
    return ok;
}

static bool rebuild_is_due(const Tuned *tuned) {
    return tuned->waste + LEAF_COST * (tuned->context->leaf_scans - tuned->leaf_scans) >
           REBUILD_COST * tuned->store->count + 2 * tuned->tree_cost + LEAST_WASTE;
}

static bool narrow(Tuned *tuned, Selection unseen) {
    pair_budget_lower(&tuned->budget);
    return rebuild(tuned, &unseen);
}

static bool insert(void *engine, Selection slots) {
    Tuned *tuned = engine;
    size_t count = tuned->store->count;
    tuned->budget.updates += slots.count;
    if (3 * slots.count > 2 * count)
        return rebuild(tuned, NULL);
    if (!tuned->filtered) {
        tuned->waste += LAST_LEVEL_COST * slots.count;
        return rebuild_is_due(tuned) ? narrow(tuned, slots) : enter_last_level(tuned, slots);
    }
    if (count > grid_capacity(&tuned->filter.grid))
        return narrow(tuned, slots);
    Points points = store_points(tuned->store);
    if (!filter_begin(&tuned->filter, tuned->store->slots.high) ||
        !filter_insert(tuned->context, &tuned->filter, &points, slots))
        return false;
    tuned->context->moved_points += tuned->filter.changed.count;
    tuned->waste += tuned->filter.waste + LAST_LEVEL_COST * tuned->filter.changed.count;
    return rebuild_is_due(tuned) ? narrow(tuned, select_all(0))
                                 : enter_last_level(tuned, filter_changes(tuned));
}

static bool remove_slots(void *engine, Selection slots) {
    Tuned *tuned = engine;
    Points points = store_points(tuned->store);
    tuned->budget.updates += slots.count;
    if (tuned->filtered) {
        if (!filter_begin(&tuned->filter, 0) ||
            !filter_remove(tuned->context, &tuned->filter, &points, slots))
            return false;
        slots = filter_changes(tuned);
    }
    return !slots.count ||
           (sites_drop(&tuned->sites, &points, slots.list, slots.count) && follow_sites(tuned));
}

static bool widen(Tuned *tuned) {
    pair_budget_raise(&tuned->budget, tuned->store->count, tuned->context->space.dim);
    return rebuild(tuned, NULL);
}

static bool closest(void *engine, Pair *pair) {
    Tuned *tuned = engine;
    for (;;) {
        Points points = sites_points(&tuned->sites);
        Pair apart = NO_PAIR;
        if (!tuned->sites.duplicates.size &&
            !(restore_tree(tuned) &&
              last_level_closest(tuned->context, &tuned->last, &points, &apart)))
            return false;
        *pair = sites_closest(&tuned->sites, apart);
        if (pair_exists(*pair) || isinf(tuned->filter.limit))
            return true;
        if (!widen(tuned))
            return false;
    }
}

static bool search_last_level(void *engine, Collector *collector) {
    Tuned *tuned = engine;
    Points points = sites_points(&tuned->sites);
    return restore_tree(tuned) &&
           last_level_collect(tuned->context, &tuned->last, &points, collector);
}

static bool collect(void *engine, Collector *collector) {
    Tuned *tuned = engine;
    pair_budget_request(&tuned->budget, collector->wanted);
    for (;;) {
        collector_restart(collector, tuned->filter.limit);
        if (!sites_collect(&tuned->sites, search_last_level, tuned, collector))
            return false;
        if (collector_full(collector) || isinf(tuned->filter.limit))
            return true;
        if (!widen(tuned))
            return false;
    }
}

static bool check(void *engine, const char **problem) {
    Tuned *tuned = engine;
    Points points = sites_points(&tuned->sites);
    if ((*problem = sites_check(&tuned->sites)) ||
        (*problem = last_level_check(tuned->context, &tuned->last, &points)))
        return true;
    if (tree_size(&tuned->last.tree) != (tuned->tree_dropped ? 0 : tuned->sites.count))
        *problem = "the last level's tree and its sites differ";
    else if (!tuned->filtered && tuned->sites.points != tuned->store->count)
        *problem = "with no filter, the last level lacks some points";
    if (*problem || !tuned->filtered)
        return true;
    points = store_points(tuned->store);
    return filter_check(tuned->context, &tuned->filter, &points, store_selection(tuned->store),
                        tuned->sites.points, problem);
}

static Shape shape(const void *engine) {
    const Tuned *tuned = engine;
    return (Shape){1U + tuned->filtered,
                   tuned->sites.points + (tuned->filtered ? tuned->store->count : 0)};
}

static void *create(const Store *store, bool distinct) {
    Tuned *tuned = NULL;
    if (RESERVE(tuned, 1))
        *tuned = (Tuned){.context = store->context,
                         .store = store,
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

const EngineKind tuned_engine = {create,  destroy, insert, remove_slots,
                                 closest, collect, check,  shape};
