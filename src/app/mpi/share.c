#include "mpi/share.h"

#include "base/array.h"

#include <string.h>

enum { CELLS_AT_ONCE = 1 << 17 };

void share_load(Worker *worker, Share *shares, Loading loading, const Rows *rows,
                const uint64_t *places, const double *masses, Outbox *outbox) {
    announce(&worker->shards, (Command){.kind = COMMAND_LOAD, .loading = loading});
    Share *share = &shares[loading.set];
    Rows *own = &share->rows;
    own->count = loading.restarts ? 0 : own->count;
    if (loading.has_places && !share->places) {
        require_memory(worker, RESERVE(share->places, own->count));
        parallel_copy(&worker->team, share->places, own->ids, own->count * sizeof *own->ids);
    }
    Cargo fields[4] = {{rows ? rows->ids : NULL, &own->ids, 1},
                       {rows ? rows->points : NULL, &own->points, worker->setup.dim}};
    size_t count = 2;
    if (share->places)
        fields[count++] = (Cargo){places, &share->places, 1};
    if (loading.has_masses)
        fields[count++] = (Cargo){masses, &share->masses, 1};
    own->count += deal_rows(worker, outbox, fields, count, own->count);
    worker->most_points =
        max_size(worker->most_points, shares[0].rows.count + shares[1].rows.count);
}

void share_free(Share *share) {
    array_free(share->places);
    if (share->lender)
        return;
    rows_free(&share->rows);
    array_free(share->masses);
}

/* Two points with one id may be on different ranks, so each id goes to the rank of its hash. */
bool share_check_ids(Worker *worker, Share *shares, size_t set, const char *origin,
                     Failure *failure) {
    announce(&worker->shards, (Command){.kind = COMMAND_CHECK_IDS, .loading.set = set});
    Rows rows = shares[set].rows;
    size_t ranks = (size_t)worker->shards.size;
    uint64_t *watched = NULL;
    if (ranks > 1) {
        Picks picks = {0};
        require_memory(worker, route_by_hash(rows.ids, rows.count, ranks, true, &picks));
        rows.count = exchange_rows(worker, picks.counts, picks.rows, (Cargo){rows.ids, &watched, 1},
                                   0, NULL);
        rows.ids = watched;
        picks_free(&picks);
    }
    nearpair_error error = {0};
    nearpair_status status =
        nearpair_check_ids(rows.count, rows.ids, &worker->setup.options, &error);
    array_free(watched);
    return shards_agree(worker, status, &error, origin, failure);
}

Rows share_fetch_halo(Worker *worker, Share *share, double width, bool from_above, Picks *sent) {
    Rows *own = &share->rows;
    size_t rank = (size_t)worker->shards.rank;
    if (worker->shards.size == 1)
        return *own;
    Picks picks = {0};
    Route route = {.regions = &worker->regions,
                   .space = &worker->space,
                   .points = own->points,
                   .count = own->count,
                   .halo_width = width,
                   .skipped = {rank, from_above ? worker->regions.count : rank + 1}};
    require_memory(worker, route_rows(&worker->team, &route, &picks));
    RELEASE(picks.sole_ranks);
    /* The arrays may move as they grow, so the copies are sent from others. */
    Rows given = {0};
    size_t dim = worker->setup.dim;
    require_memory(worker,
                   RESERVE(given.ids, picks.total) && RESERVE(given.points, picks.total * dim));
    gather_rows(&worker->team, picks.rows, picks.total, own->ids, 1, given.ids);
    gather_rows(&worker->team, picks.rows, picks.total, own->points, dim, given.points);
    size_t copies = exchange_rows(worker, picks.counts, NULL, (Cargo){given.ids, &own->ids, 1},
                                  own->count, NULL);
    (void)exchange_rows(worker, picks.counts, NULL, (Cargo){given.points, &own->points, dim},
                        own->count, NULL);
    rows_free(&given);
    if (sent)
        *sent = picks;
    else
        picks_free(&picks);
    worker->most_points = max_size(worker->most_points, own->count + copies);
    return (Rows){own->count + copies, own->points, own->ids};
}

enum { PLACES, IDS, LABELS, REALS, TABLE_FIELDS };

/* Takes the rows of one rank that fall in a window of the input, and puts each in its place. */
static void place_rows(const Worker *worker, int rank, const Cargo *fields, size_t count,
                       uint64_t first, uint64_t **came) {
    const uint64_t *places = NULL;
    for (size_t i = 0; i < TABLE_FIELDS; i++) {
        size_t words = fields[i].words;
        const uint64_t *from = rank == ROOT ? fields[i].from : came[i];
        uint64_t *to = fields[i].to;
        world_receive(&worker->shards, rank, came[i],
                      rank == ROOT ? 0 : count * words * sizeof *from);
        places = i == PLACES ? from : places;
        for (size_t row = 0; words == 1 && row < count; row++)
            to[places[row] - first] = from[row];
        for (size_t row = 0; words > 1 && row < count; row++)
            memcpy(to + (places[row] - first) * words, from + row * words, words * sizeof *to);
    }
}

bool share_gather_table(Worker *worker, const Share *share, TableRows own, size_t width,
                        Answer *answer) {
    const World *shards = &worker->shards;
    if (shards->size == 1)
        return answer->take_rows(answer->job, &own);
    uint64_t total = shards_sum(worker, own.count);
    size_t window = CELLS_AT_ONCE / width + 1;
    Cargo fields[TABLE_FIELDS] = {{.from = share->places ? share->places : own.ids, .words = 1},
                                  {.from = own.ids, .words = share->places != NULL},
                                  {.from = own.labels, .words = width},
                                  {.from = own.reals, .words = own.reals ? width : 0}};
    uint64_t *placed[TABLE_FIELDS] = {0};
    uint64_t *came[TABLE_FIELDS] = {0};
    uint64_t *counts = NULL;
    for (size_t i = 0; is_root(shards) && i < TABLE_FIELDS; i++) {
        require_memory(worker, RESERVE(placed[i], window * fields[i].words) &&
                                   RESERVE(came[i], window * fields[i].words) &&
                                   RESERVE(counts, (size_t)shards->size));
        fields[i].to = placed[i];
    }
    bool ok = true;
    for (uint64_t first = 0, count; ok && first < total; first += window, own.count -= count) {
        const uint64_t *places = fields[PLACES].from;
        for (count = 0; count < own.count && places[count] < first + window;)
            count++;
        world_gather(shards, &count, sizeof count, counts);
        for (int rank = 0; counts && rank < shards->size; rank++)
            place_rows(worker, rank, fields, counts[rank], first, came);
        for (Cargo *field = fields; field < fields + TABLE_FIELDS; field++) {
            world_send(shards, ROOT, field->from,
                       counts ? 0 : count * field->words * sizeof(uint64_t));
            field->from =
                field->words ? (const uint64_t *)field->from + count * field->words : NULL;
        }
        TableRows rows = {.count = min_size(window, total - first),
                          .ids = placed[share->places ? IDS : PLACES],
                          .labels = placed[LABELS],
                          .reals = own.reals ? (double *)placed[REALS] : NULL};
        ok = !counts || answer->take_rows(answer->job, &rows);
        world_broadcast(shards, &ok, sizeof ok);
    }
    for (size_t i = 0; i < TABLE_FIELDS; i++) {
        array_free(placed[i]);
        array_free(came[i]);
    }
    array_free(counts);
    return ok;
}
