#include "mpi/worker.h"

#include "base/array.h"

#include <omp.h>
#include <signal.h>

static int stop_requested;

static void note_stop_request(int signal) {
    (void)signal;
    ATOMIC_STORE(&stop_requested, 1);
}

void catch_stop_signals(void) {
    struct sigaction action = {.sa_handler = note_stop_request, .sa_flags = SA_RESTART};
    (void)sigaction(SIGUSR1, &action, NULL);
    (void)sigaction(SIGTERM, &action, NULL);
}

bool stop_was_requested(void) {
    return ATOMIC_LOAD(&stop_requested);
}

void worker_init(Worker *worker, const World *world, int threads) {
    *worker = (Worker){.world = world,
                       .shards.size = 1,
                       .threads = threads,
                       .regions.count = 1,
                       .team.threads = threads ? threads : omp_get_max_threads()};
}

void announce(const World *world, Command command) {
    if (is_root(world))
        world_announce(world, &command, sizeof command);
}

void require_memory(const Worker *worker, bool allocated) {
    if (!allocated)
        world_abort(worker->world, "out of memory; use smaller batches, more memory, or more ranks "
                                   "with --distribute shard");
}

void worker_take_setup(Worker *worker, const Setup *setup) {
    announce(worker->world, (Command){.kind = COMMAND_SETUP});
    if (setup)
        worker->setup = *setup;
    world_broadcast(worker->world, &worker->setup, sizeof worker->setup);
    worker->setup.options.progress = setup ? setup->options.progress : NULL;
    worker->setup.options.threads = worker->threads;
    worker->space = setup_space(&worker->setup);
}

void worker_cut_regions(Worker *worker, const Rows *sample) {
    Regions *regions = &worker->regions;
    announce(worker->world, (Command){.kind = COMMAND_REGIONS});
    worker->shards = *worker->world;
    regions->count = (size_t)worker->world->size;
    require_memory(worker, RESERVE(regions->cuts, regions->count) &&
                               (!sample || regions_cut(regions, &worker->space, sample->points,
                                                       sample->count)));
    world_broadcast(worker->world, regions->cuts, regions->count * sizeof(Cut));
}

void worker_report(Worker *worker, RankReport *reports) {
    announce(worker->world, (Command){.kind = COMMAND_REPORT});
    RankReport report;
    describe_rank(worker->threads, &report);
    report.compute_seconds = worker->compute_seconds;
    report.points = worker->most_points;
    world_gather(worker->world, &report, sizeof report, reports);
}

bool worker_ask_to_stop(const Worker *worker) {
    announce(worker->world, (Command){.kind = COMMAND_ASK_TO_STOP});
    uint64_t requested = stop_was_requested();
    world_merge_bits(worker->world, &requested, 1);
    return requested;
}

uint64_t shards_sum(const Worker *worker, uint64_t own) {
    const World *shards = &worker->shards;
    uint64_t *all = NULL;
    require_memory(worker, RESERVE(all, (size_t)shards->size));
    world_gather(shards, &own, sizeof own, all);
    uint64_t sum = 0;
    for (int rank = 0; rank < shards->size; rank++)
        sum += all[rank];
    array_free(all);
    world_broadcast(shards, &sum, sizeof sum);
    return sum;
}

bool shards_agree(const Worker *worker, nearpair_status status, const nearpair_error *error,
                  const char *origin, Failure *failure) {
    const World *shards = &worker->shards;
    if (!shards_sum(worker, status != NEARPAIR_OK))
        return true;
    struct {
        nearpair_status status;
        nearpair_error error;
        uint64_t points;
    } own = {.status = status, .error = *error, .points = worker->most_points}, *all = NULL;
    require_memory(worker, RESERVE(all, (size_t)shards->size));
    world_gather(shards, &own, sizeof own, all);
    for (int rank = 0; is_root(shards) && rank < shards->size; rank++)
        (void)check_call(all[rank].status, &all[rank].error, all[rank].points, origin, failure);
    array_free(all);
    return false;
}
