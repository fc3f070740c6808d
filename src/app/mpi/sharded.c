/* --distribute shard. Each point of a changing set is on every rank whose region is within the
 * halo's width of it. So each pair that close is together on some rank, and the least of the ranks'
 * answers is exact if it is within the halo. If it is not, the root widens the halo and passes on
 * the copies that this needs. Narrowing is free, because spare copies do no harm.
 *
 * The root keeps nothing for each point. Ids to delete or move go to all ranks, which pick out
 * their own. */
#include "mpi/distribution.h"

#include "base/array.h"
#include "workload/survey.h"

#include <inttypes.h>

enum {
    ROUTE_AT_ONCE = 1 << 15,
    ROUTED_VALUES = 1 << 24, /* bounds the root's buffer even when every point goes everywhere */
    SMALL_SET = 1 << 14,     /* simply copied to all ranks when it shows too few pairs */
    BLIND_WIDENINGS = 6
};

/* Of two sets, the larger decides the regions. */
static bool plan(Distribution *self, const StreamPlan *plans, const Source *const *sources,
                 size_t count, Failure *failure) {
    Worker *worker = &self->worker;
    Survey surveys[2] = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++)
        ok = survey_stream(&plans[i], sources[i], regions_sample_size((size_t)worker->world->size),
                           &surveys[i], failure);
    size_t larger = surveys[1].rows > surveys[0].rows;
    Rows *given = &surveys[larger].sample;
    Space space = setup_space(&self->given);
    size_t stride = space.given_width;
    Rows sample = {0};
    ok = ok && (RESERVE(sample.points, given->count * space.width) || FAIL_MEMORY(failure));
    for (size_t i = 0; ok && i < given->count;
         i++) /* the run itself reports any that are out of range */
        sample.count += space_normalise(&space, given->points + i * stride, 1,
                                        sample.points + sample.count * space.width);
    if (ok) {
        worker_cut_regions(worker, &sample);
        self->halo.width = self->halo.cheap_width = max_real(
            regions_cheap_width(&worker->regions, &worker->space, sample.points, sample.count),
            worker->setup.counts ? reach_of(worker, worker->setup.within) : 0);
    }
    rows_free(&sample);
    rows_free(&surveys[0].sample);
    rows_free(&surveys[1].sample);
    return ok;
}

/* The rows from `first` on that go out at once. */
static Rows piece_of(const Distribution *self, const Rows *rows, size_t dim, size_t first) {
    size_t most = min_size(ROUTE_AT_ONCE * (size_t)self->worker.team.threads,
                           256 + ROUTED_VALUES / (dim + 1) / self->worker.regions.count);
    return (Rows){min_size(most, rows->count - first), rows->points + first * dim,
                  rows->ids ? rows->ids + first : NULL};
}

static void pick_ranks(Distribution *self, const Rows *rows, double halo_width) {
    Worker *worker = &self->worker;
    Route route = {.regions = &worker->regions,
                   .space = &worker->space,
                   .points = rows->points,
                   .count = rows->count,
                   .halo_width = halo_width};
    require_memory(worker, route_rows(&worker->team, &route, &self->outbox.picks));
}

static bool hold(Distribution *self, size_t set, Rows *rows, uint64_t before, Failure *failure) {
    size_t done = 0;
    do {
        Rows piece = piece_of(self, rows, self->given.dim, done);
        Loading loading = {.set = set, .restarts = !before && !done, .has_masses = self->masses};
        if (!RESERVE(self->numbers.ids, piece.count))
            return FAIL_MEMORY(failure);
        uint64_t *places = self->numbers.ids;
        for (size_t i = 0; i < piece.count; i++)
            places[i] = before + done + i;
        piece.ids = piece.ids ? piece.ids : places;
        loading.has_places = memcmp(piece.ids, places, piece.count * sizeof *places) != 0;
        if (!copy_normalised(&self->given, &piece, &self->normalised, self->origin, failure))
            return false;
        pick_ranks(self, &piece, OWNER_ALONE);
        share_load(&self->worker, self->shares, loading, &piece, places,
                   self->masses ? self->masses + done : NULL, &self->outbox);
        done += piece.count;
    } while (done < rows->count);
    return true;
}

/* A row that is out of range still goes to some rank, whose set says what is wrong. */
static void send_rows(Distribution *self, const Rows *rows, bool are_copies) {
    const Setup *setup = &self->worker.setup;
    for (size_t done = 0; done < rows->count;) {
        Rows piece = piece_of(self, rows, setup->dim, done);
        Rows wrapped = piece;
        bool is_good = setup->options.sphere > 0 ||
                       copy_normalised(setup, &wrapped, &self->normalised, "", &(Failure){0});
        pick_ranks(self, &wrapped, is_good ? self->halo.width : OWNER_ALONE);
        live_stage_shares(&self->worker, &self->live, (Staging){.are_copies = are_copies}, &piece,
                          &self->outbox);
        done += piece.count;
    }
}

static bool send_copies(void *self, const Rows *rows, Failure *failure) {
    (void)failure;
    send_rows(self, rows, true);
    return true;
}

static bool send_ids(Distribution *self, const BatchPart *part, bool inserts, Failure *failure) {
    if (inserts && part->fresh_ids)
        return true;
    Staging staging = {.op = inserts ? OP_INSERT : OP_DELETE,
                       .count = part->rows.count,
                       .checks_ids = !part->fresh_ids};
    const uint64_t *present = live_stage_ids(&self->worker, &self->live, staging, &part->rows);
    for (size_t i = 0; staging.checks_ids && i < part->rows.count; i++)
        if ((present[i / 64] >> i % 64 & 1) == inserts) {
            char problem[80];
            format_text(problem, sizeof problem, "id %" PRIu64 " is %s the set", part->rows.ids[i],
                        inserts ? "already in" : "not in");
            return distribution_refuse(self, problem, failure);
        }
    return true;
}

static bool apply(Distribution *self, bool only_copies, Failure *failure) {
    bool ok =
        distribution_apply(self, (Staging){.op = OP_INSERT, .hides_changes = only_copies}, failure);
    uint64_t halves = 0;
    for (int rank = 0; rank < self->worker.world->size; rank++)
        halves += self->replies[rank].within;
    self->record.within = halves / 2;
    return ok;
}

/* The distance that the halo must cover for the answer to be exact; infinite if some pairs are
 * lacking and there is no telling how far apart they are. */
static double needed_width(const Distribution *self) {
    uint64_t found = self->record.found;
    uint64_t all = self->points < UINT32_MAX ? self->points * (self->points - 1) / 2 : UINT64_MAX;
    if (found < min_size(self->worker.setup.top, all))
        return INFINITY;
    return found ? space_distance(&self->worker.space, self->pairs[found - 1].key) : 0;
}

static bool make_exact(Distribution *self, Failure *failure) {
    Halo *halo = &self->halo;
    double sent = self->worker.send_seconds;
    for (unsigned tries = 0; needed_width(self) > halo->width; tries++) {
        double old = halo->width;
        double needed = needed_width(self);
        bool widens_blindly = isinf(needed) && self->points > SMALL_SET && tries < BLIND_WIDENINGS;
        halo->width = widens_blindly ? 4 * old : 1.5 * needed;
        halo->arrivals_since_widening = 0;
        if (!distribution_visit(self, (Export){.halo_widths = {old, halo->width}}, send_copies,
                                self, failure) ||
            !apply(self, true, failure))
            return false;
    }
    self->worker.send_seconds = sent; /* these copies are the batch's own work */
    return true;
}

static bool submit(Distribution *self, const BatchPart *part, bool is_first, Failure *failure) {
    (void)is_first;
    if (!send_ids(self, part, part->op == OP_INSERT || part->op == OP_BUILD || part->replaces,
                  failure))
        return false;
    if (part->op != OP_DELETE) {
        /* By now the arrivals have paid for widening it again, should that be needed. */
        self->halo.arrivals_since_widening += part->rows.count;
        if (2 * self->halo.arrivals_since_widening >= self->points)
            self->halo.width = self->halo.cheap_width;
        send_rows(self, &part->rows, false);
    }
    return !part->ends_batch || (apply(self, false, failure) && make_exact(self, failure));
}

const DistributionKind sharded_kind = {
    .divides = true, .plan = plan, .submit = submit, .hold = hold};
