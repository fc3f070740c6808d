#include "cli/run.h"

#include "base/array.h"
#include "cli/search.h"
#include "mpi/advice.h"
#include "mpi/shard.h"
#include "util/digest.h"
#include "verify/verify.h"
#include "workload/survey.h"

#include <inttypes.h>
#include <omp.h>
#include <string.h>
#include <unistd.h>

static bool open_stream(Run *run, bool sharded, Failure *failure) {
    const Options *options = run->options;
    StreamPlan plan = {&options->inputs,
                       options->selector,
                       options->updates,
                       options->updates ? WORKLOAD_UPDATES : (Workload)options->workload,
                       (DeleteOrder)options->delete_order,
                       options->batch,
                       options->window,
                       options->seed,
                       .small_parts = sharded};
    plan.follows_box = plan.workload == WORKLOAD_FRAMES && options->periodic &&
                       strcmp(options->periodic, "header") == 0;
    plan.selector.threads = plan.selector.threads < 8 ? plan.selector.threads : 8;
    plan.selector.in_background = true;
    for (size_t i = 0; (sharded || options->checkpoint) && i < options->inputs.count; i++)
        if (!is_rereadable(options->inputs.items[i]))
            return FAIL_INPUT(failure,
                              "%s reads its input twice, which %s does not allow; save it with "
                              "`nearpair convert` first",
                              sharded ? "--distribute shard" : "--checkpoint",
                              input_name(options->inputs.items[i]));
    if (!stream_open(&run->stream, &plan, failure) || !options->against)
        return !failure->status;
    /* The first set is read on another thread, so the two cannot number text labels together. */
    if (options->selector.labels)
        return FAIL_INPUT(
            failure,
            "run takes --against or --exclude-same, not both; `find --frame N` takes both");
    bool ok = open_against(options, &run->stream.source, &run->second.source, failure);
    for (size_t i = 0; ok && i < run->second.source.files.count; i++)
        ok = names_add(&run->stream.files, failure, "%s", run->second.source.files.items[i]);
    return ok;
}

static bool start_ranks(Run *run, const Setup *setup, Failure *failure) {
    Coordinator *coordinator = run->coordinator;
    const World *world = coordinator->worker.world;
    const StreamPlan *plan = &run->stream.plan;
    uint64_t largest = stream_largest_set(&run->stream);
    coordinator->origin = plan->updates ? plan->updates : input_name(plan->inputs->items[0]);
    if (largest != UNKNOWN_COUNT &&
        largest / (setup->sharded ? (uint64_t)world->size : 1) > NEARPAIR_MAX_POINTS)
        return FAIL_INPUT(failure,
                          "%s brings %.3g points, and a rank holds %.3g at most; use --limit, or "
                          "--distribute shard "
                          "on more ranks",
                          coordinator->origin, (double)largest, (double)NEARPAIR_MAX_POINTS);
    const RankReport *reports = coordinator_reports(coordinator);
    advise_on_threads(world, reports, (size_t)world->size);
    bool fits =
        advise_on_memory(world, reports, setup, largest,
                         plan->workload < WORKLOAD_FRAMES ? plan->batch : run->stream.source.rows,
                         plan->selector.ids || plan->workload == WORKLOAD_WINDOW);
    /* A set that comes in one batch gains nothing. */
    run->room =
        fits && (plan->updates || (plan->workload < WORKLOAD_FRAMES && plan->batch < largest))
            ? largest
            : 0;
    coordinator_setup(coordinator, setup);
    if (!setup->sharded)
        return true;
    Rows sample;
    bool ok = survey_stream(&run->stream, shard_sample_size(world->size), &sample, failure);
    if (ok && plan->selector.sphere &&
        !vectors_of_angles(&run->setup, &sample, &run->vectors, "", &(Failure){0}))
        sample.count = 0; /* the run itself will say what is wrong */
    ok = ok &&
         shard_plan(coordinator,
                    &(Rows){sample.count, plan->selector.sphere ? run->vectors : sample.points},
                    failure);
    array_free(sample.points);
    return ok;
}

static bool prepare(Run *run, Failure *failure) {
    const Options *options = run->options;
    bool has_ranks = run->coordinator->worker.world->size > 1;
    bool sharded = options->sharded && has_ranks && !options->against;
    if (options->against && has_ranks)
        note("run --against works on the first rank alone");
    Setup setup;
    uint64_t digest;
    if (!open_stream(run, sharded, failure) ||
        !make_setup(options, run->stream.dim, &run->stream.source, &setup, failure) ||
        !describe_settings(options, &setup, &run->settings, failure))
        return false;
    if (options->checkpoint &&
        !(run_check_checkpoint_path(run, failure) &&
          digest_files(&run->stream.files, &digest, failure) &&
          facts_add(&run->identity, "input", failure, "%016" PRIx64, digest) &&
          describe_settings(options, &setup, &run->identity, failure)))
        return false;
    if (options->output &&
        !(gather_provenance(options->words, &run->provenance, failure) &&
          results_open(&run->results, options->output,
                       (OutputRules){&run->stream.files, options->force}, &run->settings,
                       &run->provenance, run->report.lists_pairs, setup.counts, failure)))
        return false;
    setup.sharded = sharded;
    run->setup = setup;
    setup.dim += options->selector.sphere;
    uint64_t total = stream_total_points(&run->stream);
    if (run->stream.plan.workload == WORKLOAD_PEEL && total != UNKNOWN_COUNT)
        total = total / 2 + 2 * min_size(options->steps, total / 4);
    bool ok = start_ranks(run, &setup, failure);
    run->progress = progress_start("running", total);
    return ok && batch_queue_start(&run->queue, &run->stream, options->checkpoint, failure);
}

static uint64_t points_done(const Summary *summary) {
    return summary->inserted + summary->deleted + summary->moved;
}

static bool resume(Run *run, Failure *failure) {
    if (!run->options->resume || !holds_data(run->options->checkpoint))
        return true;
    if (!run_resume(run, failure))
        return false;
    const History *history = &run->history;
    for (size_t i = 0, pair = 0; i < history->count; pair += history->records[i++].found) {
        summary_add(&run->summary, &history->records[i]);
        if (!results_add(&run->results, &history->records[i], history->pairs + pair, failure))
            return false;
    }
    run->progress = progress_start("running", run->progress.total);
    run->progress.done_before = points_done(&run->summary);
    return true;
}

static bool gather_rows(void *job, const Rows *rows, Failure *failure) {
    Run *run = job;
    return rows_append(&run->gathered, rows, run->coordinator->worker.setup.dim, failure);
}

static bool verify(Run *run, Failure *failure) {
    Coordinator *coordinator = run->coordinator;
    const Setup *setup = &coordinator->worker.setup;
    char what[40];
    format_text(what, sizeof what, "batch %" PRIu64, coordinator->batch);
    run->gathered.count = 0;
    return coordinator_visit_points(coordinator, gather_rows, run, failure) &&
           (run->gathered.count == coordinator->points ||
            FAIL_SYSTEM(failure, "--verify failed for %s: points were lost; please report this",
                        what)) &&
           verify_closest(setup, USED_AN_ENGINE, &run->gathered, NULL, coordinator->pairs,
                          coordinator->record.found, what, failure) &&
           (!setup->counts || verify_pairs(setup, &run->gathered, NULL, setup->within,
                                           coordinator->record.within, NULL, failure));
}

static bool keep_checkpoint(Run *run, Failure *failure) {
    const Options *options = run->options;
    const Coordinator *coordinator = run->coordinator;
    if (!history_add(&run->history, &coordinator->record, coordinator->pairs, failure))
        return false;
    if (!coordinator->asks_to_stop && omp_get_wtime() < run->next_checkpoint)
        return true;
    if (!run_write_checkpoint(run, failure))
        return false;
    run->next_checkpoint = omp_get_wtime() + (double)options->checkpoint_every;
    if (coordinator->asks_to_stop)
        failure_set(failure, STATUS_STOPPED,
                    "stopped on request after batch %" PRIu64 "; --resume goes on from %s",
                    coordinator->batch, options->checkpoint);
    return !coordinator->asks_to_stop;
}

static bool record_batch(Run *run, Failure *failure) {
    Coordinator *coordinator = run->coordinator;
    if (run->options->verify && !run->options->against && !verify(run, failure))
        return false;
    summary_add(&run->summary, &coordinator->record);
    if (run->shares_terminal)
        progress_clear(&run->progress);
    if (!report_batch(&run->report, coordinator->batch, &coordinator->record, coordinator->pairs,
                      failure) ||
        !results_add(&run->results, &coordinator->record, coordinator->pairs, failure))
        return false;
    progress_update(&run->progress, points_done(&run->summary));
    return !run->options->checkpoint || keep_checkpoint(run, failure);
}

static bool submit_angles(Run *run, const BatchPart *part, Failure *failure) {
    double start = omp_get_wtime();
    if (!vectors_of_angles(&run->setup, &part->rows, &run->vectors, run->coordinator->origin,
                           failure))
        return false;
    double seconds = omp_get_wtime() - start;
    BatchPart converted = *part;
    converted.rows.points = run->vectors;
    bool ok = submit_part(run->coordinator, &converted, failure);
    run->coordinator->record.seconds += seconds;
    return ok;
}

static bool submit(Run *run, const BatchPart *part, Failure *failure) {
    Coordinator *coordinator = run->coordinator;
    coordinator->batch = run->summary.batches;
    bool has_angles = run->options->selector.sphere && part->op != OP_DELETE;
    if (!(run->options->against ? run_submit_against(run, part, failure)
          : has_angles          ? submit_angles(run, part, failure)
                                : submit_part(coordinator, part, failure)))
        return false;
    if (!part->ends_batch) {
        progress_update(&run->progress, points_done(&run->summary) + coordinator->record.size);
        return true;
    }
    double start = omp_get_wtime();
    bool ok = record_batch(run, failure);
    run->summary.output_seconds += omp_get_wtime() - start;
    return ok;
}

static bool apply_batches(Run *run, Failure *failure) {
    const Options *options = run->options;
    const Coordinator *coordinator = run->coordinator;
    if (run->room && !run->history.count) {
        double start = omp_get_wtime();
        coordinator_reserve(run->coordinator, run->room);
        run->summary.reserve_seconds = omp_get_wtime() - start;
        run->summary.insert_seconds += run->summary.reserve_seconds;
    }
    bool periodically = option_given(options, "--checkpoint-every");
    run->next_checkpoint =
        periodically ? omp_get_wtime() + (double)options->checkpoint_every : INFINITY;
    for (const BatchPart *part; batch_queue_next(&run->queue, &part, failure) && part;)
        if (!submit(run, part, failure))
            return false;
    while (!failure->status && run->stream.plan.workload == WORKLOAD_PEEL &&
           coordinator->record.found && run->summary.batches <= options->steps) {
        uint64_t ids[2] = {coordinator->pairs[0].a, coordinator->pairs[0].b};
        (void)submit(run,
                     &(BatchPart){OP_DELETE, {2, NULL, ids}, .ends_batch = true, .fresh_ids = true},
                     failure);
    }
    return !failure->status;
}

bool command_run(const Options *options, Coordinator *coordinator, Failure *failure) {
    double start = omp_get_wtime();
    Run run = {
        options, coordinator,
        .report = {(Style)options->style, option_given(options, "--top"), options->within != NULL},
        .history.counts = options->within != NULL, .shares_terminal = isatty(STDOUT_FILENO)};
    bool ok = prepare(&run, failure) && resume(&run, failure);
    run.summary.setup_seconds = omp_get_wtime() - start;
    run.queue.wait_seconds = coordinator->worker.send_seconds =
        0; /* a resume's are part of the setup */
    ok = ok && apply_batches(&run, failure);
    progress_clear(&run.progress);
    batch_queue_stop(&run.queue);
    Summary *summary = &run.summary;
    summary->ranks = coordinator_reports(coordinator);
    summary->rank_count = (size_t)coordinator->worker.world->size;
    summary->skipped = run.stream.source.skipped;
    summary->io_seconds = run.queue.read_seconds;
    summary->wait_seconds = run.queue.wait_seconds;
    summary->setup_seconds += summary->reserve_seconds;
    summary->send_seconds = coordinator->worker.send_seconds;
    summary->wall_seconds = omp_get_wtime() - start;
    ok = results_close(&run.results, summary, failure) && ok &&
         report_summary(&run.report, summary, failure);
    source_close(&run.second.source);
    array_free(run.second.rows.points);
    array_free(run.second.rows.ids);
    array_free(run.vectors);
    stream_close(&run.stream);
    facts_free(&run.settings);
    facts_free(&run.identity);
    facts_free(&run.provenance);
    history_free(&run.history);
    array_free(run.gathered.ids);
    array_free(run.gathered.points);
    return ok;
}
