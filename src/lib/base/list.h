/* Lists of 32-bit item numbers, and parallel filtering into them.
 *
 * Threads append through Appenders to a list whose room was reserved beforehand. The order that
 * results is arbitrary, and no answer may depend on it. */
#pragma once

#include "base/array.h"
#include "base/parallel.h"

#include <string.h>

#define NO_ITEM UINT32_MAX

typedef struct List {
    uint32_t *items;
    size_t count;
} List;

/* Empties the list and makes room for `capacity` items. */
static inline bool list_reset(List *list, size_t capacity) {
    list->count = 0;
    return RESERVE(list->items, capacity);
}

static inline void list_free(List *list) {
    RELEASE(list->items);
    list->count = 0;
}

bool list_extend(Team *team, List *list, const uint32_t *items, size_t count);

typedef struct Appender {
    List *list;
    size_t count;
    uint32_t items[256];
} Appender;

static inline void appender_open(Appender *appender, List *list) {
    appender->list = list;
    appender->count = 0;
}

static inline void appender_flush(Appender *appender) {
    if (!appender->count)
        return;
    size_t at = ATOMIC_ADD(&appender->list->count, appender->count);
    ASSERT(array_holds(appender->list->items, at + appender->count, sizeof(uint32_t)));
    memcpy(appender->list->items + at, appender->items, appender->count * sizeof(uint32_t));
    appender->count = 0;
}

static inline void append(Appender *appender, uint32_t item) {
    appender->items[appender->count++] = item;
    if (appender->count == LENGTH(appender->items))
        appender_flush(appender);
}

typedef bool ItemTest(void *job, uint32_t item);

/* Appends those of `items` (NULL: 0 to count - 1) that pass `keep`, which may have side effects. */
bool list_filter(Team *team, List *list, const uint32_t *items, size_t count, ItemTest *keep,
                 void *job);

/* Hands out item numbers, reusing those given back. Giving back never allocates. */
typedef struct Pool {
    List spare;
    size_t high; /* every number handed out is below this */
} Pool;

bool pool_take(Team *team, Pool *pool, size_t count, List *taken);
void pool_give(Team *team, Pool *pool, const uint32_t *items, size_t count);

/* What `high` will be once `count` more numbers are taken. */
static inline size_t pool_high_after(const Pool *pool, size_t count) {
    return pool->high + count - min_size(count, pool->spare.count);
}
