#include "index/kdtree/tree_search.h"

typedef struct Walk {
    Search *search;
    size_t dim;
    const Node *home[LANES];
    double margin[LANES];               /* from a query to the nearest wall of its home */
    double low[MAX_DIM], high[MAX_DIM]; /* a box around everything still sought */
    _Alignas(64) double lanes[MAX_DIM * LANES];
} Walk;

static void scan_leaf(Search *search, const Node *leaf, unsigned lane) {
    const Space *space = search->space;
    const double *query = point_at(search->points, search->items[lane]);
    double keys[LANES];
    search->leaf_scans++;
    double bound = search->cap && leaf->count > 1
                       ? min_real(search->bounds[lane], search->cap(search, leaf))
                       : search->bounds[lane];
    uint32_t near = space->kernels->near_point(space, leaf_lanes(leaf, space->dim), leaf->count,
                                               query, bound, keys);
    for (; near; near &= near - 1) {
        unsigned at = lowest_bit(near);
        uint32_t item = leaf_items(leaf, space->dim)[at];
        if (keys[at] > search->bounds[lane] || item == search->items[lane])
            continue;
        double key = exact_key(space, keys[at], query, point_at(search->points, item));
        if (key <= search->bounds[lane])
            search->found(search, lane, item, key);
    }
}

static uint32_t lanes_near(const Walk *walk, const Node *node, uint32_t active) {
    const Search *search = walk->search;
    const double *bounds = search->bounds;
    double capped[LANES];
    if (search->cap && node->count > 1) {
        double cap = search->cap(search, node);
        for (size_t lane = 0; lane < LANES; lane++)
            capped[lane] = min_real(bounds[lane], cap);
        bounds = capped;
    }
    return search->space->kernels->near_box(search->space, walk->lanes, active, node->box, bounds);
}

/* Goes down for as long as everything sought is on one side. */
static const Node *skip_down(const Walk *walk, const Node *node) {
    while (!is_leaf(node) &&
           (walk->high[node->axis] < node->split || walk->low[node->axis] > node->split))
        node = node->child[walk->low[node->axis] > node->split];
    return node;
}

static void visit(const Walk *walk, const Node *node, uint32_t active) {
    for (;;) {
        node = skip_down(walk, node);
        if (is_leaf(node))
            break;
        PREFETCH(node->child[0]);
        PREFETCH(node->child[1]);
        if (!(active = lanes_near(walk, node, active)))
            return;
        bool nearer = walk->lanes[node->axis * (size_t)LANES + lowest_bit(active)] >= node->split;
        visit(walk, node->child[nearer], active);
        node = node->child[!nearer];
    }
    for (active = lanes_near(walk, node, active); active; active &= active - 1)
        if (walk->home[lowest_bit(active)] != node)
            scan_leaf(walk->search, node, lowest_bit(active));
}

/* Lanes step down in turn, so that their cache misses overlap. */
static void find_homes(Walk *walk, const Node *start) {
    const Search *search = walk->search;
    const Space *space = search->space;
    for (size_t lane = 0; lane < search->count; lane++) {
        walk->home[lane] = start;
        walk->margin[lane] = INFINITY;
        for (size_t axis = 0; space->periodic && axis < walk->dim; axis++)
            walk->margin[lane] = min_real(
                walk->margin[lane], space->half[axis] - fabs(walk->lanes[axis * LANES + lane]));
    }
    for (uint32_t moving = first_lanes(search->count); moving;)
        for (uint32_t left = moving; left; left &= left - 1) {
            unsigned lane = lowest_bit(left);
            const Node *node = walk->home[lane];
            if (is_leaf(node)) {
                moving &= ~(1U << lane);
                continue;
            }
            double beyond = walk->lanes[node->axis * (size_t)LANES + lane] - node->split;
            walk->margin[lane] = min_real(walk->margin[lane], fabs(beyond));
            walk->home[lane] = node->child[beyond >= 0];
            PREFETCH(walk->home[lane]);
        }
}

static void enclose(Walk *walk, uint32_t active) {
    const Search *search = walk->search;
    double bound = 0;
    for (uint32_t left = active; left; left &= left - 1)
        bound = max_real(bound, search->bounds[lowest_bit(left)]);
    double reach = space_reach(search->space, bound);
    for (size_t axis = 0; axis < walk->dim; axis++) {
        double low = INFINITY;
        double high = -INFINITY;
        for (uint32_t left = active; left; left &= left - 1) {
            low = min_real(low, walk->lanes[axis * LANES + lowest_bit(left)]);
            high = max_real(high, walk->lanes[axis * LANES + lowest_bit(left)]);
        }
        double half = search->space->half[axis];
        bool wraps = low - reach <= -half || high + reach >= half;
        walk->low[axis] = wraps ? -INFINITY : low - reach;
        walk->high[axis] = wraps ? INFINITY : high + reach;
    }
}

void search_flush(Search *search) {
    if (search->count && search->tree->root) {
        Walk walk;
        walk.search = search;
        walk.dim = search->space->dim;
        if (search->count < LANES) {
            memset(walk.lanes, 0, walk.dim * LANES * sizeof(double));
            memset(search->bounds + search->count, 0, (LANES - search->count) * sizeof(double));
        }
        for (size_t lane = 0; lane < search->count; lane++)
            lane_store(walk.lanes, lane, point_at(search->points, search->items[lane]), walk.dim);
        const Node *start = search->tree->root;
        if (search->count > 1) {
            enclose(&walk, first_lanes(search->count));
            start = skip_down(&walk, start);
        }
        /* A query's own leaf comes first: it gives the bound that prunes the rest. */
        find_homes(&walk, start);
        uint32_t active = 0;
        for (unsigned lane = 0; lane < search->count; lane++) {
            scan_leaf(search, walk.home[lane], lane);
            double bound = search->bounds[lane];
            active |=
                (uint32_t)(bound >= 0 && space_reach(search->space, bound) >= walk.margin[lane])
                << lane;
        }
        if (active) {
            enclose(&walk, active);
            visit(&walk, start, active);
        }
    }
    search->count = 0;
}

typedef struct Queries {
    Context *context;
    const Tree *tree;
    const Points *points;
    Match *entries;
    const uint32_t *items;
    Collector *collector;
    bool all;
} Queries;

static Pair pair_found(const Search *search, unsigned lane, uint32_t item, double key) {
    return make_pair(key, id_at(search->points, search->items[lane]), id_at(search->points, item));
}

static void improve_entry(Search *search, unsigned lane, uint32_t item, double key) {
    Match *entry = (Match *)search->job + lane;
    Pair pair = pair_found(search, lane, item, key);
    if (pair_less(pair, entry->pair)) {
        entry->pair = pair;
        entry->partner = item;
        search->bounds[lane] = key;
    }
}

static void improve_range(void *job, size_t begin, size_t end) {
    const Queries *queries = job;
    Search search;
    search_open(&search, queries->tree, &queries->context->space, queries->points, NULL);
    search.found = improve_entry;
    for (size_t i = begin; i < end; i++) {
        if (!search.count && !monitor_tick(&queries->context->monitor, min_size(LANES, end - i)))
            break;
        if (!search.count)
            search.job = queries->entries + i;
        search_add(&search, queries->entries[i].item, queries->entries[i].pair.key);
    }
    search_flush(&search);
    ATOMIC_ADD(&queries->context->leaf_scans, search.leaf_scans);
}

bool tree_improve(Context *context, const Tree *tree, const Points *points, Match *entries,
                  size_t count) {
    Queries queries = {context, tree, points, .entries = entries};
    monitor_stage(&context->monitor, "searching", count);
    parallel_for(&context->team, count, GRAIN_SEARCH, improve_range, &queries);
    return !is_cancelled(&context->monitor);
}

static void offer_pair(Search *search, unsigned lane, uint32_t item, double key) {
    CollectingSearch *collecting = search->job;
    double bound = collecting->threshold.key;
    if (collecting->from_both_ends && item < search->items[lane])
        return;
    Match *match = &collecting->matches[collecting->held];
    *match = (Match){pair_found(search, lane, item, key), search->items[lane], item};
    collecting->held += pair_less(match->pair, collecting->threshold);
    if (collecting->held == collecting->room) {
        collecting->threshold =
            collector_add_all(collecting->collector, collecting->matches, collecting->held);
        collecting->held = 0;
    }
    if (collecting->threshold.key < bound)
        for (size_t other = 0; other < search->count; other++)
            search->bounds[other] = collecting->threshold.key;
}

void collecting_search_open(CollectingSearch *collecting, const Context *context, const Tree *tree,
                            const Points *points, Collector *collector) {
    search_open(&collecting->search, tree, &context->space, points, collecting);
    collecting->search.found = offer_pair;
    collecting->collector = collector;
    collecting->threshold = collector_threshold(collector);
    collecting->from_both_ends = false;
    collecting->held = 0;
    collecting->room = min_size(1 + collector->wanted / 256, LENGTH(collecting->matches));
}

void collecting_search_close(CollectingSearch *collecting) {
    search_flush(&collecting->search);
    if (collecting->held)
        collector_add_all(collecting->collector, collecting->matches, collecting->held);
}

static void collect_range(void *job, size_t begin, size_t end) {
    const Queries *queries = job;
    CollectingSearch collecting;
    collecting_search_open(&collecting, queries->context, queries->tree, queries->points,
                           queries->collector);
    collecting.from_both_ends = queries->all && isfinite(collecting.threshold.key);
    for (size_t i = begin; i < end; i++) {
        if (!collecting.search.count &&
            !monitor_tick(&queries->context->monitor, min_size(LANES, end - i)))
            break;
        collecting_search_add(&collecting, queries->items[i]);
    }
    collecting_search_close(&collecting);
    ATOMIC_ADD(&queries->context->leaf_scans, collecting.search.leaf_scans);
}

bool tree_collect(Context *context, const Tree *tree, const Points *points, const uint32_t *items,
                  size_t count, bool all, Collector *collector) {
    Queries queries = {context, tree, points, .items = items, .collector = collector, .all = all};
    monitor_stage(&context->monitor, "searching", count);
    parallel_for(&context->team, count, GRAIN_SEARCH, collect_range, &queries);
    return !is_cancelled(&context->monitor);
}

bool heap_collect(Context *context, const Heap *heap, const Tree *const *trees, size_t tree_count,
                  const Points *points, Collector *collector) {
    List nodes = {0};
    bool ok = true;
    size_t done = 0;
    for (size_t width = 2 * collector->wanted; done < heap->size; width *= 2) {
        if (!(ok = heap_least(heap, width, &nodes)))
            break;
        size_t end = done;
        for (; end < nodes.count; end++) {
            const Match *entry = &heap->entries[nodes.items[end]];
            if (pair_less(collector->threshold, entry->pair))
                break;
            nodes.items[end] = entry->item;
        }
        for (size_t i = 0; ok && i < tree_count; i++)
            ok = tree_collect(context, trees[i], points, nodes.items + done, end - done, false,
                              collector);
        collector_sort_in_parallel(&context->team, collector);
        if (!ok || end < nodes.count)
            break;
        done = end;
    }
    list_free(&nodes);
    return ok;
}
