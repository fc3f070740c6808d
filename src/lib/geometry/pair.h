/* Pairs and their one order: by key, then by the smaller id, then by the larger.
 *
 * A key grows with distance (space.h). NO_PAIR ranks after every pair. */
#pragma once

#include "base/compiler.h"

#include <math.h>

typedef struct Pair {
    double key;
    uint64_t a, b; /* a < b, except between two sets */
} Pair;

/* A pair, with the items (points.h) that it is made of. */
typedef struct Match {
    Pair pair;
    uint32_t item, partner;
} Match;

#define NO_PAIR ((Pair){INFINITY, UINT64_MAX, UINT64_MAX})

static inline Pair make_pair(double key, uint64_t one, uint64_t other) {
    return one < other ? (Pair){key, one, other} : (Pair){key, other, one};
}

/* Ranks after every pair at `key` or less and before all others. */
static inline Pair pair_limit(double key) {
    return (Pair){key, UINT64_MAX, UINT64_MAX};
}

static inline bool pair_exists(Pair pair) {
    return pair.a != UINT64_MAX;
}

static inline bool pair_less(Pair x, Pair y) {
    if (x.key != y.key)
        return x.key < y.key;
    return x.a != y.a ? x.a < y.a : x.b < y.b;
}

static inline bool pair_equal(Pair x, Pair y) {
    return x.key == y.key && x.a == y.a && x.b == y.b;
}
