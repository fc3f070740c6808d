/* The catalogue on the shards. All members of a group go to one rank, so that its sums are those of
 * one search of the whole set. The root gets a row for each group, and puts them in order. */
#include "mpi/share.h"

#include "base/array.h"
#include "base/sort.h"

#include <string.h>

enum { GROUP_WORDS = sizeof(nearpair_group) / sizeof(uint64_t) };

typedef struct Entries {
    const Worker *worker;
    size_t count;
    nearpair_group *groups;
    double *centers;
} Entries;

static int keep_entries(void *job, const nearpair_group *groups, const double *centers,
                        uint64_t count) {
    Entries *entries = job;
    size_t axes = setup_axes(&entries->worker->setup);
    require_memory(entries->worker, RESERVE(entries->groups, entries->count + count) &&
                                        RESERVE(entries->centers, (entries->count + count) * axes));
    memcpy(entries->groups + entries->count, groups, count * sizeof *groups);
    memcpy(entries->centers + entries->count * axes, centers, count * axes * sizeof *centers);
    entries->count += count;
    return 0;
}

static nearpair_status measure_groups(Worker *worker, const Share *share, const uint64_t *groups,
                                      Entries *entries, nearpair_error *error) {
    Picks picks = {0};
    Rows rows = {0};
    uint64_t *names = NULL;
    double *masses = NULL;
    require_memory(worker,
                   route_by_hash(groups, share->rows.count, worker->regions.count, false, &picks));
    const Cargo fields[] = {{groups, &names, 1},
                            {share->rows.ids, &rows.ids, 1},
                            {share->rows.points, &rows.points, worker->setup.dim},
                            {share->masses, &masses, 1}};
    for (size_t i = 0; i < LENGTH(fields) - !share->masses; i++)
        rows.count = exchange_rows(worker, picks.counts, picks.rows, fields[i], 0, NULL);
    picks_free(&picks);
    nearpair_options options = setup_options(&worker->setup);
    nearpair_points set = setup_points(&worker->setup, &rows);
    nearpair_status status =
        nearpair_catalog(&set, names, masses, &options,
                         &(nearpair_group_sink){.take = keep_entries, .context = entries}, error);
    rows_free(&rows);
    array_free(names);
    array_free(masses);
    return status;
}

static bool hand_over(Worker *worker, const Entries *all, const nearpair_group_sink *sink) {
    size_t axes = setup_axes(&worker->setup);
    size_t count = all->count;
    uint64_t *keys = NULL;
    uint32_t *orders[2] = {NULL, NULL};
    Entries sorted = {0};
    require_memory(worker, count < UINT32_MAX && RESERVE(keys, count) &&
                               RESERVE(orders[0], count) && RESERVE(orders[1], count) &&
                               RESERVE(sorted.groups, count) &&
                               RESERVE(sorted.centers, count * axes));
    for (size_t turn = 0; turn < 2; turn++) {
        for (size_t i = 0; i < count; i++)
            keys[i] = turn ? ~all->groups[orders[0][i]].size : all->groups[i].id;
        require_memory(worker, sort_by_id(&worker->team, keys, count, orders[turn]));
    }
    bool has_vectors = worker->space.degree > 0; /* shards hold those, and the table has angles */
    for (size_t i = 0; i < count; i++) {
        size_t row = orders[0][orders[1][i]];
        sorted.groups[i] = all->groups[row];
        if (has_vectors)
            sphere_angles(all->centers + row * axes, sorted.centers + 2 * i);
        else
            memcpy(sorted.centers + i * axes, all->centers + row * axes, axes * sizeof(double));
    }
    bool ok = !sink->begin(sink->context, count) &&
              !sink->take(sink->context, sorted.groups, sorted.centers, count);
    void *arrays[] = {keys, orders[0], orders[1], sorted.groups, sorted.centers};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        array_free(arrays[i]);
    return ok;
}

bool share_catalog(Worker *worker, const Share *share, const uint64_t *groups, Answer *answer) {
    nearpair_error error = {0};
    if (worker->shards.size == 1) {
        nearpair_options options = setup_options(&worker->setup);
        nearpair_points set = setup_points(&worker->setup, &share->rows);
        options.radii = NULL;
        nearpair_status status =
            nearpair_catalog(&set, groups, share->masses, &options, &answer->catalog, &error);
        return status != NEARPAIR_CANCELLED &&
               shards_agree(worker, status, &error, answer->origin, answer->failure);
    }
    Entries own = {.worker = worker};
    Entries all = {0};
    uint64_t *counts = NULL;
    nearpair_status status = measure_groups(worker, share, groups, &own, &error);
    require_memory(worker, RESERVE(counts, worker->regions.count));
    counts[ROOT] = own.count;
    all.count =
        exchange_rows(worker, counts, NULL, (Cargo){own.groups, &all.groups, GROUP_WORDS}, 0, NULL);
    (void)exchange_rows(worker, counts, NULL,
                        (Cargo){own.centers, &all.centers, setup_axes(&worker->setup)}, 0, NULL);
    bool ok = shards_agree(worker, status, &error, answer->origin, answer->failure) &&
              (!is_root(&worker->shards) || hand_over(worker, &all, &answer->catalog));
    void *arrays[] = {counts, own.groups, own.centers, all.groups, all.centers};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        array_free(arrays[i]);
    return ok;
}
