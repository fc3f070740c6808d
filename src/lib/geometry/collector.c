#include "geometry/collector.h"

#include "base/array.h"

#include <stdlib.h>

bool collector_open(Collector *collector, size_t wanted, double limit) {
    *collector = (Collector){.wanted = wanted, .sort_at = wanted, .threshold = pair_limit(limit)};
    return RESERVE(collector->matches, 2 * wanted);
}

void collector_restart(Collector *collector, double limit) {
    collector->count = 0;
    collector->sort_at = collector->wanted;
    collector->threshold = pair_limit(limit);
}

void collector_free(Collector *collector) {
    RELEASE(collector->matches);
}

static int compare_pairs(const void *x, const void *y) {
    const Pair *one = &((const Match *)x)->pair;
    const Pair *other = &((const Match *)y)->pair;
    return (int)pair_less(*other, *one) - (int)pair_less(*one, *other);
}

void collector_sort(Collector *collector) {
    Match *matches = collector->matches;
    if (collector->count > 1)
        qsort(matches, collector->count, sizeof *matches, compare_pairs);
    size_t kept = 0;
    for (size_t i = 0; i < collector->count && kept < collector->wanted; i++)
        if (!kept || !pair_equal(matches[i].pair, matches[kept - 1].pair))
            matches[kept++] = matches[i];
    collector->count = kept;
    collector->sort_at = 2 * collector->wanted;
    if (collector_full(collector))
        collector->threshold = matches[kept - 1].pair;
}

Pair collector_threshold(Collector *collector) {
    lock_take(&collector->lock);
    Pair threshold = collector->threshold;
    lock_drop(&collector->lock);
    return threshold;
}

Pair collector_add(Collector *collector, Match match) {
    lock_take(&collector->lock);
    if (pair_less(match.pair, collector->threshold)) {
        ASSERT(match.pair.a < match.pair.b && collector->count < 2 * collector->wanted);
        collector->matches[collector->count++] = match;
        if (collector->count == collector->sort_at)
            collector_sort(collector);
    }
    Pair threshold = collector->threshold;
    lock_drop(&collector->lock);
    return threshold;
}
