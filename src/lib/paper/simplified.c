/* The paper's simplified structure (section 6): the sparse partition with no stored S', and one
 * heap, H*, with the nearest neighbour of every site of S_j, a few levels from the last. */
#include "paper/neighbor_heap.h"
#include "paper/paper.h"
#include "paper/partition.h"

typedef struct Simplified {
    Context *context;
    Partition partition;
    NeighborHeap nearest; /* H* */
    size_t level;         /* j */
    size_t raised;        /* levels by which j is raised so that S_j has many pairs, not just one */
    bool outdated;        /* the heap has to be built anew */
    uint8_t *claimed;
    List changed;
} Simplified;

/* j = L - ceil(log3(2 k^(1/t))), and at least the first level. */
static size_t heap_level(const Simplified *engine) {
    const Space *space = &engine->context->space;
    double diagonal = 2 * pow((double)space->dim, 1 / space->power);
    size_t above = 1 + (size_t)ceil(log(diagonal) / log(3) + 1e-9) + engine->raised;
    return engine->partition.level_count - min_size(above, engine->partition.level_count);
}

static bool belongs(const Simplified *engine, uint32_t site) {
    return engine->partition.depth[site] > engine->level;
}

static bool in_heap(const Simplified *engine, uint32_t site) {
    return heap_entry(&engine->nearest.heap, site);
}

static HeapScope scope_of(const Simplified *engine) {
    const Sites *sites = &engine->partition.sites;
    return (HeapScope){engine->context, sites_points(sites), sites->records.high, engine->claimed};
}

/* Adds or removes the `changed` sites, and searches again from those that they affect. */
static bool update_heap(Simplified *engine, bool adding) {
    Context *context = engine->context;
    NeighborHeap *nearest = &engine->nearest;
    List *changed = &engine->changed;
    HeapScope scope = scope_of(engine);
    const Tree *tree = &nearest->tree;
    bool ok =
        adding
            ? tree_insert(context, &nearest->tree, &scope.points, changed->items, changed->count)
            : tree_remove(context, &nearest->tree, &scope.points, changed->items, changed->count) &&
                  heap_remove(context, &nearest->heap, changed->items, changed->count);
    return ok && neighbor_heap_find_affected(&scope, nearest, changed) &&
           (!adding ||
            list_extend(&context->team, &nearest->dirty, changed->items, changed->count)) &&
           neighbor_heap_refresh(&scope, nearest, &tree, 1);
}

/* The flag makes a site that is listed twice count once. */
static bool is_out_of_step(void *job, uint32_t site) {
    Simplified *engine = job;
    return belongs(engine, site) != in_heap(engine, site) &&
           ATOMIC_SWAP(&engine->partition.flags[site], 2) != 2;
}

static bool clear_flag(void *job, uint32_t site) {
    ((Simplified *)job)->partition.flags[site] = 0;
    return false;
}

/* Updates the partition, and then the heap by the sites that entered or left S_j. */
static bool update(Simplified *engine, const List *sites, bool adding) {
    Partition *partition = &engine->partition;
    Team *team = &engine->context->team;
    bool was_empty = !partition->level_count;
    if (!(adding ? partition_insert : partition_remove)(partition, sites))
        return false;
    engine->outdated |= was_empty || !partition->level_count ||
                        partition->rebuilt_from < engine->level ||
                        heap_level(engine) != engine->level;
    if (engine->outdated || !sites->count)
        return true;

    List *changed = &engine->changed;
    changed->count = 0;
    if (!list_filter(team, changed, sites->items, sites->count, is_out_of_step, engine) ||
        !list_filter(team, changed, partition->moved.items, partition->moved.count, is_out_of_step,
                     engine) ||
        !list_filter(team, &partition->moved, changed->items, changed->count, clear_flag, engine))
        return false;
    return update_heap(engine, adding);
}

static bool apply(Simplified *engine, Selection slots, bool adding) {
    Sites *sites = &engine->partition.sites;
    return partition_stage(&engine->partition, slots, adding) &&
           RESERVE(engine->claimed, sites->records.high) && update(engine, &sites->left, false) &&
           update(engine, &sites->joined, true);
}

static bool insert(void *engine, Selection slots) {
    return apply(engine, slots, true);
}

static bool remove_slots(void *engine, Selection slots) {
    return apply(engine, slots, false);
}

static bool rebuild_heap(Simplified *engine) {
    if (!engine->outdated)
        return true;
    Partition *partition = &engine->partition;
    neighbor_heap_free(&engine->nearest);
    engine->level = heap_level(engine);
    engine->outdated = !partition->level_count;
    return engine->outdated ||
           (neighbors_list(engine->context, &partition->levels[engine->level].index,
                           &engine->changed) &&
            update_heap(engine, true));
}

static bool closest(void *job, Pair *pair) {
    Simplified *engine = job;
    if (!rebuild_heap(engine))
        return false;
    *pair = sites_closest(&engine->partition.sites, heap_top(&engine->nearest.heap));
    return true;
}

/* S_j has every pair within the side of the level above; farther pairs need a larger S_j. */
static bool search_heap(void *job, Collector *collector) {
    Simplified *engine = job;
    Points points = sites_points(&engine->partition.sites);
    const Tree *tree = &engine->nearest.tree;
    for (;; engine->raised++, engine->outdated = true) {
        if (!rebuild_heap(engine))
            return false;
        double whole = INFINITY;
        if (engine->level)
            whole = space_key_at(&engine->context->space,
                                 engine->partition.levels[engine->level - 1].side * (1 - 1e-9));
        collector_restart(collector, whole);
        if (!heap_collect(engine->context, &engine->nearest.heap, &tree, 1, &points, collector))
            return false;
        if (collector_full(collector) || isinf(whole))
            return true;
    }
}

static bool collect(void *job, Collector *collector) {
    return sites_collect(&((Simplified *)job)->partition.sites, search_heap, job, collector);
}

static bool check(void *job, const char **problem) {
    Simplified *engine = job;
    const Sites *sites = &engine->partition.sites;
    if (!partition_check(&engine->partition, problem))
        return false;
    for (uint32_t site = 0; !*problem && site < sites->records.high; site++)
        if ((sites->state[site] && belongs(engine, site)) != in_heap(engine, site))
            *problem = "the heap is not over S_j";
    HeapScope scope = scope_of(engine);
    const Tree *tree = &engine->nearest.tree;
    if (!*problem)
        *problem = neighbor_heap_check(&scope, &engine->nearest, &tree, 1);
    return true;
}

static Shape shape(const void *job) {
    return partition_shape(&((const Simplified *)job)->partition);
}

static void *create(const Store *store, bool distinct) {
    Simplified *engine = NULL;
    if (!RESERVE(engine, 1))
        return NULL;
    *engine = (Simplified){.context = store->context, .nearest.ceiling = NO_PAIR, .outdated = true};
    partition_open(&engine->partition, store, distinct);
    return engine;
}

static void destroy(void *job) {
    Simplified *engine = job;
    partition_free(&engine->partition);
    neighbor_heap_free(&engine->nearest);
    array_free(engine->claimed);
    list_free(&engine->changed);
    array_free(engine);
}

const EngineKind simplified_engine = {.create = create,
                                      .destroy = destroy,
                                      .insert = insert,
                                      .remove = remove_slots,
                                      .closest = closest,
                                      .collect = collect,
                                      .check = check,
                                      .shape = shape};
