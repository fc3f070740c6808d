/* The number of pairs within a limit in a changing set. A batch is counted against a k-d tree of
 * the other points, and within itself. Like an engine, it holds nothing that the store does not. */
#pragma once

#include "query/point_index.h"

typedef struct PairCounter {
    double limit;
    uint64_t count;
    Tree tree;
} PairCounter;

/* As for an engine (store/engine.h). The slots may have gaps. */
bool pair_counter_change(Context *context, PairCounter *counter, const Points *points,
                         Selection slots, bool inserts);
