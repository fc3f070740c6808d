#include "paper/neighbors.h"

typedef struct Change {
    Neighbors *index;
    const Points *points;
    Selection sites;
    bool placing;
} Change;

static void note_spills(void *job, const Candidate *candidates, size_t count) {
    for (size_t i = 0; i < count; i++)
        append(job, candidates[i].item);
}

static void change_range(void *job, size_t begin, size_t end) {
    const Change *change = job;
    const Grid *grid = &change->index->grid;
    Appender spilled;
    appender_open(&spilled, &change->index->spilled);
    GridRange range = {.grid = grid,
                       .points = change->points,
                       .selection = &change->sites,
                       .begin = begin,
                       .end = end,
                       .report = note_spills,
                       .job = &spilled};
    (change->placing ? grid->kernels->place
                     : grid->kernels->remove)(&range, end - begin < change->sites.span);
    appender_flush(&spilled);
}

static bool apply(Context *context, Neighbors *index, const Points *points, List *sites,
                  bool placing) {
    if (index->grid.size) {
        if (!list_reset(&index->spilled, sites->count))
            return false;
        parallel_for(&context->team, sites->count, GRAIN_PROBE, change_range,
                     &(Change){index, points, select_list(sites->items, sites->count), placing});
        sites = &index->spilled;
    }
    return (placing ? tree_insert : tree_remove)(context, &index->tree, points, sites->items,
                                                 sites->count);
}

/* Chooses the grid anew for the sites held and `extra`. */
static bool lay_out(Context *context, Neighbors *index, const Points *points, const List *extra) {
    List all = {0};
    GridShape shape;
    bool ok = neighbors_list(context, index, &all) &&
              list_extend(&context->team, &all, extra->items, extra->count) &&
              grid_shape_choose(context, points, select_list(all.items, all.count), index->reach,
                                &NO_GROWTH, &shape);
    if (ok) {
        tree_free(&index->tree);
        if (shape.axes)
            ok = grid_reset(context, &index->grid, &shape, grid_size_for(all.count, true));
        else
            grid_free(&index->grid);
        index->planned = shape.axes ? grid_capacity(&index->grid) : 2 * all.count + 32;
    }
    ok = ok && apply(context, index, points, &all, true);
    list_free(&all);
    return ok;
}

bool neighbors_insert(Context *context, Neighbors *index, const Points *points, List *sites) {
    bool outgrown = points->dim < TREE_FROM_DIM && index->count + sites->count > index->planned;
    bool ok = outgrown ? lay_out(context, index, points, sites)
                       : apply(context, index, points, sites, true);
    index->count += sites->count;
    return ok;
}

bool neighbors_remove(Context *context, Neighbors *index, const Points *points, List *sites) {
    index->count -= sites->count;
    return apply(context, index, points, sites, false);
}

bool neighbors_set_reach(Context *context, Neighbors *index, const Points *points, double reach) {
    index->reach = reach;
    return points->dim >= TREE_FROM_DIM || !index->count ||
           lay_out(context, index, points, &(List){0});
}

bool neighbors_list(Context *context, const Neighbors *index, List *sites) {
    if (!list_reset(sites, index->count) || !tree_list(context, &index->tree, sites))
        return false;
    grid_list(context, &index->grid, sites);
    return true;
}

void neighbors_free(Neighbors *index) {
    grid_free(&index->grid);
    tree_free(&index->tree);
    list_free(&index->spilled);
    *index = (Neighbors){0};
}

typedef struct Scan {
    Search *search;
    const double *bound;
} Scan;

static void take_candidates(void *job, const Candidate *candidates, size_t count) {
    const Scan *scan = job;
    Search *search = scan->search;
    for (const Candidate *pair = candidates; pair < candidates + count; pair++) {
        if (pair->other == DENSE) {
            search_add(search, pair->item, *scan->bound);
            continue;
        }
        double key = space_key(search->space, point_at(search->points, pair->item),
                               point_at(search->points, pair->other));
        if (key <= *scan->bound) { /* reported through the lane that is next to be filled */
            search->items[search->count] = pair->item;
            search->found(search, (unsigned)search->count, pair->other, key);
        }
    }
}

void neighbors_search(Monitor *monitor, const Neighbors *index, Search *search, const double *bound,
                      const uint32_t *sites, size_t count) {
    Selection selection = select_list(sites, count);
    Scan scan = {search, bound};
    size_t stretch = index->grid.size ? GRAIN_CHEAP : LANES;
    for (size_t begin = 0; begin < count && monitor_tick(monitor, min_size(stretch, count - begin));
         begin += stretch) {
        size_t end = min_size(begin + stretch, count);
        GridRange range = {.grid = &index->grid,
                           .points = search->points,
                           .selection = &selection,
                           .begin = begin,
                           .end = end,
                           .report = take_candidates,
                           .job = &scan};
        if (index->grid.size)
            index->grid.kernels->probe(&range, false);
        for (size_t i = begin; !index->grid.size && i < end; i++)
            search_add(search, sites[i], *bound);
    }
    search_flush(search);
}

typedef struct Collecting {
    Context *context;
    const Neighbors *index;
    const Points *points;
    const uint32_t *sites;
    Collector *collector;
} Collecting;

static void collect_range(void *data, size_t begin, size_t end) {
    const Collecting *job = data;
    CollectingSearch collecting;
    collecting_search_open(&collecting, job->context, &job->index->tree, job->points,
                           job->collector);
    neighbors_search(&job->context->monitor, job->index, &collecting.search,
                     &collecting.offers.threshold.key, job->sites + begin, end - begin);
    collecting_search_close(&collecting);
}

bool neighbors_collect(Context *context, const Neighbors *index, const Points *points,
                       const List *sites, Collector *collector) {
    monitor_stage(&context->monitor, "searching", sites->count);
    parallel_for(&context->team, sites->count, GRAIN_SEARCH, collect_range,
                 &(Collecting){.context = context,
                               .index = index,
                               .points = points,
                               .sites = sites->items,
                               .collector = collector});
    collector_sort(collector);
    return !is_cancelled(&context->monitor);
}

bool search_neighborhoods(Context *context, const Points *points, List *sites, double key,
                          Collector *collector) {
    const Space *space = &context->space;
    if (sites->count * (sites->count - 1) / 2 <= collector->wanted)
        key = INFINITY;
    Neighbors index = {.reach = space_reach(space, key)};
    bool ok = neighbors_insert(context, &index, points, sites);
    while (ok) {
        collector_restart(collector, key);
        ok = neighbors_collect(context, &index, points, sites, collector);
        if (!ok || collector_full(collector) || isinf(key))
            break;
        key = space_key_at(space, 2 * space_distance(space, key));
        ok = neighbors_set_reach(context, &index, points, space_reach(space, key));
    }
    neighbors_free(&index);
    return ok;
}
