#include "cli/run.h"

#include "base/array.h"
#include "output/checkpoint.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

bool run_check_checkpoint_path(const Run *run, Failure *failure) {
    const Options *options = run->options;
    OutputRules rules = {&run->stream.files, options->force};

    if (!checkpoint_check_path(options->checkpoint, rules, failure))
        return false;
    if (!options->resume && holds_data(options->checkpoint))
        warn("%s exists, and the next checkpoint will replace it; --resume would go on from it",
             options->checkpoint);
    return true;
}

static size_t stored_dim(const Run *run) {
    return run->setup.dim + run->options->selector.sphere;
}

static bool add_rows(void *checkpoint, const Rows *rows, Failure *failure) {
    return checkpoint_add(checkpoint, rows, failure);
}

bool run_write_checkpoint(Run *run, Failure *failure) {
    Checkpoint checkpoint = {.path = run->options->checkpoint,
                             .dim = stored_dim(run),
                             .points = run->distribution->points,
                             .stream_digest = run->queue.digest};
    if (run->options->contacts && !contacts_sync(&run->contacts, &run->contacts_failure))
        return run_pass_on(run, failure);
    checkpoint.contacts_digest = run->contacts.digest;
    (void)(checkpoint_begin(&checkpoint, (OutputRules){&run->stream.files, run->options->force},
                            &run->identity, &run->history, failure) &&
           distribution_export(run->distribution, add_rows, &checkpoint, failure));
    return checkpoint_commit(&checkpoint, failure);
}

/* The stream's state is not stored: it is read again, which also proves the input unchanged. */
static bool skip_batches(Run *run, const Checkpoint *checkpoint, BatchPart *load, Box *box,
                         Failure *failure) {
    Progress progress = progress_start("finding the place", UNKNOWN_COUNT);
    uint64_t points = 0;
    const BatchPart *part;
    for (size_t batches = 0;
         batches < run->history.count && batch_queue_next(&run->queue, &part, failure) && part;) {
        batches += part->ends_batch;
        if (part->box)
            load->box = memcpy(box, part->box, sizeof *box);
        /* The next frame's contacts follow from the pairs of the last. */
        if (searches_afresh(run->options) &&
            !run_submit_frame(run, part, run->options->contacts && batches == run->history.count,
                              failure))
            break;
        progress_update(&progress, points += part->rows.count);
    }
    progress_clear(&progress);
    return !failure->status && (run->queue.digest == checkpoint->stream_digest ||
                                FAIL_INPUT(failure,
                                           "the checkpoint %s is of a run with another input; give "
                                           "the same one, or remove it to "
                                           "start afresh",
                                           checkpoint->path));
}

static bool load_points(Run *run, Checkpoint *checkpoint, BatchPart *load, Failure *failure) {
    Rows *rows = &load->rows;
    bool ok =
        (RESERVE(rows->ids, EXPORT_ROWS) && RESERVE(rows->points, EXPORT_ROWS * checkpoint->dim)) ||
        FAIL_MEMORY(failure);
    while (ok && !load->ends_batch) {
        rows->count = EXPORT_ROWS;
        ok = checkpoint_read(checkpoint, rows, failure);
        load->ends_batch = checkpoint->done == checkpoint->points;
        ok = ok && distribution_submit(run->distribution, load, run->history.count, failure);
    }
    array_free(rows->ids);
    array_free(rows->points);
    return ok;
}

bool run_resume(Run *run, Failure *failure) {
    Checkpoint checkpoint = {.path = run->options->checkpoint, .dim = stored_dim(run)};
    BatchPart load = {.op = OP_BUILD, .fresh_ids = true, .is_exported = true};
    Box box;
    bool ok = checkpoint_open(&checkpoint, &run->identity, &run->history, failure) &&
              skip_batches(run, &checkpoint, &load, &box, failure) &&
              load_points(run, &checkpoint, &load, failure);
    uint64_t contacts = 0;
    for (size_t i = 0; ok && i < run->history.count; i++)
        contacts += run->history.records[i].formed + run->history.records[i].broken;
    ok = ok && (!run->options->contacts ||
                contacts_resume(&run->contacts, contacts, checkpoint.contacts_digest,
                                &run->contacts_failure) ||
                run_pass_on(run, failure));
    run->replaces_contacts = false;
    checkpoint_close(&checkpoint);
    if (ok)
        note("resuming from %s at batch %zu, with %" PRIu64 " points", checkpoint.path,
             run->history.count, checkpoint.points);
    return ok;
}
