#include "mpi/distribution.h"

#include "base/array.h"
#include "util/progress.h"

#include <inttypes.h>
#include <omp.h>

enum { PIECE_ROWS = 1 << 16 };

void distribution_init(Distribution *self, const World *world, int threads, bool shards) {
    *self = (Distribution){.kind = shards && world->size > 1 ? &sharded_kind : &replicated_kind};
    worker_init(&self->worker, world, threads);
    require_memory(&self->worker, RESERVE(self->replies, (size_t)world->size) &&
                                      RESERVE(self->reports, (size_t)world->size));
}

void distribution_finish(Distribution *self, int status) {
    announce(self->worker.world, (Command){.kind = COMMAND_FINISH, .exit_status = status});
    world_finish_posts(self->worker.world);
    live_free(&self->live);
    share_free(&self->shares[0]);
    share_free(&self->shares[1]);
    picks_free(&self->outbox.picks);
    rows_free(&self->numbers);
    void *arrays[] = {self->pairs,      self->replies,      self->reports,
                      self->normalised, self->outbox.words, self->worker.regions.cuts};
    for (size_t i = 0; i < LENGTH(arrays); i++)
        array_free(arrays[i]);
}

const RankReport *distribution_reports(Distribution *self) {
    worker_report(&self->worker, self->reports);
    return self->reports;
}

void distribution_setup(Distribution *self, const Setup *setup, bool is_changing,
                        const char *origin) {
    self->given = *setup;
    self->origin = origin;
    self->points = 0;
    Setup held = self->given;
    held.dim += held.options.sphere > 0 && (is_changing || self->kind->divides);
    worker_take_setup(&self->worker, &held);
    self->live.is_outdated = true;
}

bool distribution_plan(Distribution *self, const StreamPlan *plans, const Source *const *sources,
                       size_t count, Failure *failure) {
    return !self->kind->plan || self->kind->plan(self, plans, sources, count, failure);
}

void distribution_reserve(Distribution *self, uint64_t points) {
    /* Regions are even only to a few percent, and have their halos. */
    size_t regions = self->worker.regions.count;
    live_reserve(&self->worker, &self->live,
                 min_size(regions > 1 ? points / regions / 25 * 26 : points, NEARPAIR_MAX_POINTS));
}

bool distribution_refuse(const Distribution *self, const char *problem, Failure *failure) {
    return FAIL_INPUT(failure, "%s, batch %" PRIu64 ": %s, so the batch was not applied",
                      self->origin, self->batch, problem);
}

bool distribution_apply(Distribution *self, Staging staging, Failure *failure) {
    live_apply(&self->worker, &self->live, staging, self->replies, &self->pairs,
               &self->record.found);
    double slowest = 0;
    for (int rank = 0; rank < self->worker.world->size; rank++) {
        const Reply *reply = &self->replies[rank];
        if (reply->status == NEARPAIR_OUT_OF_MEMORY)
            return FAIL_SYSTEM(
                failure,
                "rank %d ran out of memory in batch %" PRIu64 ", with %" PRIu64
                " points; ask for more memory, or for more nodes with --distribute shard",
                rank, self->batch, reply->size);
        if (reply->status == NEARPAIR_INVALID_ARGUMENT)
            return FAIL_INPUT(failure, "%s", reply->error.message);
        if (reply->status)
            return distribution_refuse(self, reply->error.message, failure);
        slowest = max_real(slowest, reply->seconds);
        self->asks_to_stop |= reply->asks_to_stop;
    }
    self->slowest_rank_seconds += slowest;
    return true;
}

static void begin_batch(Distribution *self, const BatchPart *part) {
    bool has_new_box = part->box && !box_equals(part->box, &self->given.box);
    if (has_new_box)
        self->given.box = *part->box;
    if (has_new_box || (part->replaces && self->kind->divides))
        distribution_setup(self, &self->given, true, self->origin);
    self->points = part->replaces ? 0 : self->points;
    self->record = (BatchRecord){.op = part->op};
    self->slowest_rank_seconds = 0;
}

/* All that the root does or waits for counts, but for sending. */
bool distribution_submit(Distribution *self, const BatchPart *given, uint64_t batch,
                         Failure *failure) {
    double start = omp_get_wtime() - self->worker.send_seconds;
    BatchPart part = *given;
    BatchRecord *record = &self->record;
    bool is_first = !self->in_batch;
    self->batch = batch;
    self->in_batch = !part.ends_batch;
    if (is_first)
        begin_batch(self, &part);
    record->size += part.rows.count;
    if (part.op == OP_DELETE)
        self->points -= part.rows.count;
    else if (part.op != OP_MOVE || part.replaces)
        self->points += part.rows.count;
    record->points = self->points;
    bool has_angles = self->given.options.sphere > 0 && part.op != OP_DELETE && !part.is_exported;
    bool ok = (!has_angles || copy_normalised(&self->given, &part.rows, &self->normalised,
                                              self->origin, failure)) &&
              self->kind->submit(self, &part, is_first, failure);
    record->seconds += omp_get_wtime() - self->worker.send_seconds - start;
    record->seconds = max_real(record->seconds, self->slowest_rank_seconds);
    return ok;
}

bool distribution_visit(Distribution *self, Export export, RowVisitor *visit, void *job,
                        Failure *failure) {
    for (export.rank = 0; export.rank < self->worker.shards.size; export.rank++)
        for (export.restarts = true;; export.restarts = false) {
            const Rows *rows = live_export(&self->worker, &self->live, export);
            if (!rows->count)
                break;
            if (!visit(job, rows, failure))
                return false;
        }
    return true;
}

bool distribution_export(Distribution *self, RowVisitor *visit, void *job, Failure *failure) {
    return distribution_visit(self, (Export){0}, visit, job, failure);
}

bool distribution_hold(Distribution *self, size_t set, Rows *rows, Failure *failure) {
    return self->kind->hold(self, set, rows, 0, failure);
}

bool distribution_load(Distribution *self, size_t set, Source *source, bool must_stay, Rows *whole,
                       Failure *failure) {
    self->shares[set].may_drop = !must_stay;
    if (must_stay || !self->kind->divides) {
        bool ok = source_read_all(source, whole, failure);
        self->masses = source->quantities[MASS];
        return ok && distribution_hold(self, set, whole, failure);
    }
    Progress progress = progress_start("reading", source->rows);
    Rows piece = {.count = PIECE_ROWS};
    bool ok = (RESERVE(piece.points, PIECE_ROWS * source->dim) && RESERVE(piece.ids, PIECE_ROWS)) ||
              FAIL_MEMORY(failure);
    while (ok && piece.count == PIECE_ROWS) {
        ok = source_read(source, &piece, failure);
        self->masses = source->quantities[MASS];
        ok = ok && self->kind->hold(self, set, &piece, whole->count, failure);
        progress_update(&progress, whole->count += piece.count);
    }
    progress_clear(&progress);
    rows_free(&piece);
    return ok;
}

bool distribution_use_radii(Distribution *self, Source *sources, size_t count, Failure *failure) {
    for (size_t set = 0; set < count; set++) /* a set without them has zeros */
        if (!RESERVE(sources[set].quantities[RADIUS], self->shares[set].rows.count))
            return FAIL_MEMORY(failure);
    self->worker.setup.options.radii = sources[0].quantities[RADIUS];
    self->worker.setup.options.against_radii = sources[1].quantities[RADIUS];
    return true;
}

bool distribution_check_ids(Distribution *self, size_t set, const char *origin, Failure *failure) {
    return share_check_ids(&self->worker, self->shares, set, origin, failure);
}

bool distribution_ask(Distribution *self, AskShares *ask, Question question, Answer *answer) {
    double start = omp_get_wtime();
    world_finish_posts(self->worker.world);
    answer->origin = self->origin;
    bool ok = ask(&self->worker, self->shares, question, answer);
    distribution_add_work(self, omp_get_wtime() - start);
    return ok;
}

void distribution_add_work(Distribution *self, double seconds) {
    self->worker.compute_seconds += seconds;
}

void distribution_ask_to_stop(Distribution *self) {
    self->asks_to_stop |= worker_ask_to_stop(&self->worker);
}
