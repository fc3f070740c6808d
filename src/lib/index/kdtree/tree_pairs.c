#include "index/kdtree/tree_pairs.h"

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
