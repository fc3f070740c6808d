/* Khuller and Matias's sieve: build the sparse partition, keeping only the level at hand. The last
 * pivot's distance is within a factor 6k of the closest pair's, and sets the side of a last grid.
 */
#include "paper/level.h"
#include "paper/paper.h"

static bool is_crowded(void *crowded, uint32_t site) {
    return ((const uint8_t *)crowded)[site];
}

static void highest_range(void *job, size_t begin, size_t end) {
    Selection *sites = job;
    uint64_t span = 0;
    for (size_t i = begin; i < end; i++)
        span = max_size(span, (size_t)sites->list[i] + 1);
    atomic_raise(&sites->span, span);
}

bool sieve(Context *context, const Points *points, List *sites, Collector *collector) {
    Selection all = {.list = sites->items};
    parallel_for(&context->team, sites->count, GRAIN_CHEAP, highest_range, &all);
    Level level = {0};
    List rounds[2] = {{0}, {0}};
    uint8_t *crowded = NULL;
    bool ok = RESERVE(crowded, all.span);
    List *left = sites;
    for (unsigned round = 0; ok && left->count; round++) {
        List *next = &rounds[round % 2];
        next->count = 0;
        ok = level_build(context, &level, points, left, false) &&
             level_find_crowded(context, &level, points, left, crowded) &&
             list_filter(&context->team, next, left->items, left->count, is_crowded, crowded);
        left = next;
    }
    neighbors_free(&level.index);
    list_free(&rounds[0]);
    list_free(&rounds[1]);
    array_free(crowded);
    return ok && search_neighborhoods(context, points, sites, level.pivot.pair.key, collector);
}
