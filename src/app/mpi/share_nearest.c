/* Nearest neighbours on the shards. Each point first asks its own region. If the ball out to its
 * last neighbour crosses a wall, it then asks the regions that the ball touches, of the same index.
 */
#include "mpi/share.h"

#include "base/list.h"

/* Cells of answers that a rank may owe in one round, should every other ask it everything. */
enum { CELLS_A_ROUND = 1 << 22 };

typedef struct Asking {
    Worker *worker;
    const Rows *queries;
    nearpair_index *index;
    nearpair_nearest_table table; /* with keys, by the rank's own rows */
    double limit;
    nearpair_status status;
    nearpair_error error;
} Asking;

static double ball_of(const Asking *asking, size_t row) {
    double key = asking->table.keys[(row + 1) * asking->table.wanted - 1];
    return space_reach(&asking->worker->space, isnan(key) ? asking->limit : key);
}

static bool may_cross(void *job, uint32_t row) {
    const Asking *asking = job;
    const Worker *worker = asking->worker;
    return regions_sole_rank(&worker->regions, &worker->space,
                             asking->queries->points + row * worker->setup.dim,
                             ball_of(asking, row)) == SEVERAL_RANKS;
}

static bool is_nearer(double key, uint64_t id, double other_key, uint64_t other_id) {
    return !isnan(key) &&
           (isnan(other_key) || key < other_key || (key == other_key && id < other_id));
}

/* Keeps the least of two sorted lists in the first, filling it from the end. */
static void merge_lists(uint64_t *ids, double *keys, const uint64_t *more_ids,
                        const double *more_keys, size_t wanted) {
    size_t kept = 0;
    size_t taken = 0;
    while (kept + taken < wanted)
        ++*(is_nearer(more_keys[taken], more_ids[taken], keys[kept], ids[kept]) ? &taken : &kept);
    while (taken) {
        bool is_last = !kept || is_nearer(keys[kept - 1], ids[kept - 1], more_keys[taken - 1],
                                          more_ids[taken - 1]);
        size_t place = kept + taken - 1;
        ids[place] = is_last ? more_ids[taken - 1] : ids[kept - 1];
        keys[place] = is_last ? more_keys[taken - 1] : keys[kept - 1];
        --*(is_last ? &taken : &kept);
    }
}

static void ask_others(Asking *asking, const uint32_t *rows, size_t count) {
    Worker *worker = asking->worker;
    size_t rank = (size_t)worker->shards.rank;
    size_t dim = worker->setup.dim;
    size_t wanted = asking->table.wanted;
    double *points = NULL, *balls = NULL, *asked = NULL, *keys = NULL;
    uint64_t *askers = NULL, *ids = NULL;
    require_memory(worker, RESERVE(points, count * dim) && RESERVE(balls, count) &&
                               RESERVE(askers, worker->regions.count));
    gather_rows(&worker->team, rows, count, asking->queries->points, dim, points);
    for (size_t i = 0; i < count; i++)
        balls[i] = ball_of(asking, rows[i]);
    Picks picks = {0};
    Route route = {.regions = &worker->regions,
                   .space = &worker->space,
                   .points = points,
                   .count = count,
                   .halo_widths = balls,
                   .skipped = {rank, rank + 1}};
    require_memory(worker, route_rows(&worker->team, &route, &picks));
    size_t owed =
        exchange_rows(worker, picks.counts, picks.rows, (Cargo){points, &asked, dim}, 0, askers);
    nearpair_nearest_table table = {.wanted = wanted, .within = asking->table.within};
    require_memory(worker, RESERVE(table.ids, owed * wanted) && RESERVE(table.keys, owed * wanted));
    if (!asking->status)
        asking->status = nearpair_index_nearest(asking->index, owed, asked, &table, &asking->error);
    (void)exchange_rows(worker, askers, NULL, (Cargo){table.ids, &ids, wanted}, 0, NULL);
    (void)exchange_rows(worker, askers, NULL, (Cargo){table.keys, &keys, wanted}, 0, NULL);
    for (size_t i = 0; i < picks.total; i++) {
        size_t first = rows[picks.rows[i]] * wanted;
        merge_lists(asking->table.ids + first, asking->table.keys + first, ids + i * wanted,
                    keys + i * wanted, wanted);
    }
    void *arrays[] = {points, balls, asked, keys, askers, ids, table.ids, table.keys};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        array_free(arrays[i]);
    picks_free(&picks);
}

static void report_range(void *job, size_t begin, size_t end) {
    const Asking *asking = job;
    for (double *key = asking->table.keys + begin; key < asking->table.keys + end; key++)
        *key = isnan(*key) ? *key : space_reported(&asking->worker->space, *key);
}

static void ask_shards(Asking *asking, const nearpair_points *targets, bool has_against) {
    Worker *worker = asking->worker;
    size_t count = asking->queries->count;
    nearpair_options options = setup_options(&worker->setup);
    asking->status = nearpair_index_create(targets, &options, &asking->index, &asking->error);
    if (!asking->status)
        asking->status = nearpair_index_nearest(asking->index, count,
                                                has_against ? asking->queries->points : NULL,
                                                &asking->table, &asking->error);
    List crossing = {0};
    require_memory(worker, list_filter(&worker->team, &crossing, NULL, asking->status ? 0 : count,
                                       may_cross, asking));
    size_t round = CELLS_A_ROUND / worker->regions.count / asking->table.wanted + 1;
    for (size_t done = 0, some; shards_sum(worker, crossing.count - done); done += some) {
        some = min_size(round, crossing.count - done);
        ask_others(asking, crossing.items + done, some);
    }
    list_free(&crossing);
    nearpair_index_destroy(asking->index);
    parallel_for(&worker->team, count * asking->table.wanted, GRAIN_CHEAP, report_range, asking);
}

bool share_nearest(Worker *worker, Share *shares, Question question, Answer *answer) {
    announce(&worker->shards, (Command){.kind = COMMAND_NEAREST, .question = question});
    const Setup *setup = &worker->setup;
    const Rows *queries = &shares->rows;
    const nearpair_points sets[2] = {setup_points(setup, queries),
                                     setup_points(setup, &shares[1].rows)};
    Asking asking = {.worker = worker,
                     .queries = queries,
                     .limit = space_limit(&worker->space, question.within),
                     .table = {.wanted = setup->top, .within = question.within}};
    nearpair_nearest_table *table = &asking.table;
    require_memory(worker, RESERVE(table->ids, queries->count * setup->top) &&
                               RESERVE(table->keys, queries->count * setup->top));
    nearpair_options options = setup_options(setup);
    if (worker->shards.size > 1)
        ask_shards(&asking, &sets[question.has_against], question.has_against);
    else
        asking.status =
            nearpair_nearest(sets, question.has_against ? &sets[1] : NULL, &options, setup->top,
                             question.within, table->ids, table->keys, &asking.error);
    TableRows own = {
        .count = queries->count, .ids = queries->ids, .labels = table->ids, .reals = table->keys};
    bool ok = shards_agree(worker, asking.status, &asking.error, answer->origin, answer->failure) &&
              share_gather_table(worker, shares, own, setup->top, answer);
    array_free(table->ids);
    array_free(table->keys);
    return ok;
}
