#include "tuned/last_level.h"

typedef struct Job {
    const Space *space;
    Nearest *nearest;
    const Points *points;
    const uint32_t *sites;
    bool member;
} Job;

static void mark_range(void *data, size_t begin, size_t end) {
    const Job *job = data;
    for (size_t i = begin; i < end; i++)
        job->nearest->member[job->sites[i]] = job->member;
}

static void blank_range(void *data, size_t begin, size_t end) {
    const Job *job = data;
    for (size_t i = begin; i < end; i++)
        job->nearest->heap.changes[i] =
            (Match){pair_limit(job->nearest->limit), job->sites[i], NO_ITEM};
}

static bool search_from(Context *context, Nearest *nearest, const Points *points,
                        const List *sites) {
    /* In pieces, to bound the memory that a large batch takes. */
    const size_t piece = (size_t)context->team.threads << 18;
    for (size_t done = 0; done < sites->count; done += piece) {
        size_t count = min_size(piece, sites->count - done);
        if (!heap_prepare(&nearest->heap, nearest->span, count))
            return false;
        parallel_for(&context->team, count, GRAIN_CHEAP, blank_range,
                     &(Job){.nearest = nearest, .sites = sites->items + done});
        if (!tree_improve(context, nearest_tree(nearest), points, nearest->heap.changes, count) ||
            !heap_apply(context, &nearest->heap, count))
            return false;
    }
    return true;
}

bool nearest_insert(Context *context, Nearest *nearest, const Points *points, size_t span,
                    List *sites) {
    if (!RESERVE(nearest->member, span))
        return false;
    nearest->span = max_size(nearest->span, span);
    parallel_for(&context->team, sites->count, GRAIN_CHEAP, mark_range,
                 &(Job){.nearest = nearest, .sites = sites->items, .member = true});
    return (nearest->lent
                ? tree_arrange(context, nearest->lent, points, sites->items, sites->count)
                : tree_insert(context, &nearest->tree, points, sites->items, sites->count)) &&
           search_from(context, nearest, points, sites);
}

bool nearest_remove(Context *context, Nearest *nearest, const Points *points, List *sites) {
    parallel_for(&context->team, sites->count, GRAIN_CHEAP, mark_range,
                 &(Job){.nearest = nearest, .sites = sites->items, .member = false});
    return tree_remove(context, &nearest->tree, points, sites->items, sites->count) &&
           heap_remove(context, &nearest->heap, sites->items, sites->count);
}

/* The partner's record may have been reused, so the pair itself is compared. */
static bool is_stale(void *data, uint32_t node) {
    const Job *job = data;
    const Match *entry = &job->nearest->heap.entries[node];
    return !job->nearest->member[entry->partner] ||
           !pair_equal(entry->pair, pair_at(job->space, job->points, entry->item, entry->partner));
}

static void name_range(void *data, size_t begin, size_t end) {
    Nearest *nearest = data;
    for (size_t i = begin; i < end; i++)
        nearest->stale.items[i] = nearest->heap.entries[nearest->stale.items[i]].item;
}

/* Searches again from the heap's nodes that are listed in `stale`. */
static bool refresh(Context *context, Nearest *nearest, const Points *points) {
    List *stale = &nearest->stale;
    parallel_for(&context->team, stale->count, GRAIN_CHEAP, name_range, nearest);
    return tree_arrange(context, nearest_tree(nearest), points, stale->items, stale->count) &&
           search_from(context, nearest, points, stale);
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
    Nearest *nearest = descent->job.nearest;
    const Heap *heap = &nearest->heap;
    uint32_t best = ATOMIC_LOAD(&descent->best);
    Appender stale;
    appender_open(&stale, &nearest->stale);
    for (size_t i = descent->first + begin; i < descent->first + end; i++) {
        size_t left = 2 * (size_t)nearest->stale.items[i] + 1;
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
    List *stale = &job.nearest->stale;
    if (!list_reset(stale, job.nearest->heap.size))
        return false;
    stale->items[stale->count++] = 0;
    for (Descent descent = {job, 0, NO_ITEM}; descent.first < stale->count;) {
        size_t end = stale->count;
        parallel_for(&context->team, end - descent.first, GRAIN_PROBE, descend_range, &descent);
        descent.first = end;
    }
    return true;
}

bool nearest_closest(Context *context, Nearest *nearest, const Points *points, Pair *pair) {
    Job job = {&context->space, nearest, points, NULL, false};
    if (nearest->heap.size && is_stale(&job, 0) &&
        !(list_stale_top(context, job) && refresh(context, nearest, points)))
        return false;
    *pair = heap_top(&nearest->heap).key <= nearest->limit ? heap_top(&nearest->heap) : NO_PAIR;
    return true;
}

bool nearest_collect(Context *context, Nearest *nearest, const Points *points,
                     Collector *collector) {
    Job job = {&context->space, nearest, points, NULL, false};
    List nodes = {0};
    bool ok;
    size_t width = 2 * collector->wanted;
    do { /* entries left stale here would be searched from again at every call */
        nearest->stale.count = 0;
        ok = heap_least(&nearest->heap, width, &nodes) &&
             list_filter(&context->team, &nearest->stale, nodes.items, nodes.count, is_stale,
                         &job) &&
             refresh(context, nearest, points);
        width += nearest->stale.count;
    } while (ok && nearest->stale.count);
    for (size_t i = 0; ok && i < min_size(2 * collector->wanted, nearest->heap.size); i++)
        if (!is_stale(&job, (uint32_t)i)) /* real pairs, to bound the searches from the start */
            collector_add(collector, nearest->heap.entries[i]);
    list_free(&nodes);
    const Tree *tree = nearest_tree(nearest);
    return ok && heap_collect(context, &nearest->heap, &tree, 1, points, collector);
}

void nearest_free(Nearest *nearest) {
    tree_free(&nearest->tree);
    heap_free(&nearest->heap);
    array_free(nearest->member);
    list_free(&nearest->stale);
    *nearest = (Nearest){0};
}

typedef struct Audit {
    const Nearest *nearest;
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
        !covers(&audit->nearest->heap, query, pair) && !covers(&audit->nearest->heap, site, pair);
}

const char *nearest_check(const Context *context, const Nearest *nearest, const Points *points) {
    const char *problem = tree_check(nearest_tree(nearest), points);
    if (problem || (problem = heap_check(&nearest->heap)))
        return problem;
    Audit audit = {nearest, false};
    Search search;
    search_open(&search, nearest_tree(nearest), &context->space, points, &audit);
    search.found = audit_pair;
    size_t members = 0;
    for (uint32_t site = 0; site < nearest->span; site++) {
        const Match *entry = heap_entry(&nearest->heap, site);
        if (entry && !nearest->member[site])
            return "a site that has left still has a heap entry";
        members += nearest->member[site];
        if (nearest->member[site]) /* pairs beyond its own entry are covered by that */
            search_add(&search, site,
                       entry ? min_real(entry->pair.key, nearest->limit) : nearest->limit);
    }
    search_flush(&search);
    if (audit.uncovered)
        return "a pair within the limit ranks before the heap entries of both its ends";
    if (members != tree_size(nearest_tree(nearest)))
        return "the tree does not hold all the sites of the last level";
    return NULL;
}
