#include "mpi/dispatch.h"

#include "base/array.h"

#include <pthread.h>

typedef struct Desk {
    const Dispatch *dispatch;
    char *task, *result;
    pthread_t thread;
    bool done;
} Desk;

static void *perform_locally(void *job) {
    Desk *desk = job;
    desk->dispatch->perform(desk->dispatch->state, desk->task, desk->result);
    __atomic_store_n(&desk->done, true, __ATOMIC_RELEASE);
    return NULL;
}

/* Gives a rank its next task, or tells it that there is none. */
static bool assign(const World *world, int rank, Desk *desk) {
    bool more = desk->dispatch->next(desk->dispatch->job, desk->task);
    desk->done = false;
    if (rank != ROOT) {
        world_send(world, rank, &more, sizeof more);
        world_send(world, rank, desk->task, more ? desk->dispatch->task_bytes : 0);
    } else if (more && world->size == 1) {
        (void)perform_locally(desk);
    } else if (more && pthread_create(&desk->thread, NULL, perform_locally, desk) != 0) {
        world_abort(world, "cannot start a thread");
    }
    return more;
}

static void lead(const World *world, Desk *desks) {
    const Dispatch *dispatch = desks->dispatch;
    int busy = 0;
    for (int rank = world->size - 1; rank >= 0; rank--)
        busy += assign(world, rank, &desks[rank]);
    while (busy) {
        int rank = ATOMIC_ACQUIRE(&desks[ROOT].done) ? ROOT : world_poll(world);
        if (rank < 0) {
            world_pause(UINT32_MAX);
            continue;
        }
        if (rank != ROOT)
            world_receive(world, rank, desks[rank].result, dispatch->result_bytes);
        else if (world->size > 1)
            (void)pthread_join(desks[ROOT].thread, NULL);
        dispatch->collect(dispatch->job, rank, desks[rank].task, desks[rank].result);
        busy -= !assign(world, rank, &desks[rank]);
    }
}

static void follow(const World *world, Desk *desk) {
    for (bool more; world_receive(world, ROOT, &more, sizeof more), more;) {
        world_receive(world, ROOT, desk->task, desk->dispatch->task_bytes);
        (void)perform_locally(desk);
        world_send(world, ROOT, desk->result, desk->dispatch->result_bytes);
    }
}

void dispatch_tasks(const World *world, const Dispatch *dispatch) {
    size_t count = world->rank == ROOT ? (size_t)world->size : 1;
    Desk *desks = NULL;
    bool ok = RESERVE(desks, count);
    for (size_t i = 0; ok && i < count; i++) {
        desks[i].dispatch = dispatch;
        ok = RESERVE(desks[i].task, dispatch->task_bytes) &&
             RESERVE(desks[i].result, dispatch->result_bytes);
    }
    if (!ok)
        world_abort(world, "out of memory");
    (world->rank == ROOT ? lead : follow)(world, desks);
    for (size_t i = 0; i < count; i++) {
        array_free(desks[i].task);
        array_free(desks[i].result);
    }
    array_free(desks);
}
