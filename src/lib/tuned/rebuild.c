/* The tuned engine's last level, and its rebuilds of both levels at once. */
#include "tuned/search.h"
#include "tuned/state.h"

#include <math.h>

/* Restoring the tree costs a build of the last level, which this many deletions of duplicates have
 * to pay for. */
enum { SITES_PER_DUPLICATE = 32 };
/* A set shows the density that it will have at size n once it has this many times sqrt(n) points.
 */
enum { ROOTS_FOR_DENSITY = 20 };

void tuned_clear_last_level(Tuned *tuned, bool tree_dropped) {
    last_level_free(&tuned->last);
    tuned->last.limit = tuned->filter.limit;
    tuned->tree_dropped = tree_dropped;
}

bool tuned_restore_tree(Tuned *tuned) {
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
    tuned->waste.leaf_scans = tuned->context->leaf_scans;
    return ok;
}

bool tuned_follow_sites(Tuned *tuned) {
    Sites *sites = &tuned->sites;
    if (!tuned->tree_dropped &&
        sites->duplicates.size > sites->count / SITES_PER_DUPLICATE + tuned->budget.wanted)
        tuned_clear_last_level(tuned, true);
    if (tuned->tree_dropped)
        return true;
    Points points = sites_points(sites);
    return (!sites->left.count ||
            last_level_remove(tuned->context, &tuned->last, &points, &sites->left)) &&
           (!sites->joined.count || last_level_insert(tuned->context, &tuned->last, &points,
                                                      sites->records.high, &sites->joined));
}

bool tuned_enter_last_level(Tuned *tuned, Selection slots) {
    Points points = store_points(tuned->store);
    return !slots.count || (sites_add(&tuned->sites, &points, slots) && tuned_follow_sites(tuned));
}

bool tuned_has_wasted(const Tuned *tuned, double share) {
    return (double)(tuned->waste.probes +
                    LEAF_COST * (tuned->context->leaf_scans - tuned->waste.leaf_scans)) >
           share * (double)(REBUILD_COST * tuned->store->count + 2 * tuned->waste.tree_cost +
                            LEAST_WASTE);
}

bool tuned_choose_grid(Tuned *tuned, double limit, bool grows, GridShape *shape, size_t *size) {
    Points points = store_points(tuned->store);
    Selection all = store_selection(tuned->store);
    double count = (double)max_size(all.count, 1);
    bool sees_goal = tuned->sizes.goal >= all.count &&
                     count >= ROOTS_FOR_DENSITY * sqrt((double)tuned->sizes.goal);
    *size = sees_goal ? grid_size_for(tuned->sizes.goal, false) : grid_size_for(all.count, grows);
    size_t target = sees_goal ? tuned->sizes.goal : grows ? 2 * all.count : all.count;
    Growth expected = {max_real((double)target / count, 1),
                       tuned_pairs_at(tuned, target) / tuned_pairs_at(tuned, all.count)};
    double asked = expected.points;
    if (!grid_shape_choose(tuned->context, &points, all, space_reach(&tuned->context->space, limit),
                           &expected, shape))
        return false;
    tuned->sizes.planned = expected.points < asked ? (size_t)(expected.points * count) : SIZE_MAX;
    return true;
}

static bool rebuild_filter(Tuned *tuned, const Selection *unseen) {
    Context *context = tuned->context;
    Filter *filter = &tuned->filter;
    Points points = store_points(tuned->store);
    Selection all = store_selection(tuned->store);
    bool narrowing = unseen && has_filter(tuned);
    double limit;
    GridShape shape;
    size_t size;
    List suspects = {0};
    bool is_filtered = false;
    bool ok = guess_limit(context, &points, all, tuned_pairs_at(tuned, all.count), &limit) &&
              (!narrowing || (list_selection(context, &suspects, *unseen) &&
                              filter_list_marked(context, filter, &suspects)));
    if (ok) {
        filter->limit = unseen ? min_real(limit, filter->limit) : limit;
        ok = tuned_choose_grid(tuned, filter->limit, true, &shape, &size) &&
             filter_build(context, filter, &points, all, narrowing ? &suspects : NULL, &shape, size,
                          &is_filtered);
    }
    if (ok)
        tuned_change_phase(tuned, is_filtered ? EVENT_FILTER_BUILT : EVENT_FILTER_DROPPED);
    list_free(&suspects);
    return ok;
}

bool tuned_rebuild(Tuned *tuned, const Selection *unseen) {
    Context *context = tuned->context;
    Selection all = store_selection(tuned->store);
    count_rebuild(context, all.count);
    uint64_t leaf_scans = context->leaf_scans;
    bool was_filtered = has_filter(tuned);
    if (!rebuild_filter(tuned, unseen))
        return false;
    bool keeps_last_level = unseen && !was_filtered && !has_filter(tuned);
    if (!keeps_last_level) {
        sites_free(&tuned->sites);
        tuned_clear_last_level(tuned, false);
    }
    tuned->last.limit = tuned->filter.limit;
    bool ok = tuned_enter_last_level(tuned, has_filter(tuned)  ? filter_changes(tuned)
                                            : keeps_last_level ? *unseen
                                                               : all);
    tuned->waste.probes = tuned->inserted = tuned->removed = 0;
    tuned->sizes.next_lowering = all.count + all.count / GROWTH_BETWEEN_LOWERINGS;
    tuned->waste.leaf_scans = context->leaf_scans;
    tuned->waste.tree_cost =
        LAST_LEVEL_COST * tuned->sites.points + LEAF_COST * (context->leaf_scans - leaf_scans);
    return ok;
}
