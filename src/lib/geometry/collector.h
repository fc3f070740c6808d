/* Keeps the `wanted` least of the pairs that many threads offer.
 *
 * A pair may be offered more than once. Each thread filters by its own copy of the threshold,
 * which an offer refreshes, so the lock is taken only by pairs that stand a chance. */
#pragma once

#include "base/lock.h"
#include "base/parallel.h"
#include "geometry/pair.h"

typedef struct Collector {
    size_t wanted, count;
    size_t sort_at;
    Pair threshold; /* only pairs before it can still be among the least */
    Match *matches;
    Lock lock;
} Collector;

/* Only pairs with a key up to `limit` will be kept. */
bool collector_open(Collector *collector, size_t wanted, double limit);
void collector_restart(Collector *collector, double limit);
void collector_free(Collector *collector);

Pair collector_threshold(Collector *collector);
/* Returns the threshold after the offer. */
Pair collector_add(Collector *collector, Match match);

/* The same for several pairs, which take the lock once. */
Pair collector_add_all(Collector *collector, const Match *matches, size_t count);

static inline void collector_offer(Collector *collector, Pair *threshold, Match match) {
    if (pair_less(match.pair, *threshold))
        *threshold = collector_add(collector, match);
}

/* Leaves the least pairs, in order, in matches[0, count). Offers may go on afterwards. */
void collector_sort(Collector *collector);
void collector_sort_in_parallel(Team *team, Collector *collector);

/* Meaningful after collector_sort. */
static inline bool collector_full(const Collector *collector) {
    return collector->count >= collector->wanted;
}
