/* A k-d tree that follows a changing set, for the questions that its engine cannot answer. Like an
 * engine, it holds nothing that the store does not. It has all of the store's points, unless it
 * only counts and its filter is on.
 *
 * The pairs that a batch brings or takes away are those of its points with the rest of the tree,
 * and with each other. They can be counted, or logged. */
#pragma once

#include "query/count_filter.h"
#include "query/pair_log.h"
#include "query/point_index.h"

typedef struct LiveTree {
    Tree tree;
    bool is_built; /* for questions, and so it has every point from now on */
    bool counts;   /* `count` is that of the pairs within `count_limit` */
    double count_limit;
    uint64_t count;
    CountFilter filter;
    size_t changed;     /* points, in the batch at hand */
    size_t until_retry; /* changes to go before a filter that is off is tried again */
} LiveTree;

static inline bool live_tree_is_kept(const LiveTree *live) {
    return live->is_built || live->counts;
}

/* After any of these fails, the tree must be freed. */
bool live_tree_build(Context *context, LiveTree *live, const Store *store);
bool live_tree_start_counting(Context *context, LiveTree *live, const Store *store, double limit);
/* As for an engine (store/engine.h). `log` is NULL, or gets the pairs within `log_limit`. */
bool live_tree_change(Context *context, LiveTree *live, const Store *store, Selection slots,
                      bool inserts, PairLog *log, double log_limit);
/* At the end of a batch. */
bool live_tree_upkeep(Context *context, LiveTree *live, const Store *store);
bool live_tree_check(Context *context, const LiveTree *live, const Store *store,
                     const char **problem);
void live_tree_free(LiveTree *live);
