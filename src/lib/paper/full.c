/* The paper's full structure (section 4): for each level a k-d tree of S'_i and a heap H_i of its
 * restricted distances. The heaps follow the partition through its pipeline.
 *
 * After each change to a tree, every heap is exact for the trees as they then stand: a site's
 * entry is its least pair with S'_(i-k) to S'_i, or the pivot's pair if that ranks before it. */
#include "paper/neighbor_heap.h"
#include "paper/paper.h"
#include "paper/partition.h"

typedef struct Full {
    Context *context;
    Partition partition;
    NeighborHeap *levels;
    size_t level_count;
    uint8_t *claimed; /* by site: whether it is in a dirty list */
} Full;

/* HeapUpdate(i), for the heaps of levels i to i + k, which the paper calls its receptors. */
typedef struct Receptor {
    Full *full;
    const LevelChange *change;

    bool failed;
} Receptor;

static void drop_levels(Full *full, size_t from) {
    while (full->level_count > from)
        neighbor_heap_free(&full->levels[--full->level_count]);
}

static HeapScope scope_of(const Full *full) {
    const Sites *sites = &full->partition.sites;
    return (HeapScope){full->context, sites_points(sites), sites->records.high, full->claimed};
}

/* Lists the trees that a restricted distance on this level looks at, and returns how many. */
static size_t trees_above(const Full *full, size_t level, const Tree **trees) {
    size_t count = min_size(level, full->context->space.dim) + 1;
    for (size_t above = 0; above < count; above++)
        trees[above] = &full->levels[level - above].tree;
    return count;
}

static bool update_heap(Full *full, const LevelChange *change, size_t level) {
    NeighborHeap *own = &full->levels[level];
    HeapScope scope = scope_of(full);
    const Tree *trees[MAX_DIM + 1];
    return neighbor_heap_find_affected(&scope, own, &change->lost) &&
           neighbor_heap_find_affected(&scope, own, &change->gained) &&
           (level != change->level || list_extend(&full->context->team, &own->dirty,
                                                  change->gained.items, change->gained.count)) &&
           neighbor_heap_refresh(&scope, own, trees, trees_above(full, level, trees));
}

static void receptor_range(void *job, size_t begin, size_t end) {
    Receptor *first = job;
    for (size_t i = begin; i < end; i++)
        if (!update_heap(first->full, first->change, first->change->level + i))
            ATOMIC_STORE(&first->failed, true);
}

static bool observe_level(void *job, LevelChange *change) {
    Full *full = job;
    Context *context = full->context;
    if (change->fresh) {
        drop_levels(full, change->level);
        if (!pair_exists(change->pivot.pair))
            return true;
        if (!RESERVE(full->levels, change->level + 1))
            return false;
        full->levels[full->level_count++] = (NeighborHeap){.ceiling = change->pivot.pair};
    }
    size_t movers = change->lost.count + change->gained.count;
    NeighborHeap *own = &full->levels[change->level];
    Points points = sites_points(&full->partition.sites);
    Receptor first = {full, change, false};
    if (!tree_remove(context, &own->tree, &points, change->lost.items, change->lost.count) ||
        !heap_remove(context, &own->heap, change->lost.items, change->lost.count) ||
        !tree_insert(context, &own->tree, &points, change->gained.items, change->gained.count))
        return false;
    size_t heaps = movers ? min_size(context->space.dim + 1, full->level_count - change->level) : 0;
    parallel_for(&context->team, heaps, movers < GRAIN_SEARCH ? MAX_DIM : 1, receptor_range,
                 &first);
    return !first.failed;
}

static bool apply(Full *full, Selection slots, bool adding) {
    Partition *partition = &full->partition;
    return partition_stage(partition, slots, adding) &&
           RESERVE(full->claimed, partition->sites.records.high) &&
           partition_remove(partition, &partition->sites.left) &&
           partition_insert(partition, &partition->sites.joined);
}

static bool insert(void *full, Selection slots) {
    return apply(full, slots, true);
}

static bool remove_slots(void *full, Selection slots) {
    return apply(full, slots, false);
}

static bool closest(void *job, Pair *pair) {
    const Full *full = job;
    Pair least = NO_PAIR;
    size_t heaps = min_size(full->context->space.dim + 1, full->level_count);
    for (size_t level = full->level_count - heaps; level < full->level_count; level++)
        if (pair_less(heap_top(&full->levels[level].heap), least))
            least = heap_top(&full->levels[level].heap);
    *pair = sites_closest(&full->partition.sites, least);
    return true;
}

/* The entry of a pair's deeper end ranks no later than the pair, however far apart their levels. */
static bool search_heaps(void *job, Collector *collector) {
    Full *full = job;
    Points points = sites_points(&full->partition.sites);
    const Tree **trees = NULL;
    bool ok = RESERVE(trees, full->level_count);
    for (size_t level = 0; ok && level < full->level_count; level++)
        trees[full->level_count - 1 - level] = &full->levels[level].tree;
    for (size_t deeper = 0; ok && deeper < full->level_count; deeper++)
        ok = heap_collect(full->context, &full->levels[full->level_count - 1 - deeper].heap,
                          trees + deeper, full->level_count - deeper, &points, collector);
    array_free(trees);
    return ok;
}

static bool collect(void *job, Collector *collector) {
    return sites_collect(&((Full *)job)->partition.sites, search_heaps, job, collector);
}

static const char *check_level(const Full *full, size_t level) {
    const Partition *partition = &full->partition;
    const NeighborHeap *own = &full->levels[level];
    size_t deeper = level + 1 < full->level_count ? partition->levels[level + 1].index.count : 0;
    size_t sparse = partition->levels[level].index.count - deeper;
    bool over_sparse =
        own->heap.size == sparse && pair_equal(own->ceiling, partition->levels[level].pivot.pair);
    for (size_t node = 0; node < own->heap.size; node++)
        over_sparse &= partition->depth[own->heap.entries[node].item] == level + 1;
    HeapScope scope = scope_of(full);
    const Tree *trees[MAX_DIM + 1];
    return over_sparse ? neighbor_heap_check(&scope, own, trees, trees_above(full, level, trees))
                       : "a heap is not over S'_i, or is for another pivot";
}

static bool check(void *job, const char **problem) {
    const Full *full = job;
    if (!partition_check(&full->partition, problem))
        return false;
    if (!*problem && full->level_count != full->partition.level_count)
        *problem = "not every level has one heap";
    for (size_t level = 0; !*problem && level < full->level_count; level++)
        *problem = check_level(full, level);
    return true;
}

static Shape shape(const void *job) {
    return partition_shape(&((const Full *)job)->partition);
}

static void *create(const Store *store, bool distinct) {
    Full *full = NULL;
    if (!RESERVE(full, 1))
        return NULL;
    full->context = store->context;
    partition_open(&full->partition, store, distinct);
    full->partition.observer = observe_level;
    full->partition.observer_job = full;
    return full;
}

static void destroy(void *job) {
    Full *full = job;
    drop_levels(full, 0);
    array_free(full->levels);
    array_free(full->claimed);
    partition_free(&full->partition);
    array_free(full);
}

const EngineKind full_engine = {.create = create,
                                .destroy = destroy,
                                .insert = insert,
                                .remove = remove_slots,
                                .closest = closest,
                                .collect = collect,
                                .check = check,
                                .shape = shape};
