/* The pairs that a batch formed and broke on the ranks.
 *
 * A shard deletes and then inserts, and is asked after each. So whatever it reports as broken was a
 * pair of the whole set, and whatever it reports as formed is one now. Its halo ensures that some
 * shard reports each, and the root keeps one of those that several do. A pair in both lists has
 * only moved. */
#pragma once

#include "mpi/worker.h"
#include "util/id_pairs.h"

typedef struct Changes {
    IdPairs formed, broken;
} Changes;

/* Whether this rank's set is to watch. Replicas would all say the same. */
static inline bool rank_watches(const Worker *worker) {
    return worker->setup.watches && (worker->shards.size > 1 || is_root(worker->world));
}

/* Adds what the set has changed since it was last asked. */
nearpair_status changes_collect(Changes *changes, nearpair_set *set, nearpair_error *error);
/* Part of a step: the root adds those of the other shards to its own. */
void changes_gather(const Worker *worker, Changes *changes);
void changes_free(Changes *changes);
