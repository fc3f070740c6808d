/* What an engine must do. It is an index over a store (store/store.h), and holds nothing that
 * cannot be rebuilt from it: after any failure the caller destroys it and later makes a new one. */
#pragma once

#include "geometry/collector.h"
#include "store/store.h"

typedef struct Shape {
    uint64_t levels, level_points;
} Shape;

typedef struct EngineKind {
    /* An engine that holds no points yet, or NULL. */
    void *(*create)(const Store *store, bool distinct);
    void (*destroy)(void *engine);
    /* The store already has these slots. */
    bool (*insert)(void *engine, Selection slots);
    /* The store still has the coordinates and ids of these slots, which are a list. It may have
     * others that `insert` will bring next. */
    bool (*remove)(void *engine, Selection slots);
    /* Ends a batch. */
    bool (*closest)(void *engine, Pair *pair);
    /* Leaves the least pairs in the collector, sorted. */
    bool (*collect)(void *engine, Collector *collector);
    /* Sets *problem to NULL, or to what is wrong. */
    bool (*check)(void *engine, const char **problem);
    Shape (*shape)(const void *engine);
    /* Optional: gets ready for store->reserved points. */
    bool (*reserve)(void *engine);
} EngineKind;
