#include "tuned/last_level.h"

typedef struct Job {
    const Space *space;
    LastLevel *last;
    const Points *points;
    const uint32_t *sites;
    bool member;
} Job;

static void mark_range(void *data, size_t begin, size_t end) {
    const Job *job = data;
    for (size_t i = begin; i < end; i++)
        job->last->member[job->sites[i]] = job->member;
}

static void blank_range(void *data, size_t begin, size_t end) {
    const Job *job = data;
    for (size_t i = begin; i < end; i++)
        job->last->heap.changes[i] = (Match){pair_limit(job->last->limit), job->sites[i], NO_ITEM};
}

static bool search_from(Context *context, LastLevel *last, const Points *points,
                        const List *sites) {
    /* In pieces, to bound the memory that a large batch takes. */
    const size_t piece = (size_t)context->team.threads << 18;
    for (size_t done = 0; done < sites->count; done += piece) {
        size_t count = min_size(piece, sites->count - done);
        if (!heap_prepare(&last->heap, last->span, count))
            return false;
        parallel_for(&context->team, count, GRAIN_CHEAP, blank_range,
                     &(Job){.last = last, .sites = sites->items + done});
        if (!tree_improve(context, &last->tree, points, last->heap.changes, count) ||
            !heap_apply(context, &last->heap, count))
            return false;
    }
    return true;
}

bool last_level_insert(Context *context, LastLevel *last, const Points *points, size_t span,
                       List *sites) {
    if (!RESERVE(last->member, span))
        return false;
    last->span = max_size(last->span, span);
    parallel_for(&context->team, sites->count, GRAIN_CHEAP, mark_range,
                 &(Job){.last = last, .sites = sites->items, .member = true});
    return tree_insert(context, &last->tree, points, sites->items, sites->count) &&
           search_from(context, last, points, sites);
}

bool last_level_remove(Context *context, LastLevel *last, const Points *points, List *sites) {
    parallel_for(&context->team, sites->count, GRAIN_CHEAP, mark_range,
                 &(Job){.last = last, .sites = sites->items, .member = false});
    return tree_remove(context, &last->tree, points, sites->items, sites->count) &&
           heap_remove(context, &last->heap, sites->items, sites->count);
}

/* The partner's record may have been reused, so the pair itself is compared. */
static bool is_stale(void *data, uint32_t node) {
    const Job *job = data;
    const Match *entry = &job->last->heap.entries[node];
    return !job->last->member[entry->partner] ||
           !pair_equal(entry->pair, pair_at(job->space, job->points, entry->item, entry->partner));
}

static void name_range(void *data, size_t begin, size_t end) {
    LastLevel *last = data;
    for (size_t i = begin; i < end; i++)
        last->stale.items[i] = last->heap.entries[last->stale.items[i]].item;
}

/* Searches again from the heap's nodes that are listed in `stale`. */
static bool refresh(Context *context, LastLevel *last, const Points *points) {
    List *stale = &last->stale;
    parallel_for(&context->team, stale->count, GRAIN_CHEAP, name_range, last);
    return tree_arrange(context, &last->tree, points, stale->items, stale->count) &&
           search_from(context, last, points, stale);
}

typedef struct Descent {
    Job job;
    size_t first;  /* of the stale nodes whose children are being looked at */
    uint32_t best; /* the least node met that is not stale */
} Descent;

static bool ranks_before(const Heap *heap, uint32_t node, uint32_t other) {
    return other == NO_ITEM || pair_less(heap->entries[node].pair, heap->entries[other].pair);
}

static void descend_range(void *data, size_t begin, size_t end) {
    Descent *descent = data;
    LastLevel *last = descent->job.last;
    const Heap *heap = &last->heap;
    uint32_t best = ATOMIC_LOAD(&descent->best);
    Appender stale;
    appender_open(&stale, &last->stale);
    for (size_t i = descent->first + begin; i < descent->first + end; i++) {
        size_t left = 2 * (size_t)last->stale.items[i] + 1;
        for (size_t child = left; child < min_size(left + 2, heap->size); child++) {
            if (!ranks_before(heap, (uint32_t)child, best))
                continue;
            if (is_stale(&descent->job, (uint32_t)child))
                append(&stale, (uint32_t)child);
            else
                best = (uint32_t)child;
        }
    }
    appender_flush(&stale);
    uint32_t seen = ATOMIC_LOAD(&descent->best);
    while (best != NO_ITEM && ranks_before(heap, best, seen) &&
           !ATOMIC_PUBLISH(&descent->best, &seen, best)) {
    }
}

/* From a stale top, lists level by level the stale nodes that may rank before every real pair. */
static bool list_stale_top(Context *context, Job job) {
    List *stale = &job.last->stale;
    if (!list_reset(stale, job.last->heap.size))
        return false;
    stale->items[stale->count++] = 0;
    for (Descent descent = {job, 0, NO_ITEM}; descent.first < stale->count;) {
        size_t end = stale->count;
        parallel_for(&context->team, end - descent.first, GRAIN_PROBE, descend_range, &descent);
        descent.first = end;
    }
    return true;
}

bool last_level_closest(Context *context, LastLevel *last, const Points *points, Pair *pair) {
    Job job = {.space = &context->space, .last = last, .points = points};
    if (last->heap.size && is_stale(&job, 0) &&
        !(list_stale_top(context, job) && refresh(context, last, points)))
        return false;
    *pair = heap_top(&last->heap).key <= last->limit ? heap_top(&last->heap) : NO_PAIR;
    return true;
}

bool last_level_collect(Context *context, LastLevel *last, const Points *points,
                        Collector *collector) {
    Job job = {.space = &context->space, .last = last, .points = points};
    List nodes = {0};
    bool ok;
    size_t width = 2 * collector->wanted;
    do { /* entries left stale here would be searched from again at every call */
        last->stale.count = 0;
        ok = heap_least(&last->heap, width, &nodes) &&
             list_filter(&context->team, &last->stale, nodes.items, nodes.count, is_stale, &job) &&
             refresh(context, last, points);
        width += last->stale.count;
    } while (ok && last->stale.count);
    for (size_t i = 0; ok && i < min_size(2 * collector->wanted, last->heap.size); i++)
        if (!is_stale(&job, (uint32_t)i)) /* real pairs, to bound the searches from the start */
            collector_add(collector, last->heap.entries[i]);
    list_free(&nodes);
    const Tree *tree = &last->tree;
    return ok && heap_collect(context, &last->heap, &tree, 1, points, collector);
}

size_t last_level_count_pairs(const Context *context, LastLevel *last, const Points *points,
                              size_t enough, size_t most_visits, PairTest *test, const void *data) {
    Job job = {.space = &context->space, .last = last, .points = points};
    size_t pairs = 0;
    size_t visits = 0;
    size_t stack[2 * 32] = {0};
    for (size_t depth = 1; depth && pairs < enough;) {
        size_t node = stack[--depth];
        if (node >= last->heap.size || last->heap.entries[node].pair.key > last->limit)
            continue;
        if (++visits > most_visits)
            return enough;
        const Match *entry = &last->heap.entries[node];
        const Match *back = heap_entry(&last->heap, entry->partner);
        bool counted_there = back && back->partner == entry->item && entry->partner < entry->item;
        pairs += !counted_there && !is_stale(&job, (uint32_t)node) && test(data, entry->pair);
        stack[depth++] = 2 * node + 1;
        stack[depth++] = 2 * node + 2;
    }
    return pairs;
}

typedef struct Ranking {
    Job job;
    Collector least;
} Ranking;

static void rank_range(void *data, size_t begin, size_t end) {
    Ranking *ranking = data;
    const Match *entries = ranking->job.last->heap.entries;
    Pair threshold = collector_threshold(&ranking->least);
    for (size_t node = begin; node < end; node++)
        if (pair_less(entries[node].pair, threshold) && !is_stale(&ranking->job, (uint32_t)node))
            collector_offer(&ranking->least, &threshold, entries[node]);
}

bool last_level_key_at(Context *context, LastLevel *last, const Points *points, size_t rank,
                       double *key) {
    if (last->heap.size < rank)
        return true;
    Ranking ranking = {{.space = &context->space, .last = last, .points = points}, {0}};
    if (!collector_open(&ranking.least, rank, *key))
        return false;
    parallel_for(&context->team, last->heap.size, GRAIN_CHEAP, rank_range, &ranking);
    collector_sort(&ranking.least);
    *key = ranking.least.threshold.key;
    collector_free(&ranking.least);
    return true;
}

void last_level_free(LastLevel *last) {
    tree_free(&last->tree);
    heap_free(&last->heap);
    array_free(last->member);
    list_free(&last->stale);
    *last = (LastLevel){0};
}

typedef struct Audit {
    const LastLevel *last;
    bool uncovered;
} Audit;

static bool covers(const Heap *heap, uint32_t site, Pair pair) {
    const Match *entry = heap_entry(heap, site);
    return entry && !pair_less(pair, entry->pair);
}

static void audit_pair(Search *search, unsigned lane, uint32_t site, double key) {
    Audit *audit = search->job;
    uint32_t query = search->items[lane];
    Pair pair = make_pair(key, id_at(search->points, query), id_at(search->points, site));
    audit->uncovered |=
        !covers(&audit->last->heap, query, pair) && !covers(&audit->last->heap, site, pair);
}

const char *last_level_check(const Context *context, const LastLevel *last, const Points *points) {
    const char *problem = tree_check(&last->tree, points);
    if (problem || (problem = heap_check(&last->heap)))
        return problem;
    Audit audit = {last, false};
    Search search;
    search_open(&search, &last->tree, &context->space, points, &audit);
    search.found = audit_pair;
    size_t members = 0;
    for (uint32_t site = 0; site < last->span; site++) {
        const Match *entry = heap_entry(&last->heap, site);
        if (entry && !last->member[site])
            return "a site that has left still has a heap entry";
        members += last->member[site];
        if (last->member[site]) /* pairs beyond its own entry are covered by that */
            search_add(&search, site, entry ? min_real(entry->pair.key, last->limit) : last->limit);
    }
    search_flush(&search);
    if (audit.uncovered)
        return "a pair within the limit ranks before the heap entries of both its ends";
    if (members != tree_size(&last->tree))
        return "the tree does not hold all the sites of the last level";
    return NULL;
}
