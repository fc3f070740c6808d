#include "index/nearest.h"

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
        tree_improve(context, nearest_tree(nearest), points, nearest->heap.changes, count);
        if (!heap_apply(context, &nearest->heap, count))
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

/* Searches again from the stale ones among these nodes of the heap (NULL: the first `count`). */
static bool refresh(Context *context, Job *job, const uint32_t *nodes, size_t count) {
    Nearest *nearest = job->nearest;
    nearest->stale.count = 0;
    if (!list_filter(&context->team, &nearest->stale, nodes, count, is_stale, job))
        return false;
    parallel_for(&context->team, nearest->stale.count, GRAIN_CHEAP, name_range, nearest);
    return search_from(context, nearest, job->points, &nearest->stale);
}

bool nearest_closest(Context *context, Nearest *nearest, const Points *points, Pair *pair) {
    Job job = {&context->space, nearest, points, NULL, false};
    /* The more were stale, the further down it looks, so many stale entries go in few batches. */
    for (size_t width = 1; nearest->heap.size && is_stale(&job, 0);
         width += 2 * nearest->stale.count)
        if (!refresh(context, &job, NULL, min_size(width, nearest->heap.size)))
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
        ok = heap_least(&nearest->heap, width, &nodes) &&
             refresh(context, &job, nodes.items, nodes.count);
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
