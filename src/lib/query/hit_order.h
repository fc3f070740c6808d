/* Puts the hits of one query in order.
 *
 * The sorting kernel takes 32-bit words. So each hit becomes the leading bits of its key or item,
 * followed by its place in the list, and the few whose leading bits agree are sorted again. */
#pragma once

#include "geometry/hit_kernel.h"
#include "geometry/points.h"

typedef struct Neighbor {
    double key;
    uint64_t id; /* or the item */
} Neighbor;

/* `ids` is NULL, or gives the items their ids. `words` is scratch for count + LIST_SLACK. */
typedef struct Hits {
    const uint32_t *items;
    const double *keys;
    size_t count;
    const Points *ids;
    uint32_t *words;
} Hits;

/* Writes the first `wanted` in the order of (key, id) to `sorted`, which must have room for all.
 * Returns how many that is. */
size_t order_by_key(const Space *space, Hits hits, size_t wanted, Neighbor *sorted);
/* Writes all in the order of their ids. Items are below 2^item_bits. The keys may be NULL. */
void order_by_id(const Space *space, Hits hits, unsigned item_bits, Neighbor *sorted);

static inline void report_keys(const Space *space, const Neighbor *list, size_t count,
                               double *distances) {
    if (space->norm == NORM_L2 && space->degree == 0) {
#pragma omp simd
        for (size_t i = 0; i < count; i++)
            distances[i] = sqrt(list[i].key);
        return;
    }
    for (size_t i = 0; i < count; i++)
        distances[i] = space_reported(space, list[i].key);
}

static inline unsigned bits_below(size_t count) {
    return count > 1 ? 64 - (unsigned)__builtin_clzll(count - 1) : 0;
}
