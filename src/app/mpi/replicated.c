/* --distribute replicate. Every rank applies every batch, and the root checks that they agree. */
#include "mpi/distribution.h"

#include "base/array.h"

#include <inttypes.h>

static bool submit(Distribution *self, const BatchPart *part, bool is_first, Failure *failure) {
    Staging staging = {.op = part->op,
                       .count = part->rows.count,
                       .is_whole = is_first && part->ends_batch,
                       .replaces = part->replaces};
    live_stage_all(&self->worker, &self->live, staging, &part->rows);
    if (!part->ends_batch)
        return true;
    if (!distribution_apply(self, staging, failure))
        return false;
    const Reply *own = &self->replies[ROOT];
    for (int rank = 0; rank < self->worker.world->size; rank++)
        if (self->replies[rank].digest != own->digest)
            return FAIL_SYSTEM(failure,
                               "ranks 0 and %d disagree on batch %" PRIu64
                               "; check that node's memory and that both run the same build",
                               rank, self->batch);
    self->record.within = own->within;
    self->record.found = own->found;
    if (!RESERVE(self->pairs, own->found))
        return FAIL_MEMORY(failure);
    memcpy(self->pairs, self->live.pairs, own->found * sizeof *self->pairs);
    return true;
}

static bool hold(Distribution *self, size_t set, Rows *rows, uint64_t before, Failure *failure) {
    (void)before;
    (void)failure;
    self->shares[set].lender = rows;
    self->shares[set].rows = *rows;
    self->shares[set].masses = (double *)self->masses;
    self->worker.most_points = max_size(self->worker.most_points, rows->count);
    return true;
}

const DistributionKind replicated_kind = {.submit = submit, .hold = hold};
