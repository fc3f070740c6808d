#include "mpi/coordinator.h"

#include "base/array.h"
#include "geometry/collector.h"

#include <inttypes.h>
#include <string.h>

void coordinator_init(Coordinator *coordinator, const World *world, int threads) {
    *coordinator = (Coordinator){0};
    worker_init(&coordinator->worker, world, threads);
}

void coordinator_command(Coordinator *coordinator, Command command, Rows given) {
    coordinator->worker.given = given;
    world_announce(coordinator->worker.world, &command, sizeof command);
    worker_execute(&coordinator->worker, &command);
}

void coordinator_finish(Coordinator *coordinator, int status) {
    coordinator_command(coordinator, (Command){.kind = COMMAND_FINISH, .count = (uint64_t)status},
                        (Rows){0});
    worker_free(&coordinator->worker);
    void *arrays[] = {coordinator->pairs,   coordinator->routed.ids,  coordinator->routed.points,
                      coordinator->cursors, coordinator->share_sizes, coordinator->targets,
                      coordinator->sorted,  coordinator->sole_counts, coordinator->admitted};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        array_free(arrays[i]);
}

void coordinator_setup(Coordinator *coordinator, const Setup *setup) {
    coordinator->worker.setup = *setup;
    coordinator->points = 0;
    coordinator_command(coordinator, (Command){.kind = COMMAND_SETUP}, (Rows){0});
}

void coordinator_reserve(Coordinator *coordinator, uint64_t points) {
    const Worker *worker = &coordinator->worker;
    /* Regions are even only to a few percent, and have their halos. */
    uint64_t share =
        worker->setup.sharded ? points / (uint64_t)worker->world->size / 20 * 21 : points;
    coordinator_command(coordinator,
                        (Command){COMMAND_RESERVE, .count = min_size(share, NEARPAIR_MAX_POINTS)},
                        (Rows){0});
}

const RankReport *coordinator_reports(Coordinator *coordinator) {
    coordinator_command(coordinator, (Command){.kind = COMMAND_REPORT}, (Rows){0});
    return coordinator->worker.reports;
}

bool coordinator_refuse(const Coordinator *coordinator, const char *problem, Failure *failure) {
    return FAIL_INPUT(failure, "%s, batch %" PRIu64 ": %s, so the batch was not applied",
                      coordinator->origin, coordinator->batch, problem);
}

static bool check_reply(const Coordinator *coordinator, int rank, Failure *failure) {
    const Reply *reply = &coordinator->worker.replies[rank];
    if (reply->status == NEARPAIR_OUT_OF_MEMORY)
        return FAIL_SYSTEM(failure,
                           "rank %d ran out of memory in batch %" PRIu64 ", with %" PRIu64
                           " points; ask for "
                           "more memory, or for more nodes with --distribute shard",
                           rank, coordinator->batch, reply->size);
    if (reply->status == NEARPAIR_INVALID_ARGUMENT)
        return FAIL_INPUT(failure, "%s", reply->error.message);
    if (reply->status)
        return coordinator_refuse(coordinator, reply->error.message, failure);
    return coordinator->worker.setup.sharded ||
           reply->digest == coordinator->worker.replies[ROOT].digest ||
           FAIL_SYSTEM(failure,
                       "ranks 0 and %d disagree on batch %" PRIu64
                       "; check that node's memory and that both "
                       "run the same build",
                       rank, coordinator->batch);
}

/* A pair near a halo comes from several ranks; the collector keeps one. */
static void merge_pairs(Coordinator *coordinator) {
    const Worker *worker = &coordinator->worker;
    const World *world = worker->world;
    uint64_t total = 0;
    for (int rank = 0; rank < world->size; rank++)
        total += worker->replies[rank].found;
    size_t wanted = max_size(1, min_size(total, worker->setup.top));
    Collector least;
    if (!collector_open(&least, wanted, INFINITY) || !RESERVE(coordinator->pairs, wanted))
        world_abort(world, "out of memory for the pairs; lower --top");
    for (int rank = 0; rank < world->size; rank++) {
        const Reply *reply = &worker->replies[rank];
        const nearpair_pair *pairs = rank == ROOT       ? worker->pairs
                                     : reply->found > 1 ? coordinator->pairs
                                                        : &reply->closest;
        if (pairs == coordinator->pairs)
            world_receive(world, rank, coordinator->pairs, reply->found * sizeof *pairs);
        for (size_t i = 0; i < reply->found; i++)
            collector_add(&least, (Match){{pairs[i].key, pairs[i].a, pairs[i].b}, 0, 0});
    }
    collector_sort(&least);
    for (size_t i = 0; i < least.count; i++) {
        Pair pair = least.matches[i].pair;
        coordinator->pairs[i] =
            (nearpair_pair){space_reported(&worker->space, pair.key), pair.a, pair.b, pair.key};
    }
    coordinator->record.found = least.count;
    collector_free(&least);
}

bool coordinator_apply(Coordinator *coordinator, Op op, bool replaces, Failure *failure) {
    const Worker *worker = &coordinator->worker;
    coordinator_command(coordinator, (Command){COMMAND_APPLY, op, .replaces = replaces}, (Rows){0});
    if (worker->setup.sharded)
        merge_pairs(coordinator);
    double slowest = 0;
    uint64_t halves = 0;
    for (int rank = 0; rank < worker->world->size; rank++) {
        if (!check_reply(coordinator, rank, failure))
            return false;
        halves += worker->replies[rank].within;
        slowest = max_real(slowest, worker->replies[rank].seconds);
        coordinator->asks_to_stop |= worker->replies[rank].asks_to_stop;
    }
    coordinator->slowest_rank_seconds += slowest;
    coordinator->record.within = worker->setup.sharded ? halves / 2 : worker->replies[ROOT].within;
    if (worker->setup.sharded)
        return true;
    coordinator->record.found = worker->replies[ROOT].found;
    if (!RESERVE(coordinator->pairs, coordinator->record.found))
        return FAIL_MEMORY(failure);
    memcpy(coordinator->pairs, worker->pairs,
           coordinator->record.found * sizeof *coordinator->pairs);
    return true;
}

bool coordinator_export(Coordinator *coordinator, double old_width, double new_width,
                        RowVisitor *visit, void *job, Failure *failure) {
    const Worker *worker = &coordinator->worker;
    for (int rank = 0; rank < (worker->setup.sharded ? worker->world->size : 1); rank++) {
        Command command = {COMMAND_EXPORT, .count = (uint64_t)rank, .restarts = true,
                           .halo_widths = {old_width, new_width}};
        for (;; command.restarts = false) {
            coordinator_command(coordinator, command, (Rows){0});
            if (!worker->passing.count)
                break;
            if (!visit(job, &worker->passing, failure))
                return false;
        }
    }
    return true;
}

bool coordinator_visit_points(Coordinator *coordinator, RowVisitor *visit, void *job,
                              Failure *failure) {
    return coordinator_export(coordinator, 0, 0, visit, job, failure);
}
