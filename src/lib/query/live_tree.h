/* A k-d tree that follows a changing set, for the questions that its engine cannot answer. Like an
 * engine, it holds nothing that the store does not.
 *
 * The pairs that a batch brings or takes away are those of its points with the rest of the tree,
 * and with each other. They can be counted, or logged. */
#pragma once

#include "query/pair_log.h"
#include "query/point_index.h"

typedef struct LiveTree {
    Tree tree;
    bool is_built;
    bool counts; /* `count` is that of the pairs within `count_limit` */
    double count_limit;
    uint64_t count;
} LiveTree;

/* The slots may have gaps. With `counts` set, it counts too. */
bool live_tree_build(Context *context, LiveTree *live, const Points *points, Selection slots);
/* As for an engine (store/engine.h). `log` is NULL, or gets the pairs within `log_limit`. */
bool live_tree_change(Context *context, LiveTree *live, const Points *points, Selection slots,
                      bool inserts, PairLog *log, double log_limit);
void live_tree_free(LiveTree *live);
