/* Sorting and partitioning items by a real key: values[item * stride]. Keys are never NaN. */
#pragma once

#include "base/parallel.h"

typedef struct Keyed {
    double key;
    uint32_t item;
} Keyed;

/* For a few dozen at most. */
void insertion_sort(Keyed *keyed, size_t count);

/* Sorts a few keys, not all equal, and returns their median, or the least key above their minimum
 * if that is greater: a split that leaves some on each side. */
double median_above_least(Keyed *keyed, size_t count);

/* The first index whose key is at least `key`. */
size_t keyed_lower_bound(const Keyed *sorted, size_t count, double key);

/* Lists in `order` the indexes of `count` ids, by increasing id. False when memory runs out. */
bool sort_by_id(Team *team, const uint64_t *ids, size_t count, uint32_t *order);

/* Sorts `items` stably, and writes them with their keys to `sorted`. False when memory runs out. */
bool parallel_sort(Team *team, uint32_t *items, size_t count, const double *values, size_t stride,
                   Keyed *sorted);

typedef struct Plane {
    const double *values;
    size_t stride;
    double split;
} Plane;

/* Moves the items below the split to the front; *below is their number. False when memory runs
 * out. */
bool parallel_partition(Team *team, uint32_t *items, size_t count, Plane plane, size_t *below);
