/* Points with few pairs are decided by one pass over those pairs. Otherwise the first half of the
 * order is decided, the points that it keeps strike out what they cover of the second half, and the
 * rest of that is decided. So a dense clump goes in one stroke, and no input costs more than n log
 * n. */
#include "query/thin.h"

#include "query/pair_buffer.h"

typedef struct Thinning {
    Context *context;
    const Points *points;
    double limit;
    uint32_t *kept_by;
    PairBuffer buffer;
} Thinning;

/* Pairs come in the order of a, so by then it is known whether a is kept. */
static bool strike_pairs(void *job, const Edge *edges, size_t count) {
    uint32_t *kept_by = job;
    for (size_t i = 0; i < count; i++) {
        PREFETCH(&kept_by[edges[min_size(i + 16, count - 1)].b]);
        uint32_t a = edges[i].a;
        uint32_t *held = &kept_by[edges[i].b];
        *held = (uint32_t)min_size(*held, a | -(uint32_t)(kept_by[a] != a));
    }
    return true;
}

/* While a leaf searches, a lane's tie is the first kept point that it has met. */
static uint32_t lanes_that_may_gain(Search *search, const Node *node, uint32_t active) {
    for (uint32_t left = active; left; left &= left - 1)
        if (((Worker *)search)->ties[lowest_bit(left)] <= least_item(node))
            active &= ~(1U << lowest_bit(left));
    return active;
}

static void strike_point(Search *search, unsigned lane, uint32_t item, double key) {
    (void)key;
    uint32_t *first = &((Worker *)search)->ties[lane];
    if (item < *first)
        ((uint32_t *)search->job)[search->items[lane]] = *first = item;
}

/* Moves the items that are not struck out to the front, in order, and returns how many. */
static size_t keep_unstruck(const Thinning *thinning, uint32_t *items, size_t count) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t item = items[i];
        items[i] = items[kept];
        items[kept] = item;
        kept += thinning->kept_by[item] == item;
    }
    return kept;
}

static bool strike_later(Thinning *thinning, const uint32_t *kept, size_t kept_count,
                         const uint32_t *later, size_t later_count) {
    Context *context = thinning->context;
    PointIndex indexes[2] = {0};
    bool ok = point_index_build(context, &indexes[0], thinning->points, kept, kept_count) &&
              point_index_build(context, &indexes[1], thinning->points, later, later_count);
    if (ok) {
        Sweep sweep =
            sweep_of(context, &indexes[1], &indexes[0], thinning->limit, thinning->kept_by);
        sweep.found = strike_point;
        sweep.enter = lanes_that_may_gain;

        ok = sweep_run(&sweep);
    }
    point_index_free(&indexes[0]);
    point_index_free(&indexes[1]);
    return ok;
}

/* Decides increasing items that nothing before them has struck out. */
static bool decide(Thinning *thinning, uint32_t *items, size_t count) {
    if (count < 2)
        return true;
    Context *context = thinning->context;
    PairBuffer *buffer = &thinning->buffer;
    buffer->budget = pair_buffer_budget(context, count, count);
    buffer->begin = items[0];
    buffer->end = (size_t)items[count - 1] + 1;
    PointIndex index;
    bool ok = point_index_build(context, &index, thinning->points, items, count) &&
              pair_buffer_fill(context, buffer, &index, &index, thinning->limit);
    point_index_free(&index);
    if (!ok || !buffer->overflowed)
        return ok && pair_buffer_drain(context, buffer, false, strike_pairs, thinning->kept_by);
    size_t half = count / 2;
    return decide(thinning, items, half) &&
           strike_later(thinning, items, keep_unstruck(thinning, items, half), items + half,
                        count - half) &&
           decide(thinning, items + half, keep_unstruck(thinning, items + half, count - half));
}

bool thin_points(Context *context, const Points *points, size_t count, double limit,
                 uint32_t *kept_by) {
    Thinning thinning = {.context = context, .points = points, .limit = limit, .kept_by = kept_by};
    uint32_t *items = NULL;
    if (!RESERVE(items, count))
        return false;
    for (uint32_t item = 0; item < count; item++)
        items[item] = kept_by[item] = item;
    bool ok = decide(&thinning, items, count);
    pair_buffer_free(&thinning.buffer);
    array_free(items);
    return ok;
}
