#include "mpi/coordinator.h"

#include "base/array.h"
#include "geometry/collector.h"

#include <inttypes.h>
#include <string.h>

void fleet_init(Fleet *fleet, const World *world, int threads) {
    *fleet = (Fleet){0};
    worker_init(&fleet->worker, world, threads);
}

void fleet_command(Fleet *fleet, Command command, Rows given) {
    fleet->worker.given = given;
    world_announce(fleet->worker.world, &command, sizeof command);
    worker_obey(&fleet->worker, &command);
}

void fleet_finish(Fleet *fleet, int status) {
    fleet_command(fleet, (Command){.kind = COMMAND_FINISH, .count = (uint64_t)status}, (Rows){0});
    worker_free(&fleet->worker);
    void *arrays[] = {fleet->pairs,   fleet->routed.ids,  fleet->routed.points,
                      fleet->cursors, fleet->share_sizes, fleet->targets};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        array_free(arrays[i]);
}

void fleet_setup(Fleet *fleet, const Setup *setup) {
    fleet->worker.setup = *setup;
    fleet->points = 0;
    fleet_command(fleet, (Command){.kind = COMMAND_SETUP}, (Rows){0});
}

const RankReport *fleet_reports(Fleet *fleet) {
    fleet_command(fleet, (Command){.kind = COMMAND_REPORT}, (Rows){0});
    return fleet->worker.reports;
}

bool fleet_refuse(const Fleet *fleet, const char *problem, Failure *failure) {
    return FAIL_INPUT(failure, "%s, batch %" PRIu64 ": %s, so the batch was not applied",
                      fleet->origin, fleet->batch, problem);
}

static bool check_reply(const Fleet *fleet, int rank, Failure *failure) {
    const Reply *reply = &fleet->worker.replies[rank];
    if (reply->status == NEARPAIR_OUT_OF_MEMORY)
        return FAIL_SYSTEM(failure,
                           "rank %d ran out of memory in batch %" PRIu64 ", with %" PRIu64
                           " points; ask for "
                           "more memory, or for more nodes with --distribute shard",
                           rank, fleet->batch, reply->size);
    if (reply->status == NEARPAIR_INVALID_ARGUMENT)
        return FAIL_INPUT(failure, "%s", reply->error.message);
    if (reply->status)
        return fleet_refuse(fleet, reply->error.message, failure);
    return fleet->worker.setup.sharded || reply->digest == fleet->worker.replies[ROOT].digest ||
           FAIL_SYSTEM(failure,
                       "ranks 0 and %d disagree on batch %" PRIu64
                       "; check that node's memory and that both "
                       "run the same build",
                       rank, fleet->batch);
}

/* A pair near a border comes from several ranks; the collector keeps one. */
static void merge_pairs(Fleet *fleet) {
    const Worker *worker = &fleet->worker;
    const World *world = worker->world;
    uint64_t total = 0;
    for (int rank = 0; rank < world->size; rank++)
        total += worker->replies[rank].found;
    size_t wanted = max_size(1, min_size(total, worker->setup.top));
    Collector least;
    if (!collector_open(&least, wanted, INFINITY) || !RESERVE(fleet->pairs, wanted))
        world_abort(world, "out of memory for the pairs; lower --top");
    for (int rank = 0; rank < world->size; rank++) {
        const Reply *reply = &worker->replies[rank];
        const nearpair_pair *pairs = rank == ROOT       ? worker->pairs
                                     : reply->found > 1 ? fleet->pairs
                                                        : &reply->closest;
        if (pairs == fleet->pairs)
            world_receive(world, rank, fleet->pairs, reply->found * sizeof *pairs);
        for (size_t i = 0; i < reply->found; i++)
            collector_add(&least, (Match){{pairs[i].key, pairs[i].a, pairs[i].b}, 0, 0});
    }
    collector_sort(&least);
    for (size_t i = 0; i < least.count; i++) {
        Pair pair = least.matches[i].pair;
        fleet->pairs[i] =
            (nearpair_pair){space_distance(&worker->space, pair.key), pair.a, pair.b, pair.key};
    }
    fleet->record.found = least.count;
    collector_free(&least);
}

bool fleet_apply(Fleet *fleet, Op op, bool replaces, Failure *failure) {
    const Worker *worker = &fleet->worker;
    fleet_command(fleet, (Command){COMMAND_APPLY, op, .replaces = replaces}, (Rows){0});
    if (worker->setup.sharded)
        merge_pairs(fleet);
    double slowest = 0;
    for (int rank = 0; rank < worker->world->size; rank++) {
        if (!check_reply(fleet, rank, failure))
            return false;
        slowest = max_real(slowest, worker->replies[rank].seconds);
        fleet->asks_to_stop |= worker->replies[rank].asks_to_stop;
    }
    fleet->record.seconds += slowest;
    if (worker->setup.sharded)
        return true;
    fleet->record.found = worker->replies[ROOT].found;
    if (!RESERVE(fleet->pairs, fleet->record.found))
        return FAIL_MEMORY(failure);
    memcpy(fleet->pairs, worker->pairs, fleet->record.found * sizeof *fleet->pairs);
    return true;
}

bool fleet_export(Fleet *fleet, double old_border, double new_border, RowVisitor *visit, void *job,
                  Failure *failure) {
    const Worker *worker = &fleet->worker;
    for (int rank = 0; rank < (worker->setup.sharded ? worker->world->size : 1); rank++) {
        Command command = {COMMAND_EXPORT, .count = (uint64_t)rank, .restarts = true,
                           .borders = {old_border, new_border}};
        for (;; command.restarts = false) {
            fleet_command(fleet, command, (Rows){0});
            if (!worker->passing.count)
                break;
            if (!visit(job, &worker->passing, failure))
                return false;
        }
    }
    return true;
}

bool fleet_visit_points(Fleet *fleet, RowVisitor *visit, void *job, Failure *failure) {
    return fleet_export(fleet, 0, 0, visit, job, failure);
}
