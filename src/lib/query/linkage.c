/* Centroid and Ward linkage are one loop: take the closest two clusters out of the tree, and put
 * their centre in. As on the tuned engine's last level, a cluster's heap entry is its least pair
 * when it last searched, and is searched again only if it is stale when it reaches the top. A
 * cluster's size is a further column of its point, so every node's box has its least size.
 *
 * Far from 0, rounding a centre would spoil its distances. So the tree has the rounded centres,
 * heights also use what the rounding left over, and searches reach that much farther. */
#include "query/linkage.h"

#include "base/union_find.h"
#include "index/heap/heap.h"
#include "query/groups.h"

enum { MERGES_A_TICK = 1024 };

static void write_merge(double *row, uint64_t one, uint64_t other, double height, double size) {
    row[0] = (double)min_size(one, other);
    row[1] = (double)max_size(one, other);
    row[2] = height;
    row[3] = size;
}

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
    double *coords;
    double *remainders;    /* of the coordinates */
    double most_remainder; /* of any centre so far, summed over its axes */
    uint64_t *numbers;     /* of the cluster in each slot */
    Points points;
    List slots;
    Tree tree;
    Heap heap;
} Merging;

static inline double size_at(const Merging *merging, uint32_t slot) {
    return point_at(&merging->points, slot)[merging->context.space.dim];
}

/* Ward's height is the square root of this times the squared distance. */
static inline double ward_factor(double size, double other) {
    return 2 * (size * other) / (size + other);
}

typedef struct Looking {
    const Merging *merging;
    Match *entries; /* of the search's lanes */
    double slack;   /* how much farther apart than two centres their rounded points can be */
} Looking;

static inline double gap_on(const Merging *merging, uint32_t from, uint32_t to, size_t axis) {
    size_t dim = merging->context.space.dim;
    return (point_at(&merging->points, to)[axis] - point_at(&merging->points, from)[axis]) +
           (merging->remainders[to * dim + axis] - merging->remainders[from * dim + axis]);
}

static inline double widened(const Looking *looking, double key) {
    double reach = sqrt(key) * (1 + 0x1p-44) + looking->slack;
    return reach * reach;
}

static void improve_entry(Search *search, unsigned lane, uint32_t slot, double key) {
    const Looking *looking = search->job;
    const Merging *merging = looking->merging;
    Match *entry = &looking->entries[lane];
    double size = merging->is_ward ? size_at(merging, entry->item) : 1;
    if (looking->slack > 0) {
        key = 0;
        for (size_t axis = 0; axis < search->space->dim; axis++) {
            double gap = gap_on(merging, entry->item, slot, axis);
            key += gap * gap;
        }
    }
    double cost = merging->is_ward ? ward_factor(size, size_at(merging, slot)) * key : key;
    if (cost > entry->pair.key)
        return;
    Pair pair = make_pair(cost, merging->numbers[entry->item], merging->numbers[slot]);
    if (!pair_less(pair, entry->pair))
        return;
    entry->pair = pair;
    entry->partner = slot;
    search->bounds[lane] = widened(looking, cost / ward_factor(size, 1));
}

/* For a search of one lane. */
static double ward_cap(const Search *search, const Node *node) {
    const Looking *looking = search->job;
    return widened(looking, looking->entries->pair.key /
                                ward_factor(size_at(looking->merging, looking->entries->item),
                                            node->box[search->space->dim]));
}

/* Makes changes [begin, end) of the heap, whose items are set, those items' least pairs. */
static void search_range(void *job, size_t begin, size_t end) {
    const Merging *merging = job;
    Looking looking = {merging, NULL, 0};
    /* Once there are remainders, searches come one at a time. */
    for (size_t axis = 0; axis < merging->context.space.dim; axis++)
        looking.slack += fabs(point_at(&merging->points, merging->heap.changes[begin].item)[axis]);
    looking.slack = min_real(looking.slack * 0x1p-51 + 1e-300, 3 * merging->most_remainder);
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

/* Puts the centre of two clusters in the slot of one of them, and returns its size. */
static double place_centre(Merging *merging, const uint32_t slots[2], uint32_t slot) {
    size_t dim = merging->context.space.dim;
    double *centre = merging->coords + slot * (dim + 1);
    double size = size_at(merging, slots[0]) + size_at(merging, slots[1]);
    double share = size_at(merging, slots[1]) / size;
    double total = 0;
    for (size_t axis = 0; axis < dim; axis++) {
        double from = point_at(&merging->points, slots[0])[axis];
        double step = merging->remainders[slots[0] * dim + axis] +
                      gap_on(merging, slots[0], slots[1], axis) * share;
        centre[axis] = from + step;
        double taken = centre[axis] - from;
        double remainder = (from - (centre[axis] - taken)) + (step - taken);
        merging->remainders[slot * dim + axis] = remainder;
        total += fabs(remainder);
    }
    merging->most_remainder = max_real(merging->most_remainder, total);
    return centre[dim] = size;
}

static bool merge_closest(Merging *merging) {
    Context *context = &merging->context;
    Match top = merging->heap.entries[0];
    for (;
         merging->numbers[top.partner] != top.pair.a && merging->numbers[top.partner] != top.pair.b;
         top = merging->heap.entries[0])
        if (!search_again(merging, top.item))
            return false;
    /* The centre is computed from the lesser cluster, so it does not depend on which had the entry.
     */
    bool is_lesser = merging->numbers[top.item] == top.pair.a;
    const uint32_t slots[2] = {is_lesser ? top.item : top.partner,
                               is_lesser ? top.partner : top.item};
    if (!tree_remove(context, &merging->tree, &merging->points, (uint32_t[]){slots[0], slots[1]},
                     2))
        return false;
    double size = place_centre(merging, slots, top.item);
    double *row = merging->matrix + 4 * merging->merges;
    /* Ward's heights never fall, but rounding can put one a step below a height that it ties with.
     */
    double height = merging->is_ward && merging->merges ? max_real(sqrt(top.pair.key), row[-2])
                                                        : sqrt(top.pair.key);
    write_merge(row, top.pair.a, top.pair.b, height, size);
    merging->numbers[top.item] = merging->count + merging->merges++;
    merging->numbers[top.partner] = UINT64_MAX;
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
              RESERVE(merging->remainders, count * dim) &&
              find_groups(context, &index, 0, &least) && RESERVE(slot_of, count) &&
              RESERVE(merging->coords, count * (dim + 1)) && RESERVE(merging->numbers, count) &&
              list_reset(&merging->slots, count);
    for (uint32_t place = 0; ok && place < count; place++) {
        if (least[place] != index.items[place])
            continue;
        uint32_t slot = slot_of[least[place]] = (uint32_t)merging->slots.count++;
        merging->slots.items[slot] = slot;
        merging->numbers[slot] = least[place];
        memcpy(merging->coords + slot * (dim + 1), point_at(points, least[place]),
               dim * sizeof(double));
        merging->coords[slot * (dim + 1) + dim] = 1;
    }
    bool folds = ok && merging->slots.count < count;
    for (size_t place = 0; folds && place < count; place++)
        slot_of[index.items[place]] = slot_of[least[place]];
    for (size_t item = 0; folds && item < count; item++) {
        uint64_t *number = &merging->numbers[slot_of[item]];
        if (*number == item)
            continue;
        write_merge(merging->matrix + 4 * merging->merges, *number, item, 0,
                    ++merging->coords[slot_of[item] * (dim + 1) + dim]);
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

bool link_by_centroids(Context *context, const Points *points, size_t count, bool is_ward,
                       double *matrix) {
    if (count < 2)
        return true;
    Merging merging = {.context = *context, .is_ward = is_ward, .count = count, .matrix = matrix};
    merging.context.space.width++;
    merging.context.monitor.callback = NULL;
    bool ok = fold_equal_points(context, &merging, points);
    merging.points =
        (Points){.coords = merging.coords, .dim = points->dim + 1, .ids = merging.numbers};
    ok = ok && start_heap(&merging);
    monitor_stage(&context->monitor, "merging", merging.slots.count);
    while (ok && merging.merges + 1 < count)
        ok = merge_closest(&merging) &&
             (merging.merges % MERGES_A_TICK || monitor_tick(&context->monitor, MERGES_A_TICK));
    tree_free(&merging.tree);
    heap_free(&merging.heap);
    list_free(&merging.slots);
    array_free(merging.coords);
    array_free(merging.remainders);
    array_free(merging.numbers);
    return ok;
}
