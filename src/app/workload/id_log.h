/* The ids inserted so far, by their place in that order, for the workloads that delete them later.
 * Any id is found in constant time. A block of consecutive ids is not listed, so row numbers cost
 * next to nothing, and other ids take 8 bytes each. */
#pragma once

#include "util/failure.h"

typedef struct IdBlock {
    uint64_t first;
    size_t place; /* in `listed`, of its ids or else of the next listed block's */
    bool is_listed;
} IdBlock;

typedef struct IdLog {
    IdBlock *blocks;
    uint64_t *listed;
    size_t listed_count;
    uint64_t count, forgotten_blocks;
} IdLog;

typedef enum DeleteOrder { DELETE_OLDEST, DELETE_NEWEST, DELETE_RANDOM } DeleteOrder;
#define DELETE_ORDER_NAMES "oldest|newest|random"

/* The place of the point that is deleted `turn`-th of `count`. */
uint64_t deletion_place(DeleteOrder order, uint64_t seed, uint64_t turn, uint64_t count);

bool id_log_add(IdLog *log, const uint64_t *ids, size_t count, Failure *failure);
/* The ids deleted in turns `first` to first + count - 1. */
void id_log_read(const IdLog *log, DeleteOrder order, uint64_t seed, uint64_t first, size_t count,
                 uint64_t *ids);
/* Places before this one will not be asked for again. */
void id_log_forget(IdLog *log, uint64_t place);
void id_log_free(IdLog *log);
