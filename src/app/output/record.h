/* What a run produces: a record for each batch, a report from each rank, and a summary. */
#pragma once

#include "nearpair.h"

#include "util/machine.h"

/* The first three are the codes of the updates file. */
typedef enum Op { OP_INSERT = 1, OP_DELETE = 2, OP_MOVE = 3, OP_BUILD = 4 } Op;

static inline const char *op_name(uint64_t op) {
    return op == OP_INSERT   ? "insert"
           : op == OP_DELETE ? "delete"
           : op == OP_MOVE   ? "move"
                             : "build";
}

typedef struct BatchRecord {
    uint64_t op, size, points;
    uint64_t found; /* pairs */
    double seconds;
    uint64_t within;         /* the pairs within --within; 0 without it */
    uint64_t formed, broken; /* of those pairs; 0 without --contacts */
} BatchRecord;

/* How many of a record's last fields are meant. */
typedef enum Counts { COUNTS_NOTHING = 0, COUNTS_WITHIN = 1, COUNTS_CONTACTS = 3 } Counts;

static inline uint64_t record_count(const BatchRecord *record, size_t which) {
    return which == 0 ? record->within : which == 1 ? record->formed : record->broken;
}

/* Records with their pairs, one record's after another's. */
typedef struct History {
    BatchRecord *records;
    size_t count;
    nearpair_pair *pairs;
    size_t pair_count;
    Counts counts;
} History;

bool history_add(History *history, const BatchRecord *record, const nearpair_pair *pairs,
                 Failure *failure);
void history_free(History *history);

typedef struct Summary {
    uint64_t batches, inserted, deleted, moved, skipped;
    double insert_seconds, delete_seconds, move_seconds, slowest_seconds;
    double io_seconds;      /* spent reading, mostly beside the work */
    double wait_seconds;    /* that the work waited for it */
    double setup_seconds;   /* before the first batch */
    double reserve_seconds; /* part of that, and also of insert_seconds */
    double send_seconds;    /* that the root spent sending batches */
    double output_seconds;  /* on records, checkpoints and --verify */
    double wall_seconds;
    const RankReport *ranks;
    size_t rank_count;
} Summary;

void summary_add(Summary *summary, const BatchRecord *record);
