#include "tuned/search.h"

#include "index/brute.h"
#include "index/kdtree/tree_pairs.h"
#include "index/sample.h"
#include "store/sites_search.h"
#include "tuned/filter.h"
#include "tuned/tiles.h"

enum { BRUTE_UP_TO = 400, TILES_FROM_DIM = 9, TILES_FROM = 8 * LANES, TRIAL_RUNS = 8 };
/* For so many pairs, the limit is guessed to within a few percent, and needs less of a margin. */
enum { SURE_GUESS_FROM = 1 << 18 };
/* Of building a tree, for each point, and of scanning one of its leaves, with the nodes above it.
 */
#define BUILD_NANOSECONDS(dim) (200 + 15 * (double)(dim))
#define LEAF_NANOSECONDS(dim) (20 + 1.5 * (double)(dim))

/* A few runs of queries show what the tree would cost. */
static bool search_tree_or_tiles(Context *context, const Points *points, List *sites,
                                 Collector *collector) {
    const Space *space = &context->space;
    if (space->norm != NORM_L2 || space->periodic || space->labelled ||
        space->dim < TILES_FROM_DIM || sites->count < TILES_FROM || isinf(collector->threshold.key))
        return search_tree(context, points, sites, collector);
    TilePlan plan;
    if (!tiles_plan(context, points, sites, collector->threshold.key, &plan))
        return false;
    double each = plan.nanoseconds / (double)sites->count;
    if (each < 4 * BUILD_NANOSECONDS(space->dim))
        return tiles_search(context, points, sites, &plan, collector);
    Tree tree = {0};
    uint64_t scans = context->leaf_scans;
    bool ok = tree_insert(context, &tree, points, sites->items, sites->count);
    for (size_t run = 0; ok && run < TRIAL_RUNS; run++)
        ok = tree_collect(context, &tree, points, sites->items + run * sites->count / TRIAL_RUNS,
                          LANES, collector);
    bool by_tree = (double)(context->leaf_scans - scans) * LEAF_NANOSECONDS(space->dim) <
                   each * TRIAL_RUNS * LANES;
    if (ok && by_tree) {
        ok = tree_collect_all(context, &tree, points, sites->items, collector);
        collector_sort_in_parallel(&context->team, collector);
    }
    tree_free(&tree);
    return ok && (by_tree || tiles_search(context, points, sites, &plan, collector));
}

static bool search_within(Context *context, const Points *points, size_t count, bool distinct,
                          double pairs, Collector *collector) {
    if (pairs > (double)count / 2) /* most points would be marked */
        return run_on_sites(context, search_tree_or_tiles, points, select_all(count), distinct,
                            collector);
    Filter filter = {.limit = collector->threshold.key, .distinct = distinct};
    bool filtered;
    GridShape shape;
    bool ok = grid_shape_choose(context, points, select_all(count),
                                space_reach(&context->space, filter.limit), &NO_GROWTH, &shape) &&
              filter_build(context, &filter, points, select_all(count), NULL, &shape,
                           grid_size_for(count, false), &filtered);
    grid_free(&filter.grid);
    ok = ok && run_on_sites(context, search_tree_or_tiles, points,
                            filtered ? select_list(filter.changed.items, filter.changed.count)
                                     : select_all(count),
                            distinct, collector);
    filter_free(&filter);
    return ok;
}

bool filter_and_search(Context *context, const Points *points, size_t count, bool distinct,
                       Collector *collector) {
    if (count <= BRUTE_UP_TO)
        return brute_force(context, points, count, distinct, collector);
    /* Nothing will be deleted, so fewer pairs do than an engine would keep. */
    size_t share =
        collector->wanted < SURE_GUESS_FROM ? collector->wanted * 2 / 5 : collector->wanted / 3;
    double pairs = pairs_worth_keeping(count / 4, points->dim, share + 1);
    double limit;
    do {
        if (!guess_limit(context, points, select_all(count), pairs, &limit))
            return false;
        collector_restart(collector, limit);
        if (!search_within(context, points, count, distinct, pairs, collector))
            return false;
        pairs *= MORE_PAIRS;
    } while (!collector_full(collector) && isfinite(limit));
    return true;
}

bool guess_limit(Context *context, const Points *points, Selection selection, double pairs,
                 double *limit) {
    *limit = INFINITY;
    double size = limit_sample_size(selection.count, pairs);
    if (size == 0)
        return true;
    Sample sample;
    Collector least = {0};
    /* Equal points with different labels are different sites, so only the space can rule them out.
     */
    bool was_distinct = context->space.distinct;
    context->space.distinct |= context->space.labelled;
    bool ok = sample_points(context, points, selection, size, &sample) &&
              collector_open(&least, limit_sample_pairs(pairs), INFINITY) &&
              filter_and_search(context, &sample.points, sample.count, true, &least);
    context->space.distinct = was_distinct;
    if (ok && collector_full(&least)) {
        double share = (double)sample.count / (double)selection.count;
        *limit = key_at_rank(&context->space, least.matches, least.count, pairs * share * share);
    }
    collector_free(&least);
    sample_free(&sample);
    return ok;
}
