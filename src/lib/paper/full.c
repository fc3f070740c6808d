/* The paper's full structure (section 4): for each level a k-d tree of S'_i and a heap H_i of its
 * restricted distances. The heaps follow the partition through its pipeline.
 *
 * After each change to a tree, every heap is exact for the trees as they then stand: a site's
 * entry is its least pair with S'_(i-k) to S'_i, or the pivot's pair if that ranks before it. */
#include "paper/paper.h"
#include "paper/partition.h"

typedef struct SparseLevel {
    Tree sparse;
    Heap heap;
    Pair pivot_pair;
    List dirty; /* sites whose entries are to be computed again */
} SparseLevel;

typedef struct Full {
    Context *context;
    Partition partition;
    SparseLevel *levels;
    size_t level_count;
    uint8_t *claimed; /* by site: whether it is in a dirty list */
} Full;

/* HeapUpdate(i), for the heap of level i + l. */
typedef struct Receptor {
    Full *full;
    const LevelChange *change;
    Points points;
    size_t level;
    const List *queries;
    bool failed;
} Receptor;

typedef struct ReceptorRange {
    const Receptor *receptor;
    Appender dirty;
} ReceptorRange;

static void drop_levels(Full *full, size_t from) {
    while (full->level_count > from) {
        SparseLevel *own = &full->levels[--full->level_count];
        tree_free(&own->sparse);
        heap_free(&own->heap);
        list_free(&own->dirty);
    }
}

static void note_affected(Search *search, unsigned lane, uint32_t site, double key) {
    ReceptorRange *range = search->job;
    const Receptor *receptor = range->receptor;
    const Match *entry = heap_entry(&receptor->full->levels[receptor->level].heap, site);
    uint32_t mover = search->items[lane];
    Pair pair = make_pair(key, id_at(search->points, site), id_at(search->points, mover));
    if (entry && (entry->partner == mover || pair_less(pair, entry->pair)) &&
        !ATOMIC_SWAP(&receptor->full->claimed[site], 1))
        append(&range->dirty, site);
}

/* In a subtree each site has another within the box's diagonal, and so cannot have its nearest
 * neighbour farther off. Without this, all (12k)^k boxes within d_i would be searched. */
static double diagonal_key(const Search *search, const double *box) {
    double widths[MAX_DIM];
    for (size_t axis = 0; axis < search->space->dim; axis++)
        widths[axis] = box[search->space->dim + axis] - box[axis];
    return space_key_of_gaps(search->space, widths) * (1 + 1e-9);
}

static void affected_range(void *job, size_t begin, size_t end) {
    const Receptor *receptor = job;
    SparseLevel *own = &receptor->full->levels[receptor->level];
    ReceptorRange range;
    range.receptor = receptor;
    appender_open(&range.dirty, &own->dirty);
    Search search;
    search_open(&search, &own->sparse, &receptor->full->context->space, &receptor->points, &range);
    search.found = note_affected;
    search.cap = diagonal_key;
    for (size_t i = begin; i < end; i++)
        search_add(&search, receptor->queries->items[i], own->pivot_pair.key);
    search_flush(&search);
    appender_flush(&range.dirty);
}

static void blank_range(void *job, size_t begin, size_t end) {
    const Receptor *receptor = job;
    SparseLevel *own = &receptor->full->levels[receptor->level];
    for (size_t i = begin; i < end; i++) {
        own->heap.changes[i] = (Match){own->pivot_pair, own->dirty.items[i], NO_ITEM};
        receptor->full->claimed[own->dirty.items[i]] = 0;
    }
}

static bool restrict_distances(const Full *full, const Points *points, size_t level, Match *entries,
                               size_t count) {
    for (size_t above = 0; above <= min_size(level, points->dim); above++)
        if (!tree_improve(full->context, &full->levels[level - above].sparse, points, entries,
                          count))
            return false;
    return true;
}

static bool update_heap(Receptor *receptor) {
    Full *full = receptor->full;
    Team *team = &full->context->team;
    const LevelChange *change = receptor->change;
    SparseLevel *own = &full->levels[receptor->level];
    if (!list_reset(&own->dirty, tree_size(&own->sparse)))
        return false;
    const List *movers[] = {&change->lost, &change->gained};
    for (size_t i = 0; i < LENGTH(movers) && own->heap.size; i++) {
        receptor->queries = movers[i];
        parallel_for(team, movers[i]->count, GRAIN_SEARCH, affected_range, receptor);
    }
    if ((receptor->level == change->level &&
         !list_extend(team, &own->dirty, change->gained.items, change->gained.count)) ||
        !heap_prepare(&own->heap, full->partition.sites.records.high, own->dirty.count))
        return false;
    parallel_for(team, own->dirty.count, GRAIN_CHEAP, blank_range, receptor);
    return restrict_distances(full, &receptor->points, receptor->level, own->heap.changes,
                              own->dirty.count) &&
           heap_apply(full->context, &own->heap, own->dirty.count);
}

static void receptor_range(void *job, size_t begin, size_t end) {
    Receptor *first = job;
    for (size_t i = begin; i < end; i++) {
        Receptor receptor = {first->full,      first->change, first->points,
                             first->level + i, NULL,          false};
        if (!update_heap(&receptor))
            ATOMIC_STORE(&first->failed, true);
    }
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
        full->levels[full->level_count++] = (SparseLevel){.pivot_pair = change->pivot.pair};
    }
    size_t movers = change->lost.count + change->gained.count;
    SparseLevel *own = &full->levels[change->level];
    Receptor first = {full,          change, sites_points(&full->partition.sites),
                      change->level, NULL,   false};
    if (!tree_remove(context, &own->sparse, &first.points, change->lost.items,
                     change->lost.count) ||
        !heap_remove(context, &own->heap, change->lost.items, change->lost.count) ||
        !tree_insert(context, &own->sparse, &first.points, change->gained.items,
                     change->gained.count))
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
        trees[full->level_count - 1 - level] = &full->levels[level].sparse;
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
    const SparseLevel *own = &full->levels[level];
    Points points = sites_points(&partition->sites);
    size_t deeper = level + 1 < full->level_count ? partition->levels[level + 1].index.count : 0;
    size_t sparse = partition->levels[level].index.count - deeper;
    if (tree_size(&own->sparse) != sparse || own->heap.size != sparse)
        return "a heap or its tree is not over S'_i";
    for (size_t node = 0; node < own->heap.size; node++) {
        const Match *entry = &own->heap.entries[node];
        Match exact = {partition->levels[level].pivot.pair, entry->item, NO_ITEM};
        (void)restrict_distances(full, &points, level, &exact,
                                 1); /* the caller sees a cancelled call */
        if (partition->depth[entry->item] != level + 1 || !pair_equal(entry->pair, exact.pair))
            return "a heap entry is not its site's restricted distance";
    }
    const char *problem = heap_check(&own->heap);
    return problem ? problem : tree_check(&own->sparse, &points);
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

const EngineKind full_engine = {create,  destroy, insert, remove_slots,
                                closest, collect, check,  shape};
