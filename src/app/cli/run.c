#include "cli/run.h"

#include "base/array.h"
#include "cli/space_setup.h"
#include "mpi/advice.h"

#include "util/digest.h"
#include "verify/verify.h"

#include <inttypes.h>
#include <omp.h>
#include <string.h>
#include <unistd.h>

static bool open_stream(Run *run, Failure *failure) {
    const Options *options = run->options;
    bool divides = run->distribution->kind->divides;
    StreamPlan plan = {.inputs = &run->inputs,
                       .selector = options->selector,
                       .updates = options->updates,
                       .workload =
                           options->updates ? WORKLOAD_UPDATES : (Workload)options->workload,
                       .delete_order = (DeleteOrder)options->delete_order,
                       .batch = options->batch,
                       .window = options->window,
                       .seed = options->seed,
                       .small_parts = divides};
    plan.follows_box = plan.workload == WORKLOAD_FRAMES && options->periodic &&
                       strcmp(options->periodic, "header") == 0;
    plan.selector.threads = plan.selector.threads < 8 ? plan.selector.threads : 8;
    plan.selector.in_background = true;
    for (size_t i = 0; (divides || options->checkpoint) && i < options->inputs.count; i++)
        if (!is_rereadable(options->inputs.items[i]))
            return FAIL_INPUT(failure,
                              "%s reads its input twice, which %s does not allow; save it with "
                              "`nearpair convert` first",
                              divides ? "--distribute shard" : "--checkpoint",
                              input_name(options->inputs.items[i]));
    bool ok = !options->against || names_add(&run->against_inputs, failure, "%s", options->against);
    for (size_t i = 0; ok && i < options->inputs.count; i++)
        ok = names_add(&run->inputs, failure, "%s", options->inputs.items[i]);
    if (ok && (options->with || options->against_with || reads_input_twice(options)))
        ok = spool_inputs(&run->inputs, failure) && spool_inputs(&run->against_inputs, failure);
    Source *second = &run->stream.second;
    ok = ok && stream_open(&run->stream, &plan, failure) &&
         (!has_second_set(options) ||
          open_against(options, options->against ? &run->against_inputs : &run->inputs,
                       &run->stream.source, second, failure));
    for (size_t i = 0; ok && i < second->files.count; i++)
        ok = names_add(&run->stream.files, failure, "%s", second->files.items[i]);
    return ok;
}

static bool start_ranks(Run *run, Failure *failure) {
    Distribution *distribution = run->distribution;
    const World *world = distribution->worker.world;
    const StreamPlan *plan = &run->stream.plan;
    const char *origin = plan->updates ? plan->updates : input_name(plan->inputs->items[0]);
    Load load = {.points = stream_largest_set(&run->stream),
                 .batch = plan->workload < WORKLOAD_FRAMES ? plan->batch : run->stream.source.rows,
                 .has_own_ids = plan->selector.ids || plan->workload == WORKLOAD_WINDOW,
                 .is_divided = distribution->kind->divides};
    if (load.points != UNKNOWN_COUNT &&
        load.points / (load.is_divided ? (uint64_t)world->size : 1) > NEARPAIR_MAX_POINTS)
        return FAIL_INPUT(failure,
                          "%s brings %.3g points, and a rank holds %.3g at most; use --limit, or "
                          "--distribute shard on more ranks",
                          origin, (double)load.points, (double)NEARPAIR_MAX_POINTS);
    if (searches_afresh(run->options) && world->size > 1 && !load.is_divided)
        note("run %s works on the first rank alone; --distribute shard uses them all",
             has_second_set(run->options) ? "--against" : "--contacts over frames");
    const RankReport *reports = distribution_reports(distribution);
    advise_on_threads(world, reports, (size_t)world->size);
    bool fits = advise_on_memory(world, reports, &run->setup, load);
    bool comes_in_batches =
        plan->updates || (plan->workload < WORKLOAD_FRAMES && plan->batch < load.points);
    run->room = fits && comes_in_batches ? load.points : 0;
    distribution_setup(distribution, &run->setup, true, origin);
    const Source *source = &run->stream.source;
    return distribution_plan(distribution, plan, &source, 1, failure);
}

static bool prepare(Run *run, Failure *failure) {
    const Options *options = run->options;
    Setup setup;
    uint64_t digest;
    if (!open_stream(run, failure) ||
        !make_setup(options, run->stream.dim, &run->stream.source, &setup, failure) ||
        !describe_settings(options, &setup, &run->settings, failure))
        return false;
    if (options->checkpoint &&
        !(run_check_checkpoint_path(run, failure) &&
          digest_files(&run->stream.files, &digest, failure) &&
          header_add(&run->identity, "input", failure, "%016" PRIx64, digest) &&
          describe_settings(options, &setup, &run->identity, failure)))
        return false;
    if ((options->output || options->contacts) &&
        !gather_provenance(options->words, &run->provenance, failure))
        return false;
    if (options->output &&
        !results_open(&run->results, options->output,
                      (OutputRules){&run->stream.files, options->force}, &run->settings,
                      &run->provenance, run->report.lists_pairs, run->report.counts, failure))
        return false;
    if (options->contacts && !run_open_contacts(run, failure))
        return false;
    run->setup = setup;
    uint64_t total = stream_total_points(&run->stream);
    if (run->stream.plan.workload == WORKLOAD_PEEL && total != UNKNOWN_COUNT)
        total = total / 2 + 2 * min_size(options->steps, total / 4);
    bool ok = start_ranks(run, failure);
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
        run->batches_within += history->records[i].within > 0;
        if (!results_add(&run->results, &history->records[i], history->pairs + pair, failure))
            return false;
    }
    run->progress = progress_start("running", run->progress.total);
    run->progress.done_before = points_done(&run->summary);
    return true;
}

static bool gather_points(void *job, const Rows *rows, Failure *failure) {
    Run *run = job;
    return rows_append(&run->gathered, rows, run->distribution->worker.setup.dim, failure);
}

static bool verify(Run *run, Failure *failure) {
    Distribution *distribution = run->distribution;
    const Setup *setup = &distribution->worker.setup;
    char what[40];
    format_text(what, sizeof what, "batch %" PRIu64, distribution->batch);
    run->gathered.count = 0;
    return distribution_export(distribution, gather_points, run, failure) &&
           (run->gathered.count == distribution->points ||
            FAIL_SYSTEM(failure, "--verify failed for %s: points were lost; please report this",
                        what)) &&
           verify_closest(setup, USED_AN_ENGINE, &run->gathered, NULL, distribution->pairs,
                          distribution->record.found, what, failure) &&
           (!setup->counts || verify_pairs(setup, &run->gathered, NULL, setup->within,
                                           distribution->record.within, NULL, failure));
}

static bool keep_checkpoint(Run *run, Failure *failure) {
    const Options *options = run->options;
    const Distribution *distribution = run->distribution;
    if (!history_add(&run->history, &run->record, run->least, failure))
        return false;
    if (!distribution->asks_to_stop && omp_get_wtime() < run->next_checkpoint)
        return true;
    if (!run_write_checkpoint(run, failure))
        return false;
    run->next_checkpoint = omp_get_wtime() + (double)options->checkpoint_every;
    if (distribution->asks_to_stop)
        failure_set(failure, STATUS_STOPPED,
                    "stopped on request after batch %" PRIu64 "; --resume goes on from %s",
                    run->summary.batches - 1, options->checkpoint);
    return !distribution->asks_to_stop;
}

static bool add_contacts(Run *run, Failure *failure) {
    const Changes *changes = distribution_changes(run->distribution);
    bool has_lists = searches_afresh(run->options);
    return contacts_add(&run->contacts, run->summary.batches,
                        has_lists ? &run->frame.earlier : &changes->broken,
                        has_lists ? &run->frame.pairs : &changes->formed, &run->record,
                        &run->contacts_failure) ||
           run_pass_on(run, failure);
}

static bool record_batch(Run *run, Failure *failure) {
    if ((run->options->verify && !searches_afresh(run->options) && !verify(run, failure)) ||
        (run->options->contacts && !add_contacts(run, failure)))
        return false;
    summary_add(&run->summary, &run->record);
    run->batches_within += run->record.within > 0;
    if (run->shares_terminal)
        progress_clear(&run->progress);
    if (!report_batch(&run->report, run->summary.batches - 1, &run->record, run->least, failure) ||
        !results_add(&run->results, &run->record, run->least, failure))
        return false;
    progress_update(&run->progress, points_done(&run->summary));
    return !run->options->checkpoint || keep_checkpoint(run, failure);
}

static bool submit_to_set(Run *run, const BatchPart *part, Failure *failure) {
    bool ok = distribution_submit(run->distribution, part, run->summary.batches, failure);
    run->record = run->distribution->record;
    run->least = run->distribution->pairs;
    return ok;
}

static bool submit(Run *run, const BatchPart *part, Failure *failure) {
    if (searches_afresh(run->options) ? !run_submit_frame(run, part, true, failure)
                                      : !submit_to_set(run, part, failure))
        return false;
    if (!part->ends_batch) {
        progress_update(&run->progress, points_done(&run->summary) + run->record.size);
        return true;
    }
    double start = omp_get_wtime();
    bool ok = record_batch(run, failure);
    run->summary.output_seconds += omp_get_wtime() - start;
    return ok;
}

static bool apply_batches(Run *run, Failure *failure) {
    const Options *options = run->options;
    const Distribution *distribution = run->distribution;
    if (run->room && !run->history.count) {
        double start = omp_get_wtime();
        distribution_reserve(run->distribution, run->room);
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
           distribution->record.found && run->summary.batches <= options->steps) {
        uint64_t ids[2] = {distribution->pairs[0].a, distribution->pairs[0].b};
        (void)submit(
            run,
            &(BatchPart){
                .op = OP_DELETE, .rows = {2, NULL, ids}, .ends_batch = true, .fresh_ids = true},
            failure);
    }
    return !failure->status;
}

bool command_run(const Options *options, Distribution *distribution, Failure *failure) {
    double start = omp_get_wtime();
    Counts counts = options->contacts ? COUNTS_CONTACTS
                    : options->within ? COUNTS_WITHIN
                                      : COUNTS_NOTHING;
    Run run = {.options = options,
               .distribution = distribution,
               .report = {.style = (Style)options->style,
                          .lists_pairs = option_given(options, "--top"),
                          .counts = counts},
               .history.counts = counts,
               .shares_terminal = isatty(STDOUT_FILENO)};
    bool ok = prepare(&run, failure) && resume(&run, failure);
    run.summary.setup_seconds = omp_get_wtime() - start;
    run.queue.wait_seconds = 0; /* a resume's waiting and sending are part of the setup */
    double sent_in_setup = distribution->worker.send_seconds;
    ok = ok && apply_batches(&run, failure);
    progress_clear(&run.progress);
    batch_queue_stop(&run.queue);
    ok &= !options->contacts || run_close_contacts(&run, failure);
    Summary *summary = &run.summary;
    summary->ranks = distribution_reports(distribution);
    summary->rank_count = (size_t)distribution->worker.world->size;
    summary->skipped = run.stream.source.skipped;
    summary->io_seconds = run.queue.read_seconds;
    summary->wait_seconds = run.queue.wait_seconds;
    summary->setup_seconds += summary->reserve_seconds;
    summary->send_seconds = distribution->worker.send_seconds - sent_in_setup;
    summary->wall_seconds = omp_get_wtime() - start;
    ok = results_close(&run.results, summary, failure) && ok &&
         report_summary(&run.report, summary, failure);
    if (ok && options->fails_if_any && run.batches_within)
        failure_set(failure, STATUS_PAIRS_FOUND,
                    "%s had a pair within %s after %" PRIu64 " of its %" PRIu64 " batches",
                    distribution->origin, options->within, run.batches_within, summary->batches);
    frame_free(&run.frame);
    stream_close(&run.stream);
    names_free(&run.inputs);
    names_free(&run.against_inputs);
    header_free(&run.settings);
    header_free(&run.identity);
    header_free(&run.provenance);
    history_free(&run.history);
    rows_free(&run.gathered);
    return ok && !failure->status;
}
