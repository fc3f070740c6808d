#include "output/group_list.h"

#include "nearpair.h"

#include "base/list.h"
#include "base/lock.h"
#include "base/sort.h"

#include <stdlib.h>

static void start_range(void *job, size_t begin, size_t end) {
    const Census *census = job;
    for (size_t row = begin; row < end; row++)
        census->sizes[row] =
            census->groups[row] == row && row < census->own && (!census->core || census->core[row]);
    if (census->names)
        memcpy(census->names + begin, census->rows.ids + begin,
               (end - begin) * sizeof *census->names);
}

static void count_range(void *job, size_t begin, size_t end) {
    const Census *census = job;
    /* Threads would fight over the counts of large groups, so each gathers its own for a while. */
    struct {
        uint32_t root, others;
    } held[1 << 13] = {{0, 0}};
    for (size_t row = begin; row < end; row++) {
        size_t later = census->groups[min_size(row + 16, end - 1)];
        PREFETCH(&census->sizes[held[later % LENGTH(held)].root]);
        PREFETCH(census->names ? &census->names[later] : NULL);
        uint32_t root = (uint32_t)census->groups[row];
        if (root == row)
            continue;
        size_t at = root % LENGTH(held);
        if (held[at].root != root && held[at].others) {
            ATOMIC_ADD(&census->sizes[held[at].root], held[at].others);
            held[at].others = 0;
        }
        held[at].root = root;
        held[at].others += row < census->own;
        if (census->names && (!census->core || census->core[row]))
            atomic_lower(&census->names[root], census->rows.ids[row]);
    }
    for (size_t at = 0; at < LENGTH(held); at++)
        if (held[at].others)
            ATOMIC_ADD(&census->sizes[held[at].root], held[at].others);
}

bool census_take(Team *team, Census *census) {
    size_t count = census->rows.count;
    if (!RESERVE(census->sizes, count) || (census->rows.ids && !RESERVE(census->names, count)))
        return false;
    parallel_for(team, count, GRAIN_CHEAP, start_range, census);
    parallel_for(team, count, 64 * (size_t)GRAIN_CHEAP, count_range, census);
    return true;
}

typedef struct Group {
    uint64_t size, id;
} Group;

static int compare_groups(const void *one, const void *other) {
    const Group *x = one;
    const Group *y = other;
    return x->size != y->size ? (x->size < y->size) - (x->size > y->size)
                              : (x->id > y->id) - (x->id < y->id);
}

typedef struct Closing {
    const Census *census;
    uint64_t least_size;
    Lock lock;
    uint64_t total;
    Group largest;
} Closing;

static inline uint64_t name_of(const Census *census, uint64_t root) {
    return census->names ? census->names[root] : root;
}

/* Only a least row has a size. */
static inline bool is_listed(const Closing *closing, size_t row) {
    return closing->census->sizes[row] - closing->least_size <
           LISTED_ELSEWHERE - closing->least_size;
}

static void total_range(void *job, size_t begin, size_t end) {
    Closing *closing = job;
    uint64_t total = 0;
    Group largest = {0};
    for (size_t row = begin; row < end; row++) {
        total += is_listed(closing, row);
        Group group = {closing->census->sizes[row], name_of(closing->census, row)};
        if (UNLIKELY(group.size >= largest.size) && is_listed(closing, row) &&
            compare_groups(&group, &largest) < 0)
            largest = group;
    }
    lock_take(&closing->lock);
    closing->total += total;
    closing->largest = compare_groups(&largest, &closing->largest) < 0 ? largest : closing->largest;
    lock_drop(&closing->lock);
}

static void name_range(void *job, size_t begin, size_t end) {
    const Closing *closing = job;
    const Census *census = closing->census;
    bool all_count = closing->least_size == 1 && !census->core;
    for (uint64_t *group = census->groups + begin; group < census->groups + end; group++)
        *group = all_count || (census->sizes[*group] & ~LISTED_ELSEWHERE) >= closing->least_size
                     ? name_of(census, *group)
                     : NEARPAIR_NO_ID;
}

/* Large groups come first, all together. They are few, and are then sorted among themselves. */
static unsigned size_class(const void *job, uint32_t root) {
    return MAX_GROUPS - (unsigned)min_size(((const Census *)job)->sizes[root], MAX_GROUPS);
}

static bool sort_large(GroupList *list, size_t count) {
    Group *groups = NULL;
    if (!RESERVE(groups, count))
        return false;
    for (size_t i = 0; i < count; i++)
        groups[i] = (Group){list->sizes[i], list->ids[i]};
    qsort(groups, count, sizeof *groups, compare_groups);
    for (size_t i = 0; i < count; i++) {
        list->sizes[i] = groups[i].size;
        list->ids[i] = groups[i].id;
    }
    array_free(groups);
    return true;
}

static bool list_all(Team *team, const Closing *closing, GroupList *list) {
    const Census *census = closing->census;
    size_t count = list->count;
    uint32_t *roots = NULL;
    uint32_t *order = NULL;
    size_t starts[MAX_GROUPS + 1];
    bool ok = RESERVE(roots, count + 1) && RESERVE(order, count);
    for (size_t row = 0, taken = 0; ok && row < census->rows.count;
         taken += is_listed(closing, row++))
        roots[taken] = (uint32_t)row;
    for (size_t i = 0; ok && census->names && i < count; i++)
        list->ids[i] = census->names[roots[i]];
    ok = ok && (!census->names || sort_by_id(team, list->ids, count, order));
    for (size_t i = 0; ok && i < count; i++)
        order[i] = roots[census->names ? order[i] : i];
    ok = ok && parallel_group(team, order, count, MAX_GROUPS, size_class, census, roots, starts);
    for (size_t i = 0; ok && i < count; i++) {
        list->ids[i] = name_of(census, roots[i]);
        list->sizes[i] = census->sizes[roots[i]];
    }
    array_free(roots);
    array_free(order);
    return ok && sort_large(list, starts[1]);
}

bool census_close(Team *team, Census *census, uint64_t least_size, bool lists_all,
                  GroupList *list) {
    Closing closing = {.census = census, .least_size = max_size(least_size, 1)};
    parallel_for(team, census->rows.count, GRAIN_CHEAP, total_range, &closing);
    list->total = closing.total;
    list->count = lists_all ? closing.total : min_size(closing.total, 1);
    bool ok = RESERVE(list->ids, list->count + 1) && RESERVE(list->sizes, list->count + 1);
    if (ok) {
        *list->ids = closing.largest.id;
        *list->sizes = closing.largest.size;
    }
    ok = ok && (!lists_all || list_all(team, &closing, list));
    if (census->names || closing.least_size > 1 || census->core)
        parallel_for(team, census->own, GRAIN_CHEAP, name_range, &closing);
    RELEASE(census->sizes);
    RELEASE(census->names);
    return ok;
}

void group_list_free(GroupList *list) {
    RELEASE(list->ids);
    RELEASE(list->sizes);
}
