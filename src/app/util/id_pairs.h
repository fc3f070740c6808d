/* Lists of pairs of ids, in the order of (a, b) and with none twice. All zeros is an empty list,
 * and functions are false when memory runs out. */
#pragma once

#include "base/compiler.h"

typedef struct IdPairs {
    uint64_t *a, *b;
    size_t count;
} IdPairs;

bool id_pairs_reserve(IdPairs *pairs, size_t count);
void id_pairs_free(IdPairs *pairs);
/* Adds those of `other` that it lacks. */
bool id_pairs_unite(IdPairs *pairs, const IdPairs *other);

/* Negative, zero or positive. A place past the end of its list comes after every pair. */
static inline int id_pairs_compare(const IdPairs *one, size_t i, const IdPairs *other, size_t k) {
    if (i == one->count || k == other->count)
        return (i == one->count) - (k == other->count);
    if (one->a[i] != other->a[k])
        return one->a[i] < other->a[k] ? -1 : 1;
    return (one->b[i] > other->b[k]) - (one->b[i] < other->b[k]);
}
