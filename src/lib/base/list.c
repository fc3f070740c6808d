#include "base/list.h"

bool list_extend(Team *team, List *list, const uint32_t *items, size_t count) {
    if (!RESERVE(list->items, list->count + count))
        return false;
    if (count)
        parallel_copy(team, list->items + list->count, items, count * sizeof *items);
    list->count += count;
    return true;
}

typedef struct Filtering {
    List *list;
    const uint32_t *items;
    ItemTest *keep;
    void *job;
} Filtering;

static void filter_range(void *job, size_t begin, size_t end) {
    const Filtering *filter = job;
    Appender kept;
    appender_open(&kept, filter->list);
    for (size_t i = begin; i < end; i++) {
        uint32_t item = filter->items ? filter->items[i] : (uint32_t)i;
        if (filter->keep(filter->job, item))
            append(&kept, item);
    }
    appender_flush(&kept);
}

bool list_filter(Team *team, List *list, const uint32_t *items, size_t count, ItemTest *keep,
                 void *job) {
    if (!RESERVE(list->items, list->count + count))
        return false;
    parallel_for(team, count, GRAIN_CHEAP / 4, filter_range, &(Filtering){list, items, keep, job});
    return true;
}

typedef struct Taking {
    const uint32_t *reused;
    size_t reused_count, first_new;
    uint32_t *taken;
} Taking;

static void take_range(void *job, size_t begin, size_t end) {
    const Taking *take = job;
    for (size_t i = begin; i < end; i++)
        take->taken[i] = i < take->reused_count
                             ? take->reused[i]
                             : (uint32_t)(take->first_new + i - take->reused_count);
}

bool pool_take(Team *team, Pool *pool, size_t count, List *taken) {
    size_t high = pool_high_after(pool, count);
    if (!list_reset(taken, count) || !RESERVE(pool->spare.items, high))
        return false;
    size_t reused = min_size(count, pool->spare.count);
    pool->spare.count -= reused;
    Taking take = {pool->spare.items + pool->spare.count, reused, pool->high, taken->items};
    parallel_for(team, count, 4 * (size_t)GRAIN_CHEAP, take_range, &take);
    pool->high = high;
    taken->count = count;
    return true;
}

void pool_give(Team *team, Pool *pool, const uint32_t *items, size_t count) {
    ASSERT(pool->spare.count + count <= pool->high);
    if (count)
        parallel_copy(team, pool->spare.items + pool->spare.count, items, count * sizeof *items);
    pool->spare.count += count;
}
