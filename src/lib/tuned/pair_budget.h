/* How many pairs an engine keeps within its limit.
 *
 * When deletions use them up, the engine rebuilds with a wider limit. If that comes before the
 * updates have paid for the last rebuild, it keeps many times more, so even a caller who always
 * deletes the closest pair pays O(1) rebuilt points an update. Other rebuilds let it ebb. */
#pragma once

#include "tuned/limit.h"

typedef struct Appetite {
    double pairs;   /* beyond what the size of the set suggests */
    size_t wanted;  /* the most pairs asked for at once, lately */
    size_t asked;   /* the same since it last ebbed */
    size_t updates; /* since the limit was last widened */
} Appetite;

static inline double appetite_pairs(const Appetite *appetite, size_t count, size_t dim) {
    return max_real(appetite->pairs, pairs_worth_keeping(count, dim, appetite->wanted));
}

static inline void appetite_starve(Appetite *appetite, size_t count, size_t dim) {
    if (appetite->updates < count / 4 + 1)
        appetite->pairs = appetite_pairs(appetite, count, dim) * MORE_PAIRS;
    else if (appetite->updates > 2 * count)
        appetite->pairs /= 4;
    appetite->updates = 0;
}

static inline void appetite_ebb(Appetite *appetite) {
    appetite->pairs /= 4;
    appetite->wanted = appetite->asked;
    appetite->asked = 1;
}

static inline void appetite_ask(Appetite *appetite, size_t wanted) {
    appetite->wanted = max_size(appetite->wanted, wanted);
    appetite->asked = max_size(appetite->asked, wanted);
}
