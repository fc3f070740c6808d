#include "index/brute.h"

#include "index/blocks.h"

typedef struct Brute {
    PointBlocks run;
    size_t blocks;
    bool distinct;
    Collector *collector;
    Monitor *monitor;
} Brute;

static void compare_range(void *job, size_t begin, size_t end) {
    const Brute *brute = job;
    Pair threshold = collector_threshold(brute->collector);
    for (size_t turn = begin; turn < end && monitor_tick(brute->monitor, LANES); turn++) {
        /* Short and long rows alternate, so that equal ranges are equal work. */
        size_t row = turn % 2 ? brute->blocks - 1 - turn / 2 : turn / 2;
        size_t last = min_size((row + 1) * LANES, brute->run.items.count);
        for (size_t block = 0; block <= row; block++)
            for (size_t i = max_size(row * LANES, block * LANES + 1); i < last; i++)
                blocks_offer(&brute->run, block, i, (uint32_t)i, brute->distinct, brute->collector,
                             &threshold);
    }
}

bool brute_force(Context *context, const Points *points, size_t count, bool distinct,
                 Collector *collector) {
    Brute brute = {.run = {&context->space, points, select_all(count), NULL},
                   .blocks = (count + LANES - 1) / LANES,
                   .distinct = distinct,
                   .collector = collector,
                   .monitor = &context->monitor};
    monitor_stage(&context->monitor, "searching", count);
    if (!RESERVE(brute.run.lanes, blocks_doubles(count, points->dim)))
        return false;
    parallel_for(&context->team, brute.blocks, GRAIN_SEARCH, blocks_fill, &brute.run);
    parallel_for(&context->team, brute.blocks, 8, compare_range, &brute);
    collector_sort(collector);
    array_free(brute.run.lanes);
    return !is_cancelled(&context->monitor);
}
