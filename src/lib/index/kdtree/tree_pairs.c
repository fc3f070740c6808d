#include "index/kdtree/tree_pairs.h"

#include "index/kdtree/sweep.h"

typedef struct Queries {
    Context *context;
    const Tree *tree;
    const Points *points;
    Match *entries;
    const uint32_t *items;
    Collector *collector;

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
    search.only_nearest = true;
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
    Queries queries = {.context = context, .tree = tree, .points = points, .entries = entries};
    monitor_stage(&context->monitor, "searching", count);
    parallel_for(&context->team, count, GRAIN_SEARCH, improve_range, &queries);
    return !is_cancelled(&context->monitor);
}

static void open_offers(Offers *offers, const Points *points, Collector *collector) {
    offers->collector = collector;
    offers->points = points;
    offers->threshold = collector_threshold(collector);
    offers->held = 0;
    offers->room = min_size(1 + collector->wanted / 256, LENGTH(offers->matches));
}

static void flush_offers(Offers *offers) {
    size_t kept = 0;
    for (const Match *match = offers->matches; match < offers->matches + offers->held; match++) {
        Pair pair = make_pair(match->pair.key, id_at(offers->points, match->item),
                              id_at(offers->points, match->partner));
        offers->matches[kept] = (Match){pair, match->item, match->partner};
        kept += pair_less(pair, offers->threshold);
    }
    if (kept)
        offers->threshold = collector_add_all(offers->collector, offers->matches, kept);
    offers->held = 0;
}

static void offer(Offers *offers, Search *search, unsigned lane, uint32_t item, double key) {
    offers->matches[offers->held++] = (Match){{key, 0, 0}, search->items[lane], item};
    if (offers->held < offers->room)
        return;
    double bound = offers->threshold.key;
    flush_offers(offers);
    for (size_t other = 0; offers->threshold.key < bound && other < search->count; other++)
        search->bounds[other] = offers->threshold.key;
}

static void offer_pair(Search *search, unsigned lane, uint32_t item, double key) {
    offer(search->job, search, lane, item, key);
}

void collecting_search_open(CollectingSearch *collecting, const Context *context, const Tree *tree,
                            const Points *points, Collector *collector) {
    search_open(&collecting->search, tree, &context->space, points, &collecting->offers);
    collecting->search.found = offer_pair;
    open_offers(&collecting->offers, points, collector);
}

void collecting_search_close(CollectingSearch *collecting) {
    search_flush(&collecting->search);
    flush_offers(&collecting->offers);
}

static void collect_range(void *job, size_t begin, size_t end) {
    const Queries *queries = job;
    CollectingSearch collecting;
    collecting_search_open(&collecting, queries->context, queries->tree, queries->points,
                           queries->collector);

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
                  size_t count, Collector *collector) {
    Queries queries = {
        .context = context, .tree = tree, .points = points, .items = items, .collector = collector};
    monitor_stage(&context->monitor, "searching", count);
    parallel_for(&context->team, count, GRAIN_SEARCH, collect_range, &queries);
    return !is_cancelled(&context->monitor);
}

static Offers *offers_of(const Worker *worker) {
    return (Offers *)worker->sweep->job + worker->number;
}

static uint32_t bound_leaf(Worker *worker, const Node *leaf) {
    for (size_t lane = 0; lane < LANES; lane++)
        worker->search.bounds[lane] = offers_of(worker)->threshold.key;
    return first_lanes(leaf->count);
}

static void offer_swept(Search *search, unsigned lane, uint32_t item, double key) {
    offer(offers_of((Worker *)search), search, lane, item, key);
}

/* Without a limit, each point must find its own neighbours first, to bound the searches. */
bool tree_collect_all(Context *context, const Tree *tree, const Points *points,
                      const uint32_t *items, Collector *collector) {
    if (isinf(collector->threshold.key) || !tree->root)
        return tree_collect(context, tree, points, items, tree_size(tree), collector);
    size_t threads = (size_t)context->team.threads;
    Offers *offers = NULL;
    if (!RESERVE(offers, threads))
        return false;
    for (size_t i = 0; i < threads; i++)
        open_offers(&offers[i], points, collector);
    bool ok = sweep_run(&(Sweep){.context = context,
                                 .queries = tree,
                                 .targets = tree,
                                 .looks_back = true,
                                 .found = offer_swept,
                                 .before = bound_leaf,
                                 .job = offers});
    for (size_t i = 0; i < threads; i++)
        flush_offers(&offers[i]);
    array_free(offers);
    return ok;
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
            ok = tree_collect(context, trees[i], points, nodes.items + done, end - done, collector);
        collector_sort_in_parallel(&context->team, collector);
        if (!ok || end < nodes.count)
            break;
        done = end;
    }
    list_free(&nodes);
    return ok;
}
