/* The ranks of the job, and the only calls to MPI. With one rank, launched or not, MPI is
 * never started, and every function here still works.
 *
 * Only the main thread may call these. Sizes are 64-bit: long messages go in pieces that fit MPI's
 * int counts. An MPI error ends the whole job, with its cause. */
#pragma once

#include "util/failure.h"

enum { ROOT = 0 };

typedef struct World {
    int rank, size;
    bool is_launched, uses_mpi;
} World;

/* Fails if a launcher started several tasks that MPI cannot join into one job. */
bool world_start(World *world, int *argc, char ***argv, Failure *failure);
void world_end(const World *world);
/* For a rank that cannot go on, and cannot tell the others in an orderly way. */
_Noreturn void world_abort(const World *world, const char *cause);

/* A broadcast from the root that may be long in coming: the others sleep rather than spin. */
void world_announce(const World *world, void *message, size_t bytes);
void world_broadcast(const World *world, void *data, size_t bytes);
/* `all`, on the root, gets `bytes` from each rank. */
void world_gather(const World *world, const void *own, size_t bytes, void *all);
/* Each rank gets its `bytes` of the root's `all`. */
void world_scatter(const World *world, const void *all, size_t bytes, void *own);
/* The root's words become the bitwise or of every rank's. */
void world_merge_bits(const World *world, uint64_t *words, size_t count);

void world_send(const World *world, int to, const void *data, size_t bytes);
void world_receive(const World *world, int from, void *data, size_t bytes);
/* Starts to send, and returns at once. The data must stay until world_finish_posts. */
void world_post(const World *world, int to, const void *data, size_t bytes);
/* Lets what was posted move on. Some transports need that now and then. */
void world_advance_posts(const World *world);
void world_finish_posts(const World *world);
/* A rank that has sent something not yet received, or -1. */
int world_poll(const World *world);
/* Sleeps a little, and longer the more `turns` it has waited. */
void world_pause(unsigned turns);
