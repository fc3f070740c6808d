#include "query/pairs.h"

static void count_one(Search *search, unsigned lane, uint32_t item, double key) {
    (void)lane;
    (void)item;
    (void)key;
    ((Worker *)search)->tally++;
}

static bool are_apart(const Node *one, const Node *other, size_t column, size_t width) {
    return one->box[width + column] < other->box[column] ||
           other->box[width + column] < one->box[column];
}

static uint32_t count_whole_node(Search *search, const Node *node, uint32_t active) {
    const Space *space = search->space;
    const Node *from = search->from;
    if (is_leaf(node) || (search->looks_back && node->first + node->count > from->first) ||
        !space_boxes_within(space, from->box, node->box, ((Worker *)search)->sweep->limit))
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
    ((Worker *)search)->tally += (uint64_t)__builtin_popcount(counted) * node->count;
    return active & ~counted;
}

bool count_pairs(Context *context, const Tree *tree, const Tree *against, double limit,
                 uint64_t *count) {
    Sweep sweep = {
        context, tree, against, limit, true, .found = count_one, .enter = count_whole_node};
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
    PairBuffer buffer = {pair_buffer_budget(context, index->count, against->count), 0,
                         index->count};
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
