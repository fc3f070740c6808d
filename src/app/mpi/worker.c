#include "mpi/worker.h"

#include "base/array.h"
#include "base/flags.h"
#include "base/random.h"
#include "mpi/region_task.h"
#include "util/digest.h"
#include "util/machine.h"

#include <inttypes.h>
#include <omp.h>
#include <signal.h>
#include <string.h>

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

/* In the middle of a collective, a rank with no room cannot bow out in order. */
static void require_memory(const Worker *worker, bool allocated) {
    if (!allocated)
        world_abort(worker->world, "out of memory; use smaller batches, more memory, or more ranks "
                                   "with --distribute shard");
}

/* Room for `count` more rows; returns where they go. */
static Rows make_room(const Worker *worker, Rows *rows, size_t count, size_t dim) {
    require_memory(worker, RESERVE(rows->ids, rows->count + count) &&
                               RESERVE(rows->points, (rows->count + count) * dim));
    return (Rows){count, rows->points + rows->count * dim, rows->ids + rows->count};
}

static void copy_rows(Worker *worker, Rows to, Rows from, size_t dim) {
    parallel_copy(&worker->team, to.ids, from.ids, to.count * sizeof(uint64_t));
    parallel_copy(&worker->team, to.points, from.points, to.count * dim * sizeof(double));
}

static bool is_root(const Worker *worker) {
    return worker->world->rank == ROOT;
}

static void broadcast_rows(Worker *worker, Rows rows, size_t dim) {
    double start = omp_get_wtime();
    world_broadcast(worker->world, rows.ids, rows.count * sizeof(uint64_t));
    world_broadcast(worker->world, rows.points, rows.count * dim * sizeof(double));
    worker->send_seconds += omp_get_wtime() - start;
}

static void take_setup(Worker *worker) {
    Setup *setup = &worker->setup;
    world_broadcast(worker->world, setup, sizeof *setup);
    setup->options.progress = NULL;
    setup->options.threads = worker->threads;
    worker->space = setup_space(setup);
    worker->set_is_outdated = true;
}

static void take_regions(Worker *worker) {
    worker->regions.count = (size_t)worker->world->size;
    require_memory(worker, RESERVE(worker->regions.cuts, worker->regions.count));
    world_broadcast(worker->world, worker->regions.cuts, worker->regions.count * sizeof(Cut));
}

static void take_part(Worker *worker, const Command *command) {
    size_t dim = command->op == OP_DELETE ? 0 : worker->setup.dim;
    Rows *staged = dim ? &worker->arrivals : &worker->removals;
    Rows rows = worker->given;
    if (is_root(worker) && command->is_whole) {
        worker->borrowed = rows;
    } else {
        rows = make_room(worker, staged, command->count, dim);
        staged->count += command->count;
        if (is_root(worker))
            copy_rows(worker, rows, worker->given, dim);
    }
    broadcast_rows(worker, (Rows){command->count, rows.points, rows.ids}, dim);
}

typedef struct Lookup {
    const nearpair_set *set;
    Rows rows;
    uint64_t *present;
} Lookup;

static void look_up_range(void *job, size_t begin, size_t end) {
    const Lookup *lookup = job;
    enum { WORDS = 16 };
    for (size_t first = begin; first < end; first += WORDS) {
        bool present[WORDS * 64] = {0};
        size_t words = min_size(WORDS, end - first);
        nearpair_contains(lookup->set, min_size(words * 64, lookup->rows.count - first * 64),
                          lookup->rows.ids + first * 64, present);
        for (size_t word = 0; word < words; word++)
            lookup->present[first + word] = flags_set((const uint8_t *)present, word * 64, 64);
    }
}

static size_t look_up(Worker *worker, Rows rows) {
    size_t words = (rows.count + 63) / 64;
    require_memory(worker, RESERVE(worker->present, words));
    parallel_for(&worker->team, words, GRAIN_PROBE / 64, look_up_range,
                 &(Lookup){worker->set_is_outdated ? NULL : worker->set, rows, worker->present});
    return words;
}

static void take_ids(Worker *worker, const Command *command) {
    const World *world = worker->world;
    worker->passing.count = 0;
    Rows rows =
        is_root(worker) ? worker->given : make_room(worker, &worker->passing, command->count, 0);
    broadcast_rows(worker, rows, 0);
    double start = omp_get_wtime();
    size_t words = look_up(worker, rows);
    (void)make_room(worker, &worker->removals, rows.count, 0);
    (void)make_room(worker, &worker->named, command->checks_ids ? rows.count : 0, 0);
    for (size_t word = 0; command->op != OP_INSERT && word < words; word++)
        for (uint64_t bits = worker->present[word]; bits; bits &= bits - 1)
            worker->removals.ids[worker->removals.count++] = rows.ids[word * 64 + lowest_bit(bits)];
    /* Two points with one id may go to different ranks, so each id is also one rank's to watch. */
    for (size_t i = 0; command->checks_ids && command->op == OP_INSERT && i < rows.count; i++)
        if (scale_hash(rows.ids[i] * GOLDEN_STEP, (uint64_t)world->size) == (uint64_t)world->rank)
            worker->named.ids[worker->named.count++] = rows.ids[i];
    worker->staging_seconds += omp_get_wtime() - start;
    if (command->checks_ids)
        world_merge_bits(world, worker->present, words);
}

static void send_rows(const World *world, int to, Rows rows, size_t dim) {
    world_send(world, to, rows.ids, rows.count * sizeof(uint64_t));
    world_send(world, to, rows.points, rows.count * dim * sizeof(double));
}

static void receive_rows(const World *world, int from, Rows rows, size_t dim) {
    world_receive(world, from, rows.ids, rows.count * sizeof(uint64_t));
    world_receive(world, from, rows.points, rows.count * dim * sizeof(double));
}

static void move_row(Rows rows, size_t dim, size_t to, size_t from) {
    rows.ids[to] = rows.ids[from];
    memmove(rows.points + to * dim, rows.points + from * dim, dim * sizeof(double));
}

static void take_share(Worker *worker, const Command *command) {
    const World *world = worker->world;
    size_t dim = worker->setup.dim;
    uint64_t count;
    world_scatter(world, worker->share_sizes, sizeof count, &count);
    Rows own = make_room(worker, &worker->arrivals, count, dim);
    Rows share = worker->given;
    double start = omp_get_wtime();
    for (int rank = ROOT + 1; is_root(worker) && rank < world->size; rank++) {
        share.count = worker->share_sizes[rank];
        send_rows(world, rank, share, dim);
        share.ids += share.count;
        share.points += share.count * dim;
    }
    worker->send_seconds += omp_get_wtime() - start;
    if (!is_root(worker))
        receive_rows(world, ROOT, own, dim);
    if (command->are_copies) {
        (void)look_up(worker, own);
        count = 0;
        for (size_t i = 0; i < own.count; i++)
            if (!(worker->present[i / 64] >> i % 64 & 1))
                move_row(own, dim, count++, i);
    }
    worker->arrivals.count += count;
}

static void send_points(Worker *worker, const Command *command) {
    const World *world = worker->world;
    size_t dim = worker->setup.dim;
    int giver = (int)command->count;
    worker->passing.count = 0;
    if (world->rank != giver && !is_root(worker))
        return;
    Rows rows = make_room(worker, &worker->passing, EXPORT_ROWS, dim);
    worker->cursor = command->restarts ? 0 : worker->cursor;
    rows.count = 0;
    for (size_t got;
         world->rank == giver && !rows.count &&
         (got = nearpair_export(worker->set, &worker->cursor, EXPORT_ROWS, rows.ids, rows.points));)
        for (size_t i = 0; i < got; i++) {
            const double *point = rows.points + i * dim;
            const Regions *regions = &worker->regions;
            if (!worker->setup.sharded ||
                (regions_owner(regions, point) == (size_t)giver &&
                 (command->halo_widths[0] == command->halo_widths[1] ||
                  regions_near(regions, &worker->space, point, command->halo_widths[0], NULL) <
                      regions_near(regions, &worker->space, point, command->halo_widths[1], NULL))))
                move_row(rows, dim, rows.count++, i);
        }
    if (giver != ROOT && is_root(worker)) {
        world_receive(world, giver, &rows.count, sizeof rows.count);
        receive_rows(world, giver, rows, dim);
    } else if (giver != ROOT) {
        world_send(world, ROOT, &rows.count, sizeof rows.count);
        send_rows(world, ROOT, rows, dim);
    }
    worker->passing.count = rows.count;
}

static nearpair_status renew_set(Worker *worker, nearpair_error *error) {
    nearpair_destroy(worker->set);
    worker->set_is_outdated = false;
    halo_counts_free(&worker->halo_counts);
    nearpair_options options = setup_options(&worker->setup);
    return nearpair_create(setup_axes(&worker->setup), &options, &worker->set, error);
}

/* A search for no pairs checks the ids and nothing else. Its zeros are never written, so they take
 * no memory. */
static nearpair_status check_repeats(const Worker *worker, nearpair_error *error) {
    nearpair_options options = nearpair_default_options();
    options.threads = worker->threads;
    double *zeros = NULL;
    uint64_t found;
    nearpair_status status = RESERVE(zeros, worker->named.count)
                                 ? nearpair_find(1, worker->named.count, worker->named.ids, zeros,
                                                 &options, 0, NULL, &found, error)
                                 : NEARPAIR_OUT_OF_MEMORY;
    array_free(zeros);
    return status;
}

static nearpair_status change_set(Worker *worker, const Command *command, nearpair_error *error) {
    bool deletes = command->op == OP_DELETE;
    Rows removals = worker->borrowed.count && deletes ? worker->borrowed : worker->removals;
    Rows arrivals = worker->borrowed.count && !deletes ? worker->borrowed : worker->arrivals;
    nearpair_status status = worker->named.count ? check_repeats(worker, error) : NEARPAIR_OK;
    if (status)
        return status;
    bool renews = worker->set_is_outdated ||
                  (command->replaces && arrivals.count != nearpair_size(worker->set));
    if (command->op == OP_MOVE && !renews) {
        status = nearpair_move(worker->set, arrivals.count, arrivals.ids, arrivals.points, error);
        if (!(renews = command->replaces && status == NEARPAIR_ID_ABSENT))
            return status;
    }
    if (renews && (status = renew_set(worker, error)))
        return status;
    status = nearpair_delete(worker->set, removals.count, removals.ids, error);
    return status
               ? status
               : (command->op == OP_MOVE && !command->replaces ? nearpair_move : nearpair_insert)(
                     worker->set, arrivals.count, arrivals.ids, arrivals.points, error);
}

/* A large batch's buffers are not worth keeping beside the set. */
static void clear_staged(Rows *rows) {
    if (rows->count > 1 << 24) {
        RELEASE(rows->ids);
        RELEASE(rows->points);
    }
    rows->count = 0;
}

static nearpair_status count_within(Worker *worker, Reply *reply) {
    const Setup *setup = &worker->setup;
    nearpair_status status =
        nearpair_count_within(worker->set, setup->within, &reply->within, &reply->error);
    if (status || !setup->sharded)
        return status;
    status = halo_counts_change(&worker->halo_counts, setup, &worker->regions,
                                (size_t)worker->world->rank, worker->removals, worker->arrivals,
                                &reply->error);
    return status ? status
                  : halo_counts_correct(&worker->halo_counts, setup->within, &reply->within,
                                        &reply->error);
}

static void apply(Worker *worker, const Command *command) {
    Reply reply = {0};
    double start = omp_get_wtime();
    reply.status = change_set(worker, command, &reply.error);
    reply.size = nearpair_size(worker->set);
    worker->most_points = max_size(worker->most_points, reply.size);
    uint64_t wanted = min_size(worker->setup.top, reply.size * (reply.size - 1) / 2);
    require_memory(worker, RESERVE(worker->pairs, wanted));
    if (!reply.status)
        reply.status =
            nearpair_closest_pairs(worker->set, wanted, worker->pairs, &reply.found, &reply.error);
    if (!reply.status && worker->setup.counts)
        reply.status = count_within(worker, &reply);
    reply.seconds = omp_get_wtime() - start + worker->staging_seconds;
    worker->compute_seconds += reply.seconds;
    worker->staging_seconds = 0;
    worker->borrowed.count = 0;
    clear_staged(&worker->arrivals);
    clear_staged(&worker->removals);
    clear_staged(&worker->named);
    reply.closest = reply.found ? worker->pairs[0] : reply.closest;
    reply.digest = digest_points(reply.found * sizeof(nearpair_pair) / sizeof(double), 1,
                                 &reply.size, (const double *)worker->pairs) +
                   reply.within;
    reply.asks_to_stop = ATOMIC_LOAD(&stop_requested);
    world_gather(worker->world, &reply, sizeof reply, worker->replies);
    if (worker->setup.sharded && !is_root(worker) && reply.found > 1)
        world_send(worker->world, ROOT, worker->pairs, reply.found * sizeof(nearpair_pair));
}

/* Room is only an aid to speed, and whatever fails here fails again with the first batch. */
static void reserve(Worker *worker, const Command *command) {
    Reply reply = {0};
    worker->set_is_outdated = renew_set(worker, &reply.error) != NEARPAIR_OK;
    if (!worker->set_is_outdated)
        (void)nearpair_reserve(worker->set, command->count, NULL);
    world_gather(worker->world, &reply, sizeof reply, worker->replies);
}

static void send_report(Worker *worker) {
    RankReport report;
    describe_rank(worker->threads, &report);
    report.compute_seconds = worker->compute_seconds;
    report.points = worker->most_points;
    world_gather(worker->world, &report, sizeof report, worker->reports);
}

void worker_execute(Worker *worker, const Command *command) {
    switch (command->kind) {
    case COMMAND_REPORT:
        send_report(worker);
        break;
    case COMMAND_SETUP:
        take_setup(worker);
        break;
    case COMMAND_RESERVE:
        reserve(worker, command);
        break;
    case COMMAND_REGIONS:
        take_regions(worker);
        break;
    case COMMAND_PART:
        take_part(worker, command);
        break;
    case COMMAND_IDS:
        take_ids(worker, command);
        break;
    case COMMAND_SHARES:
        take_share(worker, command);
        break;
    case COMMAND_APPLY:
        apply(worker, command);
        break;
    case COMMAND_EXPORT:
        send_points(worker, command);
        break;
    case COMMAND_REGION_TASK:
        if (!is_root(worker))
            worker->compute_seconds += region_task_serve(worker->world, &worker->setup);
        break;
    case COMMAND_FINISH:
        break;
    }
}

void worker_init(Worker *worker, const World *world, int threads) {
    *worker = (Worker){.world = world,
                       .threads = threads,
                       .team.threads = threads ? threads : omp_get_max_threads()};
    if (is_root(worker))
        require_memory(worker, RESERVE(worker->replies, (size_t)world->size) &&
                                   RESERVE(worker->reports, (size_t)world->size));
}

void worker_free(Worker *worker) {
    nearpair_destroy(worker->set);
    halo_counts_free(&worker->halo_counts);
    Rows *buffers[] = {&worker->arrivals, &worker->removals, &worker->named, &worker->passing};
    for (size_t i = 0; i < LENGTH(buffers); i++) {
        array_free(buffers[i]->ids);
        array_free(buffers[i]->points);
    }
    array_free(worker->regions.cuts);
    array_free(worker->present);
    array_free(worker->pairs);
    array_free(worker->replies);
    array_free(worker->reports);
}

int worker_serve(const World *world, int threads) {
    Worker worker;
    worker_init(&worker, world, threads);
    Command command;
    do {
        world_announce(world, &command, sizeof command);
        worker_execute(&worker, &command);
    } while (command.kind != COMMAND_FINISH);
    worker_free(&worker);
    return (int)command.count;
}
