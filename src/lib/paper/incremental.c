/* The randomised incremental algorithm of Blelloch, Gu, Shun and Sun: sites enter a grid in random
 * order, in batches that double. The side of the grid is the closest distance so far, and the grid
 * is rebuilt when a batch brings a closer pair. */
#include "paper/neighbors.h"
#include "paper/paper.h"

typedef struct Draw {
    const List *sites;
    uint64_t seed;
    size_t first;
    uint32_t *batch;
} Draw;

static void draw_range(void *job, size_t begin, size_t end) {
    const Draw *draw = job;
    for (size_t i = begin; i < end; i++)
        draw->batch[i] =
            draw->sites->items[random_permuted(draw->seed, draw->first + i, draw->sites->count)];
}

bool incremental(Context *context, const Points *points, List *sites, Collector *collector) {
    Neighbors index = {.reach = INFINITY};
    List batch = {0};
    Draw draw = {sites, random_bits(&context->random), 0, NULL};
    bool ok = true;
    for (; ok && draw.first < sites->count; draw.first += batch.count) {
        double reach = space_reach(&context->space, collector->threshold.key);
        size_t count = min_size(max_size(draw.first, 2), sites->count - draw.first);
        ok = list_reset(&batch, count) &&
             (reach == index.reach || neighbors_set_reach(context, &index, points, reach));
        if (!ok)
            break;
        draw.batch = batch.items;
        batch.count = count;
        parallel_for(&context->team, count, GRAIN_PROBE, draw_range, &draw);
        ok = neighbors_insert(context, &index, points, &batch) &&
             neighbors_collect(context, &index, points, &batch, collector);
    }
    neighbors_free(&index);
    list_free(&batch);
    return ok;
}
