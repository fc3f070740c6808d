/* Centroid and Ward linkage are one loop: take the closest two clusters out of the tree, and put
 * their centre in. As on the tuned engine's last level, a cluster's heap entry is its least pair
 * when it last searched, and is searched again only if it is stale when it reaches the top. Ward
 * linkage first tries the parallel rounds of ward_rounds.h. */
#include "query/linkage.h"

#include "base/union_find.h"
#include "index/heap/heap.h"
#include "query/groups.h"
#include "query/ward_rounds.h"

enum { MERGES_A_TICK = 1024 };

typedef struct Cluster {
    uint32_t merge; /* 1 + the row that made it; 0 for a point */
    uint32_t others;
} Cluster;

/* The union-find goes by place, in which the two ends of an edge are near in memory. */
bool link_single(Context *context, const Collector *edges, double *matrix) {
    size_t count = edges->count + 1;
    uint32_t *links = NULL;
    Cluster *clusters = NULL;
    bool ok = RESERVE(links, count) && RESERVE(clusters, count);
    for (uint32_t row = 0; ok && row < edges->count; row++) {
        const Match *edge = &edges->matches[row];
        const Match *later = &edges->matches[min_size(row + 12, edges->count - 1)];
        PREFETCH(&links[edges->matches[min_size(row + 24, edges->count - 1)].item]);
        PREFETCH(&links[edges->matches[min_size(row + 24, edges->count - 1)].partner]);
        const uint32_t parents[2] = {later->item - links[later->item],
                                     later->partner - links[later->partner]};
        for (size_t side = 0; side < 2; side++) {
            PREFETCH(&links[parents[side]]);
            PREFETCH(&clusters[parents[side]]);
        }
        uint32_t roots[2] = {root_of(links, edge->item), root_of(links, edge->partner)};
        const Cluster both[2] = {clusters[roots[0]], clusters[roots[1]]};
        Cluster merged = {row + 1, both[0].others + both[1].others + 1};
        write_merge(matrix + 4 * (size_t)row,
                    both[0].merge ? count + both[0].merge - 1 : edge->pair.a,
                    both[1].merge ? count + both[1].merge - 1 : edge->pair.b,
                    space_reported(&context->space, edge->pair.key), merged.others + 1.0);
        (void)join_sets(links, roots[0], roots[1]);
        clusters[min_size(roots[0], roots[1])] = merged;
    }
    array_free(links);
    array_free(clusters);
    return ok;
}

typedef struct Merging {
    Context context; /* whose points have the column of sizes */
    bool is_ward;
    size_t count, merges;
    double *matrix;
    Centres centres;
    Points points;
    List slots;
    Tree tree;
    Heap heap;
} Merging;

typedef struct Looking {
    const Merging *merging;
    Match *entries; /* of the search's lanes */
    double slack;   /* how much farther apart than two centres their rounded points can be */
} Looking;

static void improve_entry(Search *search, unsigned lane, uint32_t slot, double key) {
    const Looking *looking = search->job;
    const Merging *merging = looking->merging;
    Match *entry = &looking->entries[lane];
    double size = merging->is_ward ? size_at(&merging->centres, entry->item) : 1;
    if (looking->slack > 0)
        key = key_between(&merging->centres, entry->item, slot);
    double cost =
        merging->is_ward ? ward_factor(size, size_at(&merging->centres, slot)) * key : key;
    if (cost > entry->pair.key)
        return;
    Pair pair =
        make_pair(cost, merging->centres.numbers[entry->item], merging->centres.numbers[slot]);
    if (!pair_less(pair, entry->pair))
        return;
    entry->pair = pair;
    entry->partner = slot;
    search->bounds[lane] = widened(cost / ward_factor(size, 1), looking->slack);
}

/* For a search of one lane. */
static double ward_cap(const Search *search, const Node *node) {
    const Looking *looking = search->job;
    double size = size_at(&looking->merging->centres, looking->entries->item);
    return widened(looking->entries->pair.key / ward_factor(size, node->box[search->space->dim]),
                   looking->slack);
}

/* Makes changes [begin, end) of the heap, whose items are set, those items' least pairs. */
static void search_range(void *job, size_t begin, size_t end) {
    const Merging *merging = job;
    Looking looking = {merging, NULL, 0};
    /* Once there are remainders, searches come one at a time. */
    looking.slack = slack_at(&merging->centres, merging->heap.changes[begin].item);
    Search search;
    search_open(&search, &merging->tree, &merging->context.space, &merging->points, &looking);
    search.found = improve_entry;
    search.only_nearest = !merging->is_ward && looking.slack == 0;
    search.cap = merging->is_ward && end - begin == 1 ? ward_cap : NULL;
    for (Match *entry = merging->heap.changes + begin; entry < merging->heap.changes + end;
         entry++) {
        entry->pair = NO_PAIR;
        looking.entries = search.count ? looking.entries : entry;
        search_add(&search, entry->item, INFINITY);
    }
    search_flush(&search);
}

static bool search_again(Merging *merging, uint32_t slot) {
    merging->heap.changes[0].item = slot;
    search_range(merging, 0, 1);
    return heap_apply(&merging->context, &merging->heap, 1);
}

static bool merge_closest(Merging *merging) {
    Context *context = &merging->context;
    Match top = merging->heap.entries[0];
    for (; merging->centres.numbers[top.partner] != top.pair.a &&
           merging->centres.numbers[top.partner] != top.pair.b;
         top = merging->heap.entries[0])
        if (!search_again(merging, top.item))
            return false;
    /* The centre is computed from the lesser cluster, so it does not depend on which had the entry.
     */
    bool is_lesser = merging->centres.numbers[top.item] == top.pair.a;
    const uint32_t slots[2] = {is_lesser ? top.item : top.partner,
                               is_lesser ? top.partner : top.item};
    if (!tree_remove(context, &merging->tree, &merging->points, (uint32_t[]){slots[0], slots[1]},
                     2))
        return false;
    Centres *centres = &merging->centres;
    centres->most_remainder =
        max_real(centres->most_remainder, place_centre(centres, slots, top.item));
    double size = size_at(centres, top.item);
    double *row = merging->matrix + 4 * merging->merges;
    /* Ward's heights never fall, but rounding can put one a step below a height that it ties with.
     */
    double height = merging->is_ward && merging->merges ? max_real(sqrt(top.pair.key), row[-2])
                                                        : sqrt(top.pair.key);
    write_merge(row, top.pair.a, top.pair.b, height, size);
    merging->centres.numbers[top.item] = merging->count + merging->merges++;
    merging->centres.numbers[top.partner] = UINT64_MAX;
    merging->heap.changes[0] = (Match){NO_PAIR, top.partner, NO_ITEM};
    return heap_apply(context, &merging->heap, 1) &&
           tree_insert(context, &merging->tree, &merging->points, &(uint32_t){top.item}, 1) &&
           search_again(merging, top.item);
}

/* Gives each different point a slot, in the tree's order, and merges the others into it. */
static bool fold_equal_points(Context *context, Merging *merging, const Points *points) {
    size_t dim = points->dim;
    size_t count = merging->count;
    PointIndex index;
    uint32_t *least = NULL;
    uint32_t *slot_of = NULL;
    bool ok = point_index_build(context, &index, points, NULL, count) &&
              RESERVE(merging->centres.remainders, count * dim) &&
              find_groups(context, &index, 0, &least) && RESERVE(slot_of, count) &&
              RESERVE(merging->centres.coords, count * (dim + 1)) &&
              RESERVE(merging->centres.numbers, count) && list_reset(&merging->slots, count);
    for (uint32_t place = 0; ok && place < count; place++) {
        if (least[place] != index.items[place])
            continue;
        uint32_t slot = slot_of[least[place]] = (uint32_t)merging->slots.count++;
        merging->slots.items[slot] = slot;
        merging->centres.numbers[slot] = least[place];
        memcpy(merging->centres.coords + slot * (dim + 1), point_at(points, least[place]),
               dim * sizeof(double));
        merging->centres.coords[slot * (dim + 1) + dim] = 1;
    }
    bool folds = ok && merging->slots.count < count;
    for (size_t place = 0; folds && place < count; place++)
        slot_of[index.items[place]] = slot_of[least[place]];
    for (size_t item = 0; folds && item < count; item++) {
        uint64_t *number = &merging->centres.numbers[slot_of[item]];
        if (*number == item)
            continue;
        write_merge(merging->matrix + 4 * merging->merges, *number, item, 0,
                    ++merging->centres.coords[slot_of[item] * (dim + 1) + dim]);
        *number = count + merging->merges++;
    }
    point_index_free(&index);
    array_free(least);
    array_free(slot_of);
    return ok;
}

static bool start_heap(Merging *merging) {
    size_t count = merging->slots.count;
    if (!tree_insert(&merging->context, &merging->tree, &merging->points, merging->slots.items,
                     count) ||
        !heap_prepare(&merging->heap, count, count))
        return false;
    for (size_t i = 0; i < count; i++)
        merging->heap.changes[i].item = merging->slots.items[i];
    parallel_for(&merging->context.team, count, GRAIN_SEARCH, search_range, merging);
    bool ok = heap_apply(&merging->context, &merging->heap, count);
    RELEASE(merging->heap.changes);
    return ok && heap_prepare(&merging->heap, count, 1);
}

/* The rounds use up the centres, so this loop starts afresh if they give up. */
static bool try_rounds(Context *context, const Points *points, Merging merging, bool *is_done) {
    bool ok = fold_equal_points(context, &merging, points);
    merging.context.monitor = context->monitor;
    ok = ok && link_ward_in_rounds(&merging.context, &merging.centres, merging.slots.count,
                                   merging.count, merging.matrix, is_done);
    context->monitor = merging.context.monitor;
    list_free(&merging.slots);
    centres_free(&merging.centres);
    return ok;
}

bool link_by_centroids(Context *context, const Points *points, size_t count, bool is_ward,
                       double *matrix) {
    Merging merging = {.context = *context,
                       .is_ward = is_ward,
                       .count = count,
                       .matrix = matrix,
                       .centres.dim = points->dim};
    merging.context.space.width++;
    merging.context.monitor.callback = NULL;
    bool is_done = count < 2;
    if (is_ward && !is_done && !try_rounds(context, points, merging, &is_done))
        return false;
    if (is_done)
        return true;
    bool ok = fold_equal_points(context, &merging, points);
    merging.points = centre_points(&merging.centres);
    ok = ok && start_heap(&merging);
    monitor_stage(&context->monitor, "merging", merging.slots.count);
    while (ok && merging.merges + 1 < count)
        ok = merge_closest(&merging) &&
             (merging.merges % MERGES_A_TICK || monitor_tick(&context->monitor, MERGES_A_TICK));
    tree_free(&merging.tree);
    heap_free(&merging.heap);
    list_free(&merging.slots);
    centres_free(&merging.centres);
    return ok;
}
