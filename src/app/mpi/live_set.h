/* A rank's changing set: the whole of it, or a region with its halo. A batch is staged in parts and
 * then applied. Each function is a step (worker.h). */
#pragma once

#include "geometry/collector.h"
#include "mpi/live_changes.h"
#include "mpi/transfer.h"
#include "region/halo_counts.h"

enum { EXPORT_ROWS = 1 << 15 };

typedef struct LiveSet {
    nearpair_set *set;
    bool is_outdated; /* the setup has changed, so the next batch starts a new set */
    HaloCounts halo_counts;
    Changes changes; /* of the last batch; on the root, those of all */
    Rows arrivals, removals;
    Rows named;    /* ids that are this rank's to check for repeats */
    Rows borrowed; /* a whole batch that the root has not copied */
    Rows passing;  /* ids being looked up, or points being exported */
    uint64_t *present;
    uint64_t cursor;
    nearpair_pair *pairs;
    double staging_seconds;
} LiveSet;

typedef struct Reply {
    nearpair_status status;
    nearpair_error error;
    double seconds;
    uint64_t size, found;
    uint64_t within; /* if the setup counts: the pairs, or on a shard twice its share of them */
    uint64_t digest; /* of the pairs */
    bool asks_to_stop;
} Reply;

/* Makes the set now, with room for so many points if that can be had. */
void live_reserve(Worker *worker, LiveSet *live, uint64_t room);
/* Stages rows on every rank. */
void live_stage_all(Worker *worker, LiveSet *live, Staging staging, const Rows *rows);
/* Looks ids up on every rank and, unless they are to be inserted, stages their removal. If it
 * checks ids, it returns a bit for each that any rank has. */
const uint64_t *live_stage_ids(Worker *worker, LiveSet *live, Staging staging, const Rows *rows);
void live_stage_shares(Worker *worker, LiveSet *live, Staging staging, const Rows *rows,
                       Outbox *outbox);
/* Each rank's least pairs stay in its `pairs`. Shards then merge theirs into the root's `least`. */
void live_apply(Worker *worker, LiveSet *live, Staging staging, Reply *replies,
                nearpair_pair **least, uint64_t *found);
/* The next few points that a rank owns: none at the end. They last until the next step. */
const Rows *live_export(Worker *worker, LiveSet *live, Export export);
void live_free(LiveSet *live);

/* Sorts the collector's pairs into *least (base/array.h). False when memory runs out. */
bool report_collected(const Space *space, Collector *collector, nearpair_pair **least,
                      uint64_t *count);
/* Part of a step: the root's *least (base/array.h) gets the setup's least of the shards' pairs. */
uint64_t merge_least_pairs(const Worker *worker, const nearpair_pair *own, uint64_t count,
                           nearpair_pair **least);
