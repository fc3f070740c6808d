/* The closest pair of some sites, by nearest neighbours in a k-d tree and a heap.
 *
 * A site's entry is the least pair that it had when it last searched, if that was within `limit`.
 * Every pair within the limit has an end whose entry ranks no later than the pair. So a new site
 * searches and no other need, and an entry whose partner has gone is still a lower bound: it is
 * searched again only when it nears the top. The limit may be lowered at any time. */
#pragma once

#include "index/kdtree/tree_search.h"

typedef struct Nearest {
    Tree tree;
    const Tree *lent; /* if set, a tree of the same sites that the caller keeps up to date */
    Heap heap;
    double limit;
    uint8_t *member;
    size_t span; /* every site is below this */
    List stale;
} Nearest;

static inline const Tree *nearest_tree(const Nearest *nearest) {
    return nearest->lent ? nearest->lent : &nearest->tree;
}

static inline bool nearest_holds(const Nearest *nearest, uint32_t site) {
    return site < nearest->span && nearest->member[site];
}

/* Both reorder the list. Sites are below `span`. */
bool nearest_insert(Context *context, Nearest *nearest, const Points *points, size_t span,
                    List *sites);
bool nearest_remove(Context *context, Nearest *nearest, const Points *points, List *sites);

/* The closest pair, or NO_PAIR if none is within the limit. */
bool nearest_closest(Context *context, Nearest *nearest, const Points *points, Pair *pair);
/* The collector's limit must be no higher than this one's. */
bool nearest_collect(Context *context, Nearest *nearest, const Points *points,
                     Collector *collector);

void nearest_free(Nearest *nearest);
const char *nearest_check(const Context *context, const Nearest *nearest, const Points *points);
