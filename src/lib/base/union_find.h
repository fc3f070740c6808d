/* Disjoint sets of items, which many threads may join and look up at once.
 *
 * A set's root is its least item, so the result does not depend on the order of the joins. An entry
 * is how far below the item its parent is, so zeroed memory has each item in a set of its own. */
#pragma once

#include "base/compiler.h"

static inline uint32_t root_of(uint32_t *links, uint32_t item) {
    for (uint32_t step; (step = ATOMIC_LOAD(&links[item]));) {
        uint32_t further = ATOMIC_LOAD(&links[item - step]);
        if (!further)
            return item - step;
        ATOMIC_STORE(&links[item], step + further);
        item -= step + further;
    }
    return item;
}

/* False if they were in one set already. */
static inline bool join_sets(uint32_t *links, uint32_t one, uint32_t other) {
    while ((one = root_of(links, one)) != (other = root_of(links, other))) {
        uint32_t seen = 0;
        if (ATOMIC_PUBLISH(&links[one > other ? one : other], &seen,
                           one > other ? one - other : other - one))
            return true;
    }
    return false;
}
