#include "geometry/collector.h"

#include "base/array.h"
#include "base/random.h"

enum { SHORT_RUN = 12, MANY_PAIRS = 1024 };

bool collector_open(Collector *collector, size_t wanted, double limit) {
    *collector = (Collector){.wanted = wanted};
    collector_restart(collector, limit);
    return RESERVE(collector->matches, 2 * wanted);
}

void collector_restart(Collector *collector, double limit) {
    collector->count = 0;
    /* A limit is chosen so that few more pairs than are wanted lie within it. */
    collector->sort_at =
        (isfinite(limit) && collector->wanted >= MANY_PAIRS ? 2 : 1) * collector->wanted;
    collector->threshold = pair_limit(limit);
}

void collector_free(Collector *collector) {
    RELEASE(collector->matches);
}

typedef struct Halves {
    Team *team;
    Match *matches;
    size_t left, count; /* the pivot is at `left` */
    size_t needed;
} Halves;

/* Leaves the `needed` least at the front, in order. */
static void quicksort(Team *team, Match *matches, size_t count, size_t needed);

static void sort_halves(void *job, size_t begin, size_t end) {
    const Halves *halves = job;
    if (begin == 0)
        quicksort(halves->team, halves->matches, halves->left, halves->needed);
    if (end == 2 && halves->needed > halves->left + 1)
        quicksort(halves->team, halves->matches + halves->left + 1,
                  halves->count - halves->left - 1, halves->needed - halves->left - 1);
}

static inline void swap_matches(Match *one, Match *other) {
    Match held = *one;
    *one = *other;
    *other = held;
}

static void insertion_sort_matches(Match *matches, size_t count) {
    for (size_t i = 1; i < count; i++)
        for (size_t at = i; at && pair_less(matches[at].pair, matches[at - 1].pair); at--)
            swap_matches(&matches[at], &matches[at - 1]);
}

static void quicksort(Team *team, Match *matches, size_t count, size_t needed) {
    if (count <= SHORT_RUN) {
        insertion_sort_matches(matches, count);
        return;
    }
    Random random = {count + matches[0].pair.b};
    size_t sampled = count < MANY_PAIRS ? 3 : SHORT_RUN - 1;
    for (size_t i = 0; i < sampled; i++)
        swap_matches(&matches[i], &matches[i + random_below(&random, count - i)]);
    insertion_sort_matches(matches, sampled);
    swap_matches(&matches[sampled / 2], &matches[count - 1]);
    const Pair pivot = matches[count - 1].pair;
    size_t left = 0;
    for (size_t i = 0; i + 1 < count; i++) { /* copies of the pivot go to both sides */
        Pair pair = matches[i].pair;
        bool before = UNLIKELY(pair.key == pivot.key)
                          ? pair_less(pair, pivot) || (pair_equal(pair, pivot) && i % 2)
                          : pair.key < pivot.key;
        swap_matches(&matches[i], &matches[left]);
        left += before;
    }
    swap_matches(&matches[left], &matches[count - 1]);
    parallel_both(
        team, runs_in_parallel(team, count, GRAIN_CHEAP), sort_halves,
        &(Halves){
            .team = team, .matches = matches, .left = left, .count = count, .needed = needed});
}

void collector_sort(Collector *collector) {
    collector_sort_in_parallel(&(Team){.threads = 1}, collector);
}

void collector_sort_in_parallel(Team *team, Collector *collector) {
    Match *matches = collector->matches;
    quicksort(team, matches, collector->count, collector->wanted);
    size_t kept = 0;
    for (size_t i = 0; i < collector->count && kept < collector->wanted; i++) {
        if (i == collector->wanted) /* repeats have left room for some of the rest */
            quicksort(team, matches + i, collector->count - i, collector->count);
        if (!kept || !pair_equal(matches[i].pair, matches[kept - 1].pair))
            matches[kept++] = matches[i];
    }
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
    return collector_add_all(collector, &match, 1);
}

Pair collector_add_all(Collector *collector, const Match *matches, size_t count) {
    lock_take(&collector->lock);
    for (const Match *match = matches; match < matches + count; match++) {
        if (!pair_less(match->pair, collector->threshold))
            continue;
        ASSERT(collector->count < 2 * collector->wanted);
        collector->matches[collector->count++] = *match;
        if (collector->count == collector->sort_at)
            collector_sort(collector);
    }
    Pair threshold = collector->threshold;
    lock_drop(&collector->lock);
    return threshold;
}
