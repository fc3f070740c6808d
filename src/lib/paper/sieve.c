/* Khuller and Matias's sieve: build the sparse partition, keeping only the level at hand. The last
 * pivot's distance is within a factor 6k of the closest pair's, and sets the side of a last grid.
 */
#include "paper/level.h"
#include "paper/paper.h"

static bool has_neighbor(void *non_sparse, uint32_t site) {
    return ((const uint8_t *)non_sparse)[site];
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
    uint8_t *non_sparse = NULL;
    bool ok = RESERVE(non_sparse, all.span);
    List *left = sites;
    for (unsigned round = 0; ok && left->count; round++) {
        List *next = &rounds[round % 2];
        next->count = 0;
        ok = level_build(context, &level, points, left, false) &&
             level_find_non_sparse(context, &level, points, left, non_sparse) &&
             list_filter(&context->team, next, left->items, left->count, has_neighbor, non_sparse);
        left = next;
    }
    neighbors_free(&level.index);
    list_free(&rounds[0]);
    list_free(&rounds[1]);
    array_free(non_sparse);
    return ok && search_neighborhoods(context, points, sites, level.pivot.pair.key, collector);
}
