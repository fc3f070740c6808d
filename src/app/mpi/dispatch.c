#include "mpi/dispatch.h"

#include "base/array.h"

#include <pthread.h>

typedef struct Scratch {
    const Dispatch *dispatch;
    char *task, *result;
    pthread_t thread;
    bool done;
} Scratch;

static void *perform_locally(void *job) {
    Scratch *scratch = job;
    scratch->dispatch->perform(scratch->dispatch->state, scratch->task, scratch->result);
    __atomic_store_n(&scratch->done, true, __ATOMIC_RELEASE);
    return NULL;
}

/* Gives a rank its next task, or tells it that there is none. */
static bool assign(const World *world, int rank, Scratch *scratch) {
    bool more = scratch->dispatch->next(scratch->dispatch->job, scratch->task);
    scratch->done = false;
    if (rank != ROOT) {
        world_send(world, rank, &more, sizeof more);
        world_send(world, rank, scratch->task, more ? scratch->dispatch->task_bytes : 0);
    } else if (more && world->size == 1) {
        (void)perform_locally(scratch);
    } else if (more && pthread_create(&scratch->thread, NULL, perform_locally, scratch) != 0) {
        world_abort(world, "cannot start a thread");
    }
    return more;
}

static void lead(const World *world, Scratch *scratches) {
    const Dispatch *dispatch = scratches->dispatch;
    int busy = 0;
    for (int rank = world->size - 1; rank >= 0; rank--)
        busy += assign(world, rank, &scratches[rank]);
    while (busy) {
        int rank = ATOMIC_ACQUIRE(&scratches[ROOT].done) ? ROOT : world_poll(world);
        if (rank < 0) {
            world_pause(UINT32_MAX);
            continue;
        }
        if (rank != ROOT)
            world_receive(world, rank, scratches[rank].result, dispatch->result_bytes);
        else if (world->size > 1)
            (void)pthread_join(scratches[ROOT].thread, NULL);
        dispatch->collect(dispatch->job, rank, scratches[rank].task, scratches[rank].result);
        busy -= !assign(world, rank, &scratches[rank]);
    }
}

static void follow(const World *world, Scratch *scratch) {
    for (bool more; world_receive(world, ROOT, &more, sizeof more), more;) {
        world_receive(world, ROOT, scratch->task, scratch->dispatch->task_bytes);
        (void)perform_locally(scratch);
        world_send(world, ROOT, scratch->result, scratch->dispatch->result_bytes);
    }
}

void dispatch_tasks(const World *world, const Dispatch *dispatch) {
    size_t count = world->rank == ROOT ? (size_t)world->size : 1;
    Scratch *scratches = NULL;
    bool ok = RESERVE(scratches, count);
    for (size_t i = 0; ok && i < count; i++) {
        scratches[i].dispatch = dispatch;
        ok = RESERVE(scratches[i].task, dispatch->task_bytes) &&
             RESERVE(scratches[i].result, dispatch->result_bytes);
    }
    if (!ok)
        world_abort(world, "out of memory");
    (world->rank == ROOT ? lead : follow)(world, scratches);
    for (size_t i = 0; i < count; i++) {
        array_free(scratches[i].task);
        array_free(scratches[i].result);
    }
    array_free(scratches);
}
