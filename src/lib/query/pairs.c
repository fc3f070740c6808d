#include "query/pairs.h"

static void count_lanes(Search *search, unsigned lane, const Node *leaf, uint32_t near) {
    (void)lane;
    (void)leaf;
    ((Worker *)search)->tally += count_bits(near);
}

static bool are_apart(const Node *one, const Node *other, size_t column, size_t width) {
    return one->box[width + column] < other->box[column] ||
           other->box[width + column] < one->box[column];
}

/* In many dimensions a box is far larger than its points. There a node's mark is how far its points
 * are from the centre, in parts of the distance, and the triangle inequality does the rest. */
enum { MOST_DIM_FOR_BOXES = 3, PARTS = 1 << 30 };

typedef struct Centre {
    const Space *space;
    double point[MAX_DIM];
    double distance;
} Centre;

static uint32_t parts_from_centre(const void *job, const Node *leaf) {
    const Centre *centre = job;
    double key = 0;
    for (size_t lane = 0; lane < leaf->count; lane++) {
        double point[MAX_DIM];
        lane_load(leaf_lanes(leaf, centre->space->width), lane, point, centre->space->dim);
        key = max_real(key, space_any_key(centre->space, point, centre->point));
    }
    return 2 +
           (uint32_t)(min_real(space_distance(centre->space, key) / centre->distance, 1) * PARTS);
}

/* Adds the first point of each leaf, with the weight of the leaf. */
static void add_to_centre(Centre *centre, const Node *node, double total) {
    for (size_t side = 0; side < 2 && !is_leaf(node); side++)
        add_to_centre(centre, node->child[side], total);
    for (size_t axis = 0; is_leaf(node) && axis < centre->space->dim; axis++)
        centre->point[axis] +=
            leaf_lanes(node, centre->space->width)[axis * LANES] * (node->count / total);
}

static uint32_t greater(uint32_t left, uint32_t right) {
    return left > right ? left : right;
}

static bool mark_by_centre(Context *context, const Tree *tree, const Tree *against, double limit) {
    const Space *space = &context->space;
    if (space->dim <= MOST_DIM_FOR_BOXES || !tree->is_fixed || !against->is_fixed || !tree->root ||
        !isnormal(limit))
        return false;
    Centre centre = {.space = space, .distance = space_distance(space, limit)};
    const double *box = tree->root->box;
    for (size_t axis = 0; axis < space->dim; axis++)
        if (box[space->width + axis] - box[axis] > 2 * centre.distance)
            return false;
    add_to_centre(&centre, tree->root, tree->root->count);

    tree_mark(context, tree, parts_from_centre, greater, &centre);
    if (against != tree)
        tree_mark(context, against, parts_from_centre, greater, &centre);
    return true;
}

static uint32_t count_whole_node(Search *search, const Node *node, uint32_t active) {
    const Space *space = search->space;
    const Node *from = search->from;
    const bool *has_marks = search->job;
    if (node->count <= 2 * LANES ||
        (search->looks_back && node->first + node->count > from->first) ||
        !((*has_marks && from->mark + node->mark <= PARTS) ||
          space_boxes_within(space, from->box, node->box, ((Worker *)search)->sweep->limit)))
        return active;
    bool all_differ = !space->distinct;
    for (size_t axis = 0; !all_differ && axis < space->dim; axis++)
        all_differ = are_apart(from, node, axis, space->width);
    uint32_t counted = all_differ ? active : 0;
    for (uint32_t left = space->labelled ? counted : 0; left; left &= left - 1) {
        double label = leaf_lanes(from, space->width)[space->dim * LANES + lowest_bit(left)];
        if (label >= node->box[space->dim] && label <= node->box[space->width + space->dim])
            counted &= ~(1U << lowest_bit(left));
    }
    ((Worker *)search)->tally += (uint64_t)count_bits(counted) * node->count;
    return active & ~counted;
}

bool count_pairs(Context *context, const Tree *tree, const Tree *against, double limit,
                 uint64_t *count) {
    bool has_marks = mark_by_centre(context, tree, against, limit);
    Sweep sweep = {.context = context,
                   .queries = tree,
                   .targets = against,
                   .limit = limit,
                   .looks_back = true,
                   .job = &has_marks,
                   .found_lanes = count_lanes,
                   .enter = count_whole_node};
    bool ok = sweep_run(&sweep);
    *count = sweep.tally;
    return ok;
}

/* Each range of first items is sized by how full the one before left the buffer. */
static bool list_in_ranges(Context *context, PairBuffer *buffer, const PointIndex *index,
                           const PointIndex *against, double limit, PairListener listener) {
    uint64_t total;
    if (!count_pairs(context, &index->tree, &against->tree, limit, &total) ||
        !listener.begin(listener.job, total))
        return false;
    double width = (double)index->count * (double)buffer->budget / (double)total / 3;
    for (buffer->begin = 0; buffer->begin < index->count;) {
        buffer->end = min_size(buffer->begin + 1 + (size_t)width, index->count);
        width = (double)(buffer->end - buffer->begin);
        if (!pair_buffer_fill(context, buffer, index, against, limit, false))
            return false;
        if (buffer->overflowed) {
            width /= 4;
            continue;
        }
        if (!pair_buffer_drain(context, buffer, true, listener.take, listener.job))
            return false;
        width *= min_real(4, 0.75 * (double)buffer->budget / (double)(buffer->count + 1));
        buffer->begin = buffer->end;
    }
    return true;
}

bool list_pairs(Context *context, const PointIndex *index, const PointIndex *against, double limit,
                PairListener listener) {
    if (!index->count)
        return listener.begin(listener.job, 0);
    PairBuffer buffer = {.budget = pair_buffer_budget(context, index->count, against->count),
                         .end = index->count};
    bool ok = pair_buffer_fill(context, &buffer, index, against, limit, true) &&
              (buffer.overflowed
                   ? list_in_ranges(context, &buffer, index, against, limit, listener)
                   : listener.begin(listener.job, buffer.count) &&
                         pair_buffer_drain(context, &buffer, true, listener.take, listener.job));
    pair_buffer_free(&buffer);
    return ok;
}

static void follow_threshold(Worker *worker, const uint32_t *items, size_t count, Pair threshold) {
    for (size_t lane = 0; lane < count; lane++) {
        worker->search.bounds[lane] = threshold.key;
        worker->ties[lane] = items[lane] < threshold.a    ? NO_ITEM
                             : items[lane] == threshold.a ? (uint32_t)threshold.b
                                                          : 0;
    }
}

static uint32_t start_from_threshold(Worker *worker, const Node *leaf) {
    follow_threshold(worker, leaf_items(leaf, worker->search.space->width), leaf->count,
                     collector_threshold(worker->search.job));
    return first_lanes(leaf->count);
}

static void offer_across(Search *search, unsigned lane, uint32_t item, double key) {
    Worker *worker = (Worker *)search;
    uint32_t own = search->items[lane];
    if (key < search->bounds[lane] || item < worker->ties[lane])
        follow_threshold(worker, search->items, search->count,
                         collector_add(search->job, (Match){{key, own, item}, own, item}));
}

bool least_pairs_across(Context *context, const PointIndex *index, const PointIndex *against,
                        Collector *collector) {
    Sweep sweep = sweep_of(context, index, against, INFINITY, collector);
    sweep.breaks_ties = true;
    sweep.before = start_from_threshold;
    sweep.found = offer_across;
    bool ok = sweep_run(&sweep);
    collector_sort_in_parallel(&context->team, collector);
    return ok;
}
