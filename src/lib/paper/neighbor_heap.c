#include "paper/neighbor_heap.h"

typedef struct Job {
    const HeapScope *scope;
    NeighborHeap *self;
    const uint32_t *changed;
} Job;

typedef struct AffectedRange {
    const Job *job;
    Appender dirty;
} AffectedRange;

static void note_affected(Search *search, unsigned lane, uint32_t site, double key) {
    AffectedRange *range = search->job;
    const Match *entry = heap_entry(&range->job->self->heap, site);
    uint32_t changed = search->items[lane];
    if (entry && key <= entry->pair.key &&
        (entry->partner == changed ||
         pair_less(make_pair(key, id_at(search->points, site), id_at(search->points, changed)),
                   entry->pair)) &&
        !ATOMIC_SWAP(&range->job->scope->claimed[site], 1))
        append(&range->dirty, site);
}

static double greatest_key(const Search *search, const Node *node) {
    (void)search;
    return node->bound;
}

static void affected_range(void *data, size_t begin, size_t end) {
    const Job *job = data;
    Context *context = job->scope->context;
    AffectedRange range;
    range.job = job;
    appender_open(&range.dirty, &job->self->dirty);
    Search search;
    search_open(&search, &job->self->tree, &context->space, &job->scope->points, &range);
    search.found = note_affected;
    search.cap = greatest_key;
    for (size_t i = begin; i < end && (search.count || monitor_tick(&context->monitor, 0)); i++)
        search_add(&search, job->changed[i], job->self->ceiling.key);
    search_flush(&search);
    appender_flush(&range.dirty);
}

static double key_of_site(const void *heap, uint32_t site) {
    const Match *entry = heap_entry(heap, site);
    return entry ? entry->pair.key : 0; /* a new site is searched from in any case */
}

bool neighbor_heap_find_affected(const HeapScope *scope, NeighborHeap *self, const List *changed) {
    Context *context = scope->context;
    if (!changed->count || !self->heap.size)
        return true;
    if (!RESERVE(self->dirty.items, self->dirty.count + self->heap.size) ||
        !tree_bound_keys(context, &self->tree, &scope->points, NULL, 0, key_of_site, &self->heap))
        return false;
    parallel_for(&context->team, changed->count, GRAIN_SEARCH, affected_range,
                 &(Job){scope, self, changed->items});
    return !is_cancelled(&context->monitor);
}

static void blank_range(void *data, size_t begin, size_t end) {
    const Job *job = data;
    NeighborHeap *self = job->self;
    for (size_t i = begin; i < end; i++) {
        self->heap.changes[i] = (Match){self->ceiling, self->dirty.items[i], NO_ITEM};
        job->scope->claimed[self->dirty.items[i]] = 0;
    }
}

static bool search_trees(const HeapScope *scope, const Tree *const *trees, size_t tree_count,
                         Match *entries, size_t count) {
    for (size_t i = 0; i < tree_count; i++)
        if (!tree_improve(scope->context, trees[i], &scope->points, entries, count))
            return false;
    return true;
}

bool neighbor_heap_refresh(const HeapScope *scope, NeighborHeap *self, const Tree *const *trees,
                           size_t tree_count) {
    Context *context = scope->context;
    size_t count = self->dirty.count;
    self->dirty.count = 0;
    if (!tree_arrange(context, &self->tree, &scope->points, self->dirty.items, count) ||
        !heap_prepare(&self->heap, scope->span, count))
        return false;
    parallel_for(&context->team, count, GRAIN_CHEAP, blank_range, &(Job){scope, self, NULL});
    return search_trees(scope, trees, tree_count, self->heap.changes, count) &&
           heap_apply(context, &self->heap, count) &&
           tree_bound_keys(context, &self->tree, &scope->points, self->dirty.items, count,
                           key_of_site, &self->heap);
}

void neighbor_heap_free(NeighborHeap *self) {
    tree_free(&self->tree);
    heap_free(&self->heap);
    list_free(&self->dirty);
}

const char *neighbor_heap_check(const HeapScope *scope, const NeighborHeap *self,
                                const Tree *const *trees, size_t tree_count) {
    if (self->heap.size != tree_size(&self->tree))
        return "a heap and its tree have different sites";
    for (size_t node = 0; node < self->heap.size; node++) {
        const Match *entry = &self->heap.entries[node];
        Match exact = {self->ceiling, entry->item, NO_ITEM};
        if (search_trees(scope, trees, tree_count, &exact, 1) &&
            !pair_equal(entry->pair, exact.pair))
            return "a heap entry is not its site's least pair";
    }
    const char *problem = heap_check(&self->heap);
    return problem ? problem : tree_check(&self->tree, &scope->points);
}
