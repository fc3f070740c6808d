/* The root's view of all ranks as one set: pieces go in, and a record comes out for each batch.
 *
 * Replicated, every rank holds every point, and they must agree. Sharded, see shard.h. After a
 * failure, only fleet_reports and fleet_finish may be called. */
#pragma once

#include "mpi/worker.h"
#include "workload/stream.h"

typedef struct Fleet {
    Worker worker;
    const char *origin; /* the file to blame for a bad id */
    uint64_t batch;     /* its number, for messages */
    uint64_t points;
    bool in_batch, asks_to_stop;
    BatchRecord record;   /* of the last batch */
    nearpair_pair *pairs; /* its pairs */

    /* When sharded. */
    double border, cheap_border;
    uint64_t arrivals_since_widening;
    Rows routed;
    uint64_t *cursors, *share_sizes;
    uint32_t *targets;
} Fleet;

void fleet_init(Fleet *fleet, const World *world, int threads);
/* Sends the other ranks home with this exit status, and frees the fleet. */
void fleet_finish(Fleet *fleet, int status);

/* Has every rank do `command`, with `given` as its data. */
void fleet_command(Fleet *fleet, Command command, Rows given);

/* Starts an empty set. If it is sharded, shard_plan must follow. */
void fleet_setup(Fleet *fleet, const Setup *setup);

/* Hands each point of the set to `visit` once, a few thousand at a time. */
typedef bool RowVisitor(void *job, const Rows *rows, Failure *failure);
bool fleet_visit_points(Fleet *fleet, RowVisitor *visit, void *job, Failure *failure);

/* One for each rank, as of now. */
const RankReport *fleet_reports(Fleet *fleet);

/* For shard.c. Applies what is staged, and adds the time and the least pairs to the record. */
bool fleet_apply(Fleet *fleet, Op op, bool replaces, Failure *failure);
bool fleet_export(Fleet *fleet, double old_border, double new_border, RowVisitor *visit, void *job,
                  Failure *failure);
bool fleet_refuse(const Fleet *fleet, const char *problem, Failure *failure);
