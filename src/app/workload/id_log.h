/* The ids inserted so far, by their place in that order, for the workloads that delete them later.
 * Runs of consecutive ids take the room of one, so row numbers cost nothing. */
#pragma once

#include "util/failure.h"

typedef struct IdRun {
    uint64_t place, id; /* of its first */
} IdRun;

typedef struct IdLog {
    IdRun *runs;
    size_t run_count;
    uint64_t count;
} IdLog;

typedef enum DeleteOrder { DELETE_OLDEST, DELETE_NEWEST, DELETE_RANDOM } DeleteOrder;
#define DELETE_ORDER_NAMES "oldest|newest|random"

/* The place of the point that is deleted `turn`-th of `count`. */
uint64_t deletion_place(DeleteOrder order, uint64_t seed, uint64_t turn, uint64_t count);

bool id_log_add(IdLog *log, const uint64_t *ids, size_t count, Failure *failure);
/* The ids deleted in turns `first` to first + count - 1. */
void id_log_recall(const IdLog *log, DeleteOrder order, uint64_t seed, uint64_t first, size_t count,
                   uint64_t *ids);
/* Places before this one will not be asked for again. */
void id_log_forget(IdLog *log, uint64_t place);
void id_log_free(IdLog *log);
