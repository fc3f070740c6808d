/* The root's view of all ranks as one set: parts go in, and a record comes out for each batch.
 *
 * Replicated, every rank holds every point, and they must agree. Sharded, see shard.h. After a
 * failure, only coordinator_reports and coordinator_finish may be called. */
#pragma once

#include "mpi/worker.h"
#include "workload/stream.h"

typedef struct Coordinator {
    Worker worker;
    const char *origin; /* the file to blame for a bad id */
    uint64_t batch;     /* its number, for messages */
    uint64_t points;
    bool in_batch, asks_to_stop;
    double slowest_rank_seconds; /* in the batch at hand */
    BatchRecord record;          /* of the last batch */
    nearpair_pair *pairs;        /* its pairs */

    /* When sharded. */
    double halo_width, cheap_width;
    uint64_t arrivals_since_widening;
    Rows routed;
    uint64_t *cursors, *share_sizes;
    uint32_t *targets, *sorted;
    uint64_t *sole_counts;
    double *admitted;
} Coordinator;

void coordinator_init(Coordinator *coordinator, const World *world, int threads);
/* Sends the other ranks home with this exit status, and frees the coordinator. */
void coordinator_finish(Coordinator *coordinator, int status);

/* Has every rank do `command`, with `given` as its data. */
void coordinator_command(Coordinator *coordinator, Command command, Rows given);

/* Starts an empty set. If it is sharded, shard_plan must follow. */
void coordinator_setup(Coordinator *coordinator, const Setup *setup);

/* Has the ranks take the memory for a set of this many points. Call it after coordinator_setup. */
void coordinator_reserve(Coordinator *coordinator, uint64_t points);

/* Hands each point of the set to `visit` once, a few thousand at a time. */
typedef bool RowVisitor(void *job, const Rows *rows, Failure *failure);
bool coordinator_visit_points(Coordinator *coordinator, RowVisitor *visit, void *job,
                              Failure *failure);

/* One for each rank, as of now. */
const RankReport *coordinator_reports(Coordinator *coordinator);

/* For shard.c. Applies what is staged, and gives the record the least pairs. */
bool coordinator_apply(Coordinator *coordinator, Op op, bool replaces, Failure *failure);
bool coordinator_export(Coordinator *coordinator, double old_width, double new_width,
                        RowVisitor *visit, void *job, Failure *failure);
bool coordinator_refuse(const Coordinator *coordinator, const char *problem, Failure *failure);
