#include "mpi/world.h"

#include "base/array.h"
#include "util/output_file.h"
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { LONGEST_MESSAGE = 1 << 30, SPINS = 2000 };

_Noreturn void world_abort(const World *world, const char *cause) {
    (void)fprintf(stderr, "nearpair: rank %d: %s\n", world->rank, cause);
    output_remove_doomed();
    if (world->uses_mpi)
        (void)MPI_Abort(MPI_COMM_WORLD, STATUS_OTHER);
    _exit(STATUS_OTHER);
}

static void check(const World *world, int result) {
    if (result == MPI_SUCCESS)
        return;
    char cause[MPI_MAX_ERROR_STRING] = "MPI failed";
    int length;
    (void)MPI_Error_string(result, cause, &length);
    world_abort(world, cause);
}

static int number_in(const char *variable) {
    const char *text = getenv(variable);
    return text ? (int)strtol(text, NULL, 10) : 0;
}

bool world_start(World *world, int *argc, char ***argv, Failure *failure) {
    /* The innermost launcher counts: under mpirun, Slurm's step is that of its daemons. */
    static const char *const sizes[][2] = {{"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"},
                                           {"PMI_SIZE", "PMI_RANK"},
                                           {"SLURM_STEP_NUM_TASKS", "SLURM_PROCID"}};
    size_t launcher = 0;
    while (launcher + 1 < LENGTH(sizes) && !getenv(sizes[launcher][0]))
        launcher++;
    int tasks = number_in(sizes[launcher][0]);
    *world = (World){.size = 1, .is_launched = tasks > 0};
    /* One task needs no MPI, and a step's MPI can be started only once. */
    world->uses_mpi = tasks != 1 && (launcher + 1 < LENGTH(sizes) || getenv("PMIX_RANK"));
    if (world->uses_mpi) {
        /* Other threads read and compute, but never call MPI. */
        int provided;
        check(&(World){0}, MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &provided));
        check(world, MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN));
        check(world, MPI_Comm_rank(MPI_COMM_WORLD, &world->rank));
        check(world, MPI_Comm_size(MPI_COMM_WORLD, &world->size));
        if (provided < MPI_THREAD_FUNNELED)
            world_abort(world, "this MPI library does not allow threads; use a build that does");
    }
    if (world->size >= tasks)
        return true;
    world->rank = number_in(sizes[launcher][1]);
    return FAIL_INPUT(
        failure,
        "%d tasks were started that MPI cannot join, so each would do the whole job; use srun "
        "--mpi=pmix, or the mpirun of the MPI that nearpair was built with; for separate jobs, "
        "unset %s",
        tasks, sizes[launcher][0]);
}

static MPI_Request *posts;
static size_t post_count;

void world_end(const World *world) {
    RELEASE(posts);
    if (world->uses_mpi)
        check(world, MPI_Finalize());
}

void world_pause(unsigned turns) {
    (void)nanosleep(&(struct timespec){0, turns < 1000 ? 20000 : 1000000}, NULL);
}

void world_announce(const World *world, void *message, size_t bytes) {
    if (world->size == 1)
        return;
    MPI_Request request;
    check(world, MPI_Ibcast(message, (int)bytes, MPI_BYTE, ROOT, MPI_COMM_WORLD, &request));
    int done = 0;
    for (unsigned turns = 0; !done; turns += turns < UINT32_MAX) {
        if (turns > SPINS)
            world_pause(turns - SPINS);
        check(world, MPI_Request_get_status(request, &done, MPI_STATUS_IGNORE));
    }
    check(world, MPI_Wait(&request, MPI_STATUS_IGNORE));
}

static int piece_bytes(size_t bytes, size_t done) {
    return (int)min_size(bytes - done, LONGEST_MESSAGE);
}

void world_broadcast(const World *world, void *data, size_t bytes) {
    for (size_t done = 0; world->size > 1 && done < bytes; done += LONGEST_MESSAGE)
        check(world, MPI_Bcast((char *)data + done, piece_bytes(bytes, done), MPI_BYTE, ROOT,
                               MPI_COMM_WORLD));
}

void world_gather(const World *world, const void *own, size_t bytes, void *all) {
    if (world->size == 1)
        memcpy(all, own, bytes);
    else
        check(world, MPI_Gather(own, (int)bytes, MPI_BYTE, all, (int)bytes, MPI_BYTE, ROOT,
                                MPI_COMM_WORLD));
}

void world_scatter(const World *world, const void *all, size_t bytes, void *own) {
    if (world->size == 1)
        memcpy(own, all, bytes);
    else
        check(world, MPI_Scatter(all, (int)bytes, MPI_BYTE, own, (int)bytes, MPI_BYTE, ROOT,
                                 MPI_COMM_WORLD));
}

void world_merge_bits(const World *world, uint64_t *words, size_t count) {
    if (world->size > 1)
        check(world, MPI_Reduce(world->rank == ROOT ? MPI_IN_PLACE : words,
                                world->rank == ROOT ? words : NULL, (int)count, MPI_UINT64_T,
                                MPI_BOR, ROOT, MPI_COMM_WORLD));
}

void world_send(const World *world, int to, const void *data, size_t bytes) {
    for (size_t done = 0; done < bytes; done += LONGEST_MESSAGE)
        check(world, MPI_Send((const char *)data + done, piece_bytes(bytes, done), MPI_BYTE, to, 0,
                              MPI_COMM_WORLD));
}

void world_receive(const World *world, int from, void *data, size_t bytes) {
    for (size_t done = 0; done < bytes; done += LONGEST_MESSAGE)
        check(world, MPI_Recv((char *)data + done, piece_bytes(bytes, done), MPI_BYTE, from, 0,
                              MPI_COMM_WORLD, MPI_STATUS_IGNORE));
}

void world_post(const World *world, int to, const void *data, size_t bytes) {
    for (size_t done = 0; done < bytes; done += LONGEST_MESSAGE) {
        if (!array_holds(posts, post_count + 1, sizeof(MPI_Request)) &&
            !array_grow(&posts, post_count + 1, sizeof(MPI_Request)))
            world_abort(world, "out of memory");
        check(world, MPI_Isend((const char *)data + done, piece_bytes(bytes, done), MPI_BYTE, to, 0,
                               MPI_COMM_WORLD, &posts[post_count++]));
    }
}

void world_advance_posts(const World *world) {
    int done = 0;
    for (size_t i = 0; i < post_count; i++)
        check(world, MPI_Test(&posts[i], &done, MPI_STATUS_IGNORE));
}

void world_finish_posts(const World *world) {
    while (post_count)
        check(world, MPI_Wait(&posts[--post_count], MPI_STATUS_IGNORE));
}

int world_poll(const World *world) {
    int waiting = 0;
    MPI_Status status;
    if (world->size > 1)
        check(world, MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &waiting, &status));
    return waiting ? status.MPI_SOURCE : -1;
}
