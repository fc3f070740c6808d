#include "output/group_list.h"

#include "nearpair.h"

#include "base/list.h"
#include "base/sort.h"

typedef struct Census {
    const Rows *rows;
    uint64_t *groups;
    uint64_t least_size;
    uint32_t *others;    /* by least row: how many other rows its group has */
    uint64_t *least_ids; /* by least row, if there are ids */
} Census;

static void count_range(void *job, size_t begin, size_t end) {
    const Census *census = job;
    /* Threads would fight over the counts of large groups, so each gathers its own for a while. */
    struct {
        uint32_t root, others;
    } held[1 << 13] = {{0, 0}};
    for (size_t row = begin; row < end; row++) {
        uint32_t root = (uint32_t)census->groups[row];
        if (root == row)
            continue;
        size_t at = root % LENGTH(held);
        if (held[at].root != root && held[at].others) {
            ATOMIC_ADD(&census->others[held[at].root], held[at].others);
            held[at].others = 0;
        }
        held[at].root = root;
        held[at].others++;
        if (census->least_ids)
            atomic_lower(&census->least_ids[root], census->rows->ids[row]);
    }
    for (size_t at = 0; at < LENGTH(held); at++)
        if (held[at].others)
            ATOMIC_ADD(&census->others[held[at].root], held[at].others);
}

static inline uint64_t name_of(const Census *census, uint64_t root) {
    return census->least_ids ? census->least_ids[root] : root;
}

static void name_range(void *job, size_t begin, size_t end) {
    const Census *census = job;
    for (uint64_t *group = census->groups + begin; group < census->groups + end; group++)
        *group = census->others[*group] + UINT64_C(1) < census->least_size
                     ? NEARPAIR_NO_ID
                     : name_of(census, *group);
}

/* Lists the least rows of the groups that count, by the groups' ids. */
static bool list_roots(Team *team, const Census *census, List *roots) {
    size_t count = census->rows->count;
    uint32_t *order = NULL;
    bool ok = list_reset(roots, count + 1) &&
              (!census->least_ids ||
               (RESERVE(order, count) && sort_by_id(team, census->least_ids, count, order)));
    size_t taken = 0;
    for (uint32_t i = 0; ok && i < count; i++) {
        uint32_t row = roots->items[taken] = order ? order[i] : i;
        taken += (census->groups[row] == row) &
                 (census->others[row] + UINT64_C(1) >= census->least_size);
    }
    roots->count = taken;
    array_free(order);
    return ok;
}

typedef struct Ordering {
    const Census *census;
    const uint32_t *roots;
    GroupList *list;
} Ordering;

/* Large groups come first, all together. They are few, and are then sorted among themselves. */
static unsigned size_class(const void *job, uint32_t root) {
    return MAX_GROUPS - 1 - (unsigned)min_size(((const Census *)job)->others[root], MAX_GROUPS - 1);
}

static bool sort_large(Team *team, const Census *census, uint32_t *roots, size_t count) {
    uint64_t *keys = NULL;
    uint32_t *order = NULL;
    bool ok = RESERVE(keys, count) && RESERVE(order, count);
    for (size_t i = 0; ok && i < count; i++)
        keys[i] = (uint64_t)~census->others[roots[i]] << 32 | i;
    ok = ok && sort_by_id(team, keys, count, order);
    for (size_t i = 0; ok && i < count; i++)
        order[i] = roots[order[i]];
    if (ok)
        parallel_copy(team, roots, order, count * sizeof *roots);
    array_free(keys);
    array_free(order);
    return ok;
}

static void describe_range(void *job, size_t begin, size_t end) {
    const Ordering *ordering = job;
    for (size_t i = begin; i < end; i++) {
        ordering->list->ids[i] = name_of(ordering->census, ordering->roots[i]);
        ordering->list->sizes[i] = ordering->census->others[ordering->roots[i]] + UINT64_C(1);
    }
}

bool list_groups(Team *team, const Rows *rows, uint64_t *groups, uint64_t least_size,
                 GroupList *list, Failure *failure) {
    Census census = {rows, groups, least_size, NULL, NULL};
    List roots = {0};
    uint32_t *sorted = NULL;
    size_t starts[MAX_GROUPS + 1];
    bool ok = RESERVE(census.others, rows->count) &&
              (!rows->ids || RESERVE(census.least_ids, rows->count));
    if (ok && rows->ids)
        parallel_copy(team, census.least_ids, rows->ids, rows->count * sizeof *rows->ids);
    if (ok)
        parallel_for(team, rows->count, 64 * (size_t)GRAIN_CHEAP, count_range, &census);
    ok = ok && list_roots(team, &census, &roots) && RESERVE(sorted, roots.count) &&
         parallel_group(team, roots.items, roots.count, MAX_GROUPS, size_class, &census, sorted,
                        starts) &&
         sort_large(team, &census, sorted, starts[1]) && RESERVE(list->ids, roots.count) &&
         RESERVE(list->sizes, roots.count);
    if (ok) {
        list->count = roots.count;
        parallel_for(team, roots.count, GRAIN_CHEAP, describe_range,
                     &(Ordering){&census, sorted, list});
        if (rows->ids || least_size > 1)
            parallel_for(team, rows->count, GRAIN_CHEAP, name_range, &census);
    }
    list_free(&roots);
    array_free(sorted);
    array_free(census.others);
    array_free(census.least_ids);
    return ok || FAIL_MEMORY(failure);
}

void group_list_free(GroupList *list) {
    RELEASE(list->ids);
    RELEASE(list->sizes);
}
