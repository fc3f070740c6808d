#include "base/sort.h"

#include "base/array.h"

enum { SHORT_RUN = 16, FORK_FROM = 2048, PARALLEL_PARTITION_FROM = 65536 };

void insertion_sort(Keyed *keyed, size_t count) {
    for (size_t i = 1; i < count; i++) {
        Keyed moving = keyed[i];
        size_t at = i;
        for (; at && moving.key < keyed[at - 1].key; at--)
            keyed[at] = keyed[at - 1];
        keyed[at] = moving;
    }
}

double median_above_least(Keyed *keyed, size_t count) {
    insertion_sort(keyed, count);
    size_t at = count / 2;
    while (at + 1 < count && keyed[at].key == keyed[0].key)
        at++;
    return keyed[at].key;
}

size_t keyed_lower_bound(const Keyed *sorted, size_t count, double key) {
    size_t first = 0;
    for (; count > 1; count -= count / 2)
        first += sorted[first + count / 2 - 1].key < key ? count / 2 : 0;
    return first + (count && sorted[first].key < key);
}

typedef struct Sorting {
    Team *team;
    uint32_t *items;
    size_t count;
    const double *values;
    size_t stride;
    Keyed *sorted, *spare;
} Sorting;

typedef struct Merging {
    const Keyed *runs[2];
    size_t counts[2];
    Keyed *merged;
} Merging;

/* How many of the first `rank` of the merged run come from run 0. */
static size_t share_of_first(const Merging *merge, size_t rank) {
    size_t low = rank - min_size(rank, merge->counts[1]);
    for (size_t high = min_size(rank, merge->counts[0]); low < high;) {
        size_t middle = (low + high) / 2;
        if (merge->runs[0][middle].key <= merge->runs[1][rank - middle - 1].key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void merge_range(void *job, size_t begin, size_t end) {
    const Merging *merge = job;
    size_t i = share_of_first(merge, begin);
    for (size_t j = begin - i; i + j < end;) {
        bool first = j == merge->counts[1] ||
                     (i < merge->counts[0] && merge->runs[0][i].key <= merge->runs[1][j].key);
        merge->merged[i + j] = first ? merge->runs[0][i] : merge->runs[1][j];
        i += first;
        j += !first;
    }
}

static void merge_sort(Sorting *sort);

static void sort_halves(void *job, size_t begin, size_t end) {
    const Sorting *sort = job;
    for (size_t side = begin; side < end; side++) {
        size_t skip = side * (sort->count / 2);
        merge_sort(&(Sorting){.team = sort->team,
                              .items = sort->items + skip,
                              .count = (sort->count + side) / 2,
                              .values = sort->values,
                              .stride = sort->stride,
                              .sorted = sort->spare + skip,
                              .spare = sort->sorted + skip});
    }
}

static void merge_sort(Sorting *sort) {
    if (sort->count <= SHORT_RUN) {
        for (size_t i = 0; i < sort->count; i++)
            sort->sorted[i] = (Keyed){sort->values[sort->items[i] * sort->stride], sort->items[i]};
        insertion_sort(sort->sorted, sort->count);
        return;
    }
    parallel_both(sort->team, runs_in_parallel(sort->team, sort->count, FORK_FROM / 2), sort_halves,
                  sort);
    size_t half = sort->count / 2;
    Merging merge = {{sort->spare, sort->spare + half}, {half, sort->count - half}, sort->sorted};
    parallel_for(sort->team, sort->count, GRAIN_CHEAP, merge_range, &merge);
}

static void copy_items(void *job, size_t begin, size_t end) {
    const Sorting *sort = job;
    for (size_t i = begin; i < end; i++)
        sort->items[i] = sort->sorted[i].item;
}

bool parallel_sort(Team *team, uint32_t *items, size_t count, const double *values, size_t stride,
                   Keyed *sorted) {
    Sorting sort = {.team = team,
                    .items = items,
                    .count = count,
                    .values = values,
                    .stride = stride,
                    .sorted = sorted};
    if (count > SHORT_RUN && !RESERVE(sort.spare, count))
        return false;
    merge_sort(&sort);
    parallel_for(team, count, GRAIN_CHEAP, copy_items, &sort);
    array_free(sort.spare);
    return true;
}

typedef struct Digit {
    const uint64_t *ids;
    unsigned shift;
} Digit;

static unsigned digit_of(const void *job, uint32_t item) {
    const Digit *digit = job;
    return digit->ids[item] >> digit->shift & (MAX_GROUPS - 1);
}

bool sort_by_id(Team *team, const uint64_t *ids, size_t count, uint32_t *order) {
    uint64_t varying = 0;
    for (size_t i = 0; i < count; i++) {
        order[i] = (uint32_t)i;
        varying |= ids[i] ^ ids[0];
    }
    uint32_t *spare = NULL;
    size_t starts[MAX_GROUPS + 1];
    bool ok = RESERVE(spare, count);
    for (Digit digit = {ids, 0}; ok && digit.shift < 64; digit.shift += 8)
        if (varying >> digit.shift & (MAX_GROUPS - 1) &&
            (ok = parallel_group(team, order, count, MAX_GROUPS, digit_of, &digit, spare, starts)))
            parallel_copy(team, order, spare, count * sizeof *order);
    array_free(spare);
    return ok;
}

static inline unsigned side_of(const void *job, uint32_t item) {
    const Plane *plane = job;
    return plane->values[item * plane->stride] >= plane->split;
}

bool parallel_partition(Team *team, uint32_t *items, size_t count, Plane plane, size_t *below) {
    /* The second buffer and the extra passes pay only where several threads would idle. */
    if (team->threads > 2 && runs_in_parallel(team, count, PARALLEL_PARTITION_FROM / 2)) {
        uint32_t *sorted = NULL;
        size_t starts[3] = {0};
        bool ok = RESERVE(sorted, count) &&
                  parallel_group(team, items, count, 2, side_of, &plane, sorted, starts);
        if (ok)
            parallel_copy(team, items, sorted, count * sizeof *items);
        array_free(sorted);
        *below = starts[1];
        return ok;
    }
    size_t left = 0;
    /* Sides come first, so that no load has to wait for the address of a store. */
    for (size_t first = 0; first < count; first += 64) {
        size_t end = min_size(first + 64, count);
        uint64_t below_split = 0;
        for (size_t i = end; count > 2048 && i < min_size(end + 64, count); i++)
            PREFETCH(&plane.values[items[i] * plane.stride]);
        for (size_t i = end; i-- > first;)
            below_split = 2 * below_split + !side_of(&plane, items[i]);
        for (; below_split; below_split &= below_split - 1) {
            uint32_t *moving = &items[first + lowest_bit(below_split)];
            uint32_t item = *moving;
            *moving = items[left];
            items[left++] = item;
        }
    }
    *below = left;
    return true;
}
