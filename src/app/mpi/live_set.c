#include "mpi/live_set.h"

#include "base/array.h"
#include "base/flags.h"
#include "base/random.h"
#include "util/digest.h"

#include <omp.h>
#include <string.h>

/* Room for `count` more rows; returns where they go. */
static Rows make_room(const Worker *worker, Rows *rows, size_t count, size_t dim) {
    require_memory(worker, RESERVE(rows->ids, rows->count + count) &&
                               RESERVE(rows->points, (rows->count + count) * dim));
    return (Rows){count, rows->points + rows->count * dim, rows->ids + rows->count};
}

static void broadcast_rows(Worker *worker, Rows rows, size_t dim) {
    double start = omp_get_wtime();
    world_broadcast(worker->world, rows.ids, rows.count * sizeof(uint64_t));
    world_broadcast(worker->world, rows.points, rows.count * dim * sizeof(double));
    worker->send_seconds += omp_get_wtime() - start;
}

void live_stage_all(Worker *worker, LiveSet *live, Staging staging, const Rows *given) {
    announce(worker->world, (Command){.kind = COMMAND_STAGE_ALL, .staging = staging});
    size_t dim = staging.op == OP_DELETE ? 0 : worker->setup.dim;
    if (given && staging.is_whole) {
        broadcast_rows(worker, live->borrowed = *given, dim);
        return;
    }
    Rows *staged = dim ? &live->arrivals : &live->removals;
    Rows rows = make_room(worker, staged, staging.count, dim);
    staged->count += rows.count;
    if (given) {
        parallel_copy(&worker->team, rows.ids, given->ids, rows.count * sizeof(uint64_t));
        parallel_copy(&worker->team, rows.points, given->points, rows.count * dim * sizeof(double));
    }
    broadcast_rows(worker, rows, dim);
}

typedef struct Lookup {
    const LiveSet *live;
    Rows rows;
} Lookup;

static void look_up_range(void *job, size_t begin, size_t end) {
    const Lookup *lookup = job;
    const LiveSet *live = lookup->live;
    enum { WORDS = 16 };
    for (size_t first = begin; first < end; first += WORDS) {
        bool present[WORDS * 64] = {0};
        size_t words = min_size(WORDS, end - first);
        nearpair_contains(live->is_outdated ? NULL : live->set,
                          min_size(words * 64, lookup->rows.count - first * 64),
                          lookup->rows.ids + first * 64, present);
        for (size_t word = 0; word < words; word++)
            live->present[first + word] = flags_set((const uint8_t *)present, word * 64, 64);
    }
}

static size_t look_up(Worker *worker, LiveSet *live, Rows rows) {
    size_t words = (rows.count + 63) / 64;
    require_memory(worker, RESERVE(live->present, words));
    parallel_for(&worker->team, words, GRAIN_PROBE / 64, look_up_range, &(Lookup){live, rows});
    return words;
}

const uint64_t *live_stage_ids(Worker *worker, LiveSet *live, Staging staging, const Rows *given) {
    const World *world = worker->world;
    announce(world, (Command){.kind = COMMAND_STAGE_IDS, .staging = staging});
    live->passing.count = 0;
    Rows rows = given ? *given : make_room(worker, &live->passing, staging.count, 0);
    broadcast_rows(worker, rows, 0);
    double start = omp_get_wtime();
    size_t words = look_up(worker, live, rows);
    bool inserts = staging.op == OP_INSERT;
    (void)make_room(worker, inserts ? &live->named : &live->removals, rows.count, 0);
    for (size_t word = 0; !inserts && word < words; word++)
        for (uint64_t bits = live->present[word]; bits; bits &= bits - 1)
            live->removals.ids[live->removals.count++] = rows.ids[word * 64 + lowest_bit(bits)];
    /* Two points with one id may go to different ranks, so each id is also one rank's to watch. */
    for (size_t i = 0; staging.checks_ids && inserts && i < rows.count; i++)
        if (scale_hash(rows.ids[i] * GOLDEN_STEP, (uint64_t)world->size) == (uint64_t)world->rank)
            live->named.ids[live->named.count++] = rows.ids[i];
    live->staging_seconds += omp_get_wtime() - start;
    if (staging.checks_ids)
        world_merge_bits(world, live->present, words);
    return live->present;
}

static void keep_row(Rows *kept, size_t dim, size_t row) {
    kept->ids[kept->count] = kept->ids[row];
    memmove(kept->points + kept->count++ * dim, kept->points + row * dim, dim * sizeof(double));
}

void live_stage_shares(Worker *worker, LiveSet *live, Staging staging, const Rows *rows,
                       Outbox *outbox) {
    announce(worker->world, (Command){.kind = COMMAND_STAGE_SHARES, .staging = staging});
    Rows *arrivals = &live->arrivals;
    size_t dim = worker->setup.dim;
    size_t held = arrivals->count;
    const Cargo fields[] = {{rows ? rows->ids : NULL, &arrivals->ids, 1},
                            {rows ? rows->points : NULL, &arrivals->points, dim}};
    size_t count = deal_rows(worker, outbox, fields, LENGTH(fields), held);
    if (!staging.are_copies) {
        arrivals->count += count;
        return;
    }
    (void)look_up(worker, live, (Rows){.count = count, .ids = arrivals->ids + held});
    for (size_t i = 0; i < count; i++)
        if (!(live->present[i / 64] >> i % 64 & 1))
            keep_row(arrivals, dim, held + i);
}

static bool is_exported(const Worker *worker, Export export, const double *point) {
    const Regions *regions = &worker->regions;
    return regions_owner(regions, point) == (size_t) export.rank &&
           (export.halo_widths[0] == export.halo_widths[1] ||
            regions_near(regions, &worker->space, point, export.halo_widths[0], NULL) <
                regions_near(regions, &worker->space, point, export.halo_widths[1], NULL));
}

const Rows *live_export(Worker *worker, LiveSet *live, Export export) {
    const World *world = worker->world;
    announce(world, (Command){.kind = COMMAND_EXPORT, .export = export});
    size_t dim = worker->setup.dim;
    Rows *rows = &live->passing;
    rows->count = 0;
    (void)make_room(worker, rows, EXPORT_ROWS, dim);
    live->cursor = export.restarts ? 0 : live->cursor;
    for (size_t got = world->rank == export.rank; got && !rows->count;) {
        got = nearpair_export(live->set, &live->cursor, EXPORT_ROWS, rows->ids, rows->points);
        for (size_t i = 0; i < got; i++)
            if (is_exported(worker, export, rows->points + i * dim))
                keep_row(rows, dim, i);
    }
    if (export.rank != ROOT && is_root(world)) {
        world_receive(world, export.rank, &rows->count, sizeof rows->count);
        world_receive(world, export.rank, rows->ids, rows->count * sizeof(uint64_t));
        world_receive(world, export.rank, rows->points, rows->count * dim * sizeof(double));
    } else if (export.rank != ROOT && export.rank == world->rank) {
        world_send(world, ROOT, &rows->count, sizeof rows->count);
        world_send(world, ROOT, rows->ids, rows->count * sizeof(uint64_t));
        world_send(world, ROOT, rows->points, rows->count * dim * sizeof(double));
    }
    return rows;
}

static int advance_posts(const nearpair_progress *progress) {
    world_advance_posts(progress->context);
    return 0;
}

static nearpair_status renew_set(Worker *worker, LiveSet *live, nearpair_error *error) {
    nearpair_destroy(live->set);
    halo_counts_free(&live->halo_counts);
    nearpair_options options = setup_options(&worker->setup);
    if (worker->shards.size > 1 &&
        is_root(worker->world)) { /* it computes while the others' rows travel */
        options.progress = advance_posts;
        options.progress_context = &worker->shards;
        options.progress_seconds = 1e-4;
    }
    nearpair_status status =
        nearpair_create(setup_axes(&worker->setup), &options, &live->set, error);
    if (!status && rank_watches(worker))
        status = nearpair_watch(live->set, worker->setup.within, error);
    live->is_outdated = status != NEARPAIR_OK;
    return status;
}

/* Room is only an aid to speed, and whatever fails here fails again with the first batch. */
void live_reserve(Worker *worker, LiveSet *live, uint64_t room) {
    announce(worker->world, (Command){.kind = COMMAND_RESERVE, .room = room});
    if (!renew_set(worker, live, NULL))
        (void)nearpair_reserve(live->set, room, NULL);
    world_merge_bits(worker->world, &room, 1); /* waits for all, whose time this is too */
}

/* A frame with the ids of the last is a move, and any other starts a new set. */
static nearpair_status replace_points(Worker *worker, LiveSet *live, Rows frame,
                                      nearpair_error *error) {
    nearpair_status status = NEARPAIR_ID_ABSENT;
    if (!live->is_outdated && frame.count == nearpair_size(live->set))
        status = nearpair_move(live->set, frame.count, frame.ids, frame.points, error);
    if (status != NEARPAIR_ID_ABSENT)
        return status;
    status = renew_set(worker, live, error);
    return status ? status
                  : nearpair_insert(live->set, frame.count, frame.ids, frame.points, error);
}

static nearpair_status change_set(Worker *worker, LiveSet *live, Staging staging,
                                  nearpair_error *error) {
    bool deletes = staging.op == OP_DELETE;
    Rows removals = live->borrowed.count && deletes ? live->borrowed : live->removals;
    Rows arrivals = live->borrowed.count && !deletes ? live->borrowed : live->arrivals;
    nearpair_status status = NEARPAIR_OK;
    if (live->named.count)
        status =
            nearpair_check_ids(live->named.count, live->named.ids, &worker->setup.options, error);
    if (!status && staging.replaces)
        return replace_points(worker, live, arrivals, error);
    if (!status && live->is_outdated)
        status = renew_set(worker, live, error);
    if (!status)
        status = nearpair_delete(live->set, removals.count, removals.ids, error);
    if (!status && removals.count && arrivals.count && rank_watches(worker))
        status = changes_collect(&live->changes, live->set, error);
    if (!status && staging.op == OP_MOVE)
        return nearpair_move(live->set, arrivals.count, arrivals.ids, arrivals.points, error);
    return status
               ? status
               : nearpair_insert(live->set, arrivals.count, arrivals.ids, arrivals.points, error);
}

static nearpair_status answer(Worker *worker, LiveSet *live, Reply *reply) {
    const Setup *setup = &worker->setup;
    uint64_t wanted = min_size(setup->top, reply->size * (reply->size - 1) / 2);
    require_memory(worker, RESERVE(live->pairs, wanted));
    nearpair_status status =
        nearpair_closest_pairs(live->set, wanted, live->pairs, &reply->found, &reply->error);
    if (!status && setup->counts)
        status = nearpair_count_within(live->set, setup->within, &reply->within, &reply->error);
    if (status || !setup->counts || worker->shards.size == 1)
        return status;
    status =
        halo_counts_change(&live->halo_counts, setup, &worker->regions, (size_t)worker->shards.rank,
                           live->removals, live->arrivals, &reply->error);
    return status ? status
                  : halo_counts_correct(&live->halo_counts, setup->within, &reply->within,
                                        &reply->error);
}

bool report_collected(const Space *space, Collector *collector, nearpair_pair **least,
                      uint64_t *count) {
    collector_sort(collector);
    if (!RESERVE(*least, collector->count))
        return false;
    for (*count = 0; *count < collector->count; ++*count) {
        Pair pair = collector->matches[*count].pair;
        (*least)[*count] =
            (nearpair_pair){space_reported(space, pair.key), pair.a, pair.b, pair.key};
    }
    return true;
}

/* A pair near a halo comes from several ranks; the collector keeps one. */
uint64_t merge_least_pairs(const Worker *worker, const nearpair_pair *own, uint64_t count,
                           nearpair_pair **least) {
    const World *shards = &worker->shards;
    if (!is_root(shards)) {
        world_send(shards, ROOT, &count, sizeof count);
        world_send(shards, ROOT, own, count * sizeof *own);
        return 0;
    }
    Collector collector;
    require_memory(worker, collector_open(&collector, worker->setup.top, INFINITY));
    for (int rank = 0; rank < shards->size; rank++) {
        if (rank != ROOT) {
            world_receive(shards, rank, &count, sizeof count);
            require_memory(worker, RESERVE(*least, count));
            world_receive(shards, rank, *least, count * sizeof **least);
        }
        for (const nearpair_pair *pair = rank == ROOT ? own : *least; count; count--, pair++)
            collector_add(&collector, (Match){.pair = {pair->key, pair->a, pair->b}});
    }
    require_memory(worker, report_collected(&worker->space, &collector, least, &count));
    collector_free(&collector);
    return count;
}

void live_apply(Worker *worker, LiveSet *live, Staging staging, Reply *replies,
                nearpair_pair **least, uint64_t *found) {
    announce(worker->world, (Command){.kind = COMMAND_APPLY, .staging = staging});
    Reply reply = {0};
    double start = omp_get_wtime();
    Changes hidden = {0};
    if (!staging.hides_changes)
        changes_free(&live->changes);
    reply.status = change_set(worker, live, staging, &reply.error);
    if (!reply.status && rank_watches(worker))
        reply.status = changes_collect(staging.hides_changes ? &hidden : &live->changes, live->set,
                                       &reply.error);
    changes_free(&hidden);
    reply.size = nearpair_size(live->set);
    if (!reply.status)
        reply.status = answer(worker, live, &reply);
    reply.seconds = omp_get_wtime() - start + live->staging_seconds;
    worker->compute_seconds += reply.seconds;
    worker->most_points = max_size(worker->most_points, reply.size);
    live->staging_seconds = 0;
    live->borrowed.count = 0;
    Rows *staged[] = {&live->arrivals, &live->removals, &live->named};
    for (size_t i = 0; i < LENGTH(staged); staged[i++]->count = 0)
        if (staged[i]->count > 1 << 24) /* not worth keeping beside the set */
            rows_free(staged[i]);
    reply.digest =
        reply.within + digest_points(reply.found * sizeof(nearpair_pair) / sizeof(double), 1,
                                     &reply.size, (const double *)live->pairs);
    reply.asks_to_stop = stop_was_requested();
    world_gather(worker->world, &reply, sizeof reply, replies);
    if (!staging.hides_changes)
        changes_gather(worker, &live->changes);
    uint64_t merged =
        worker->shards.size > 1 ? merge_least_pairs(worker, live->pairs, reply.found, least) : 0;
    if (found)
        *found = merged;
}

void live_free(LiveSet *live) {
    nearpair_destroy(live->set);
    halo_counts_free(&live->halo_counts);
    Rows *buffers[] = {&live->arrivals, &live->removals, &live->named, &live->passing};
    for (size_t i = 0; i < LENGTH(buffers); i++)
        rows_free(buffers[i]);
    changes_free(&live->changes);
    array_free(live->present);
    array_free(live->pairs);
}
