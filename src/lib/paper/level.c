#include "paper/level.h"

bool level_neighbors(const Space *space, double side, const double *x, const double *y) {
    for (size_t axis = 0; axis < space->dim; axis++) {
        double gap = axis_gap(x[axis], y[axis], space->half[axis]);
        /* Box numbers stay doubles: beside a far outlier they overflow any integer. */
        if (gap > side &&
            (gap > 2 * side || fabs(floor(x[axis] / side) - floor(y[axis] / side)) > 1))
            return false;
    }
    return true;
}

typedef struct Scan {
    const Space *space;
    const Points *points;
    uint32_t site;
    const uint32_t *others;
    Collector least;
} Scan;

static void scan_range(void *job, size_t begin, size_t end) {
    Scan *scan = job;
    Pair threshold = collector_threshold(&scan->least);
    const double *point = point_at(scan->points, scan->site);
    for (size_t i = begin; i < end; i++) {
        PREFETCH(point_at(scan->points, scan->others[min_size(i + 16, end - 1)]));
        uint32_t other = scan->others[i];
        if (other != scan->site &&
            space_key(scan->space, point, point_at(scan->points, other)) <= threshold.key)
            collector_offer(
                &scan->least, &threshold,
                (Match){pair_at(scan->space, scan->points, scan->site, other), scan->site, other});
    }
}

bool least_pair_with(Context *context, const Points *points, uint32_t site, const List *others,
                     Match *least) {
    Scan scan = {.space = &context->space,
                 .points = points,
                 .site = site,
                 .others = others->items,
                 .least = {0}};
    if (!collector_open(&scan.least, 1, INFINITY))
        return false;
    parallel_for(&context->team, others->count, GRAIN_CHEAP, scan_range, &scan);
    *least = scan.least.count ? scan.least.matches[0] : (Match){NO_PAIR, site, NO_ITEM};
    collector_free(&scan.least);
    return true;
}

bool level_build(Context *context, Level *level, const Points *points, List *sites, bool held) {
    count_rebuild(context, sites->count);
    uint32_t pivot = sites->items[random_below(&context->random, sites->count)];
    if (!least_pair_with(context, points, pivot, sites, &level->pivot))
        return false;
    level->side =
        space_distance(&context->space, level->pivot.pair.key) / (6 * (double)points->dim);
    if (!held)
        neighbors_free(&level->index);
    return neighbors_set_reach(context, &level->index, points, 2.000001 * level->side) &&
           (held || neighbors_insert(context, &level->index, points, sites));
}

typedef struct Query {
    Monitor *monitor;
    const Level *level;
    const Points *points;
    const uint32_t *sites;
    Space cubes;
    uint8_t *non_sparse;
    ItemTest *claim;
    void *job;
    List *found;
} Query;

typedef struct QueryRange {
    const Query *query;
    Appender found;
} QueryRange;

static bool found_neighbor(const Search *search, unsigned lane, uint32_t site) {
    return level_neighbors(search->space, ((const QueryRange *)search->job)->query->level->side,
                           point_at(search->points, search->items[lane]),
                           point_at(search->points, site));
}

static void note_neighbor(Search *search, unsigned lane, uint32_t site, double key) {
    (void)key;
    if (found_neighbor(search, lane, site)) {
        ((QueryRange *)search->job)->query->non_sparse[search->items[lane]] = true;
        search->bounds[lane] = -1;
    }
}

static void note_sparse(Search *search, unsigned lane, uint32_t site, double key) {
    (void)key;
    QueryRange *own = search->job;
    if (found_neighbor(search, lane, site) && own->query->claim(own->query->job, site))
        append(&own->found, site);
}

static double skip_tight_groups(const Search *search, const Node *node) {
    const double *box = node->box;
    size_t dim = search->space->dim;
    for (size_t axis = 0; axis < dim; axis++)
        if (box[dim + axis] - box[axis] > ((const QueryRange *)search->job)->query->level->side)
            return INFINITY;
    return -1;
}

static void query_range(void *job, size_t begin, size_t end) {
    const Query *query = job;
    QueryRange own;
    own.query = query;
    appender_open(&own.found, query->found);
    Search search;
    search_open(&search, &query->level->index.tree, &query->cubes, query->points, &own);
    search.found = query->non_sparse ? note_neighbor : note_sparse;
    search.cap = query->non_sparse ? NULL : skip_tight_groups;
    for (size_t i = begin; query->non_sparse && i < end; i++)
        query->non_sparse[query->sites[i]] = false;
    double bound = 2 * query->level->side;
    neighbors_search(query->monitor, &query->level->index, &search, &bound, query->sites + begin,
                     end - begin);
    appender_flush(&own.found);
}

static bool run_query(Context *context, Query query, size_t count) {
    monitor_stage(&context->monitor, "partitioning", count);
    parallel_for(&context->team, count, GRAIN_SEARCH, query_range, &query);
    return !is_cancelled(&context->monitor);
}

bool level_find_non_sparse(Context *context, const Level *level, const Points *points,
                           const List *sites, uint8_t *non_sparse) {
    Query query = {.monitor = &context->monitor,
                   .level = level,
                   .points = points,
                   .sites = sites->items,
                   .cubes = space_of_cubes(&context->space),
                   .non_sparse = non_sparse};
    return run_query(context, query, sites->count);
}

bool level_find_sparse(Context *context, const Level *level, const Points *points,
                       const List *sites, ItemTest *claim, void *job, List *found) {
    if (!RESERVE(found->items, found->count + level->index.count))
        return false;
    Query query = {.monitor = &context->monitor,
                   .level = level,
                   .points = points,
                   .sites = sites->items,
                   .cubes = space_of_cubes(&context->space),

                   .claim = claim,
                   .job = job,
                   .found = found};
    return run_query(context, query, sites->count);
}
