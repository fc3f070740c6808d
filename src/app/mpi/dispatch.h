/* Hands independent tasks to whichever rank is free, the root included, and collects their results
 * on the root. Tasks and results are plain structs. */
#pragma once

#include "mpi/world.h"

typedef struct Dispatch {
    size_t task_bytes, result_bytes;
    /* On any rank; on the root of several, on a thread of its own. */
    void (*perform)(void *state, const void *task, void *result);
    void *state;
    /* On the root. `next` is false when there is nothing more to hand out. */
    bool (*next)(void *job, void *task);
    void (*collect)(void *job, int rank, const void *task, const void *result);
    void *job;
} Dispatch;

/* Every rank calls it, and it returns when all tasks are done. */
void dispatch_tasks(const World *world, const Dispatch *dispatch);
