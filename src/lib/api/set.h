/* The changing set, as its batches (set.c), its questions (set_questions.c) and its watch
 * (set_watch.c) share it. The store is the truth. The engine and the tree are indexes over it,
 * which may be dropped at any time, and are built again when they are next needed. */
#pragma once

#include "api/common.h"
#include "query/live_tree.h"
#include "store/engine.h"

/* Small batches log their own pairs. For a batch that changes much of the set, it is cheaper to
 * list all pairs before it and when the changes are asked for. */
typedef enum WatchState {
    WATCH_OFF,
    WATCH_LOGGING, /* the log leads up to the set as it is */
    WATCH_LISTED,  /* so it does, and `listed` has the set's pairs */
    WATCH_BEHIND   /* the log leads up to `listed`, and the set has changed since */
} WatchState;

typedef struct Watch {
    WatchState state;
    double limit;
    PairLog log;
    IdPair *listed;
    size_t listed_count;
} Watch;

struct nearpair_set {
    Context context;
    const EngineKind *kind;
    bool distinct;
    Store store;
    void *engine; /* NULL until needed */
    Pair closest;
    List joined; /* scratch */

    LiveTree live;
    Lock building; /* of the tree, by one of the threads that ask at once */
    double within; /* what it counts for */
    Watch watch;
};

/* The context of the tree's work: a copy, in which equal points count as the caller chose. */
static inline Context tree_context(const nearpair_set *set) {
    Context context = set->context;
    context.space.distinct = set->distinct;
    return context;
}

/* Builds the tree if there is none. Threads may call it at once, each with its own context. */
bool set_build_tree(const nearpair_set *set, Context *context);

/* Before a batch of `changed` points: leaves the watch off, logging with a tree, or behind. */
bool watch_prepare(nearpair_set *set, Context *context, size_t changed);
