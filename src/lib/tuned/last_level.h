/* The closest pair of some sites, by nearest neighbours in a k-d tree and a heap.
 *
 * A site's entry is the least pair that it had when it last searched, if that was within `limit`.
 * Every pair within the limit has an end whose entry ranks no later than the pair. So a new site
 * searches and no other need, and an entry whose partner has gone is still a lower bound: it is
 * searched again only when it nears the top. The limit may be lowered at any time. */
#pragma once

#include "index/kdtree/tree_pairs.h"

typedef struct LastLevel {
    Tree tree;

    Heap heap;
    double limit;
    uint8_t *member;
    size_t span; /* every site is below this */
    List stale;
} LastLevel;

/* Both reorder the list. Sites are below `span`. */
bool last_level_insert(Context *context, LastLevel *last, const Points *points, size_t span,
                       List *sites);
bool last_level_remove(Context *context, LastLevel *last, const Points *points, List *sites);

/* The closest pair, or NO_PAIR if none is within the limit. */
bool last_level_closest(Context *context, LastLevel *last, const Points *points, Pair *pair);
/* The collector's limit must be no higher than this one's. */
bool last_level_collect(Context *context, LastLevel *last, const Points *points,
                        Collector *collector);

typedef bool PairTest(const void *job, Pair pair);
/* How many real pairs within the limit the heap shows that pass `test`, counting no further than
 * `enough`. It is `enough` too if `most_visits` entries do not give the answer. */
size_t last_level_count_pairs(const Context *context, LastLevel *last, const Points *points,
                              size_t enough, size_t most_visits, PairTest *test, const void *data);
/* Lowers *key to that of the heap's real pair number `rank`, if it has so many within *key. */
bool last_level_key_at(Context *context, LastLevel *last, const Points *points, size_t rank,
                       double *key);

void last_level_free(LastLevel *last);
const char *last_level_check(const Context *context, const LastLevel *last, const Points *points);
