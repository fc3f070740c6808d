#include "cli/run.h"

#include "base/array.h"
#include "cli/search.h"
#include "mpi/advice.h"
#include "mpi/shard.h"
#include "util/digest.h"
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
                       .small_pieces = sharded};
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
    return stream_open(&run->stream, &plan, failure);
}

static bool launch_fleet(Run *run, const Setup *setup, Failure *failure) {
    Fleet *fleet = run->fleet;
    const World *world = fleet->worker.world;
    const StreamPlan *plan = &run->stream.plan;
    uint64_t largest = stream_largest_set(&run->stream);
    fleet->origin = plan->updates ? plan->updates : input_name(plan->inputs->items[0]);
    if (largest != UNKNOWN_COUNT &&
        largest / (setup->sharded ? (uint64_t)world->size : 1) > NEARPAIR_MAX_POINTS)
        return FAIL_INPUT(failure,
                          "%s brings %.3g points, and a rank holds %.3g at most; use --limit, or "
                          "--distribute shard "
                          "on more ranks",
                          fleet->origin, (double)largest, (double)NEARPAIR_MAX_POINTS);
    const RankReport *reports = fleet_reports(fleet);
    advise_on_threads(world, reports, (size_t)world->size);
    advise_on_memory(world, reports, setup, largest,
                     plan->workload < WORKLOAD_FRAMES ? plan->batch : run->stream.source.rows,
                     plan->selector.ids || plan->workload == WORKLOAD_WINDOW);
    fleet_setup(fleet, setup);
    if (!setup->sharded)
        return true;
    Rows sample;
    bool ok = survey_stream(plan, shard_sample_size(world->size), &sample, failure) &&
              shard_plan(fleet, &sample, failure);
    array_free(sample.points);
    return ok;
}

static bool prepare(Run *run, Failure *failure) {
    const Options *options = run->options;
    bool sharded = options->sharded && run->fleet->worker.world->size > 1;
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
                       &run->provenance, run->report.lists_pairs, failure)))
        return false;
    setup.sharded = sharded;
    uint64_t total = stream_total_points(&run->stream);
    if (run->stream.plan.workload == WORKLOAD_PEEL && total != UNKNOWN_COUNT)
        total = total / 2 + 2 * min_size(options->steps, total / 4);
    bool ok = launch_fleet(run, &setup, failure);
    run->progress = progress_start("running", total);
    return ok && feed_start(&run->feed, &run->stream, options->checkpoint, failure);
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
    Rows *all = &run->gathered;
    size_t dim = run->stream.dim;
    if (!RESERVE(all->ids, all->count + rows->count) ||
        !RESERVE(all->points, (all->count + rows->count) * dim))
        return FAIL_MEMORY(failure);
    memcpy(all->ids + all->count, rows->ids, rows->count * sizeof(uint64_t));
    memcpy(all->points + all->count * dim, rows->points, rows->count * dim * sizeof(double));
    all->count += rows->count;
    return true;
}

static bool verify(Run *run, Failure *failure) {
    Fleet *fleet = run->fleet;
    char what[40];
    format_text(what, sizeof what, "batch %" PRIu64, fleet->batch);
    run->gathered.count = 0;
    return fleet_visit_points(fleet, gather_rows, run, failure) &&
           (run->gathered.count == fleet->points ||
            FAIL_SYSTEM(failure, "--verify failed for %s: points were lost; please report this",
                        what)) &&
           verify_pairs(&fleet->worker.setup, USED_AN_ENGINE, &run->gathered, fleet->pairs,
                        fleet->record.found, what, failure);
}

static bool keep_checkpoint(Run *run, Failure *failure) {
    const Options *options = run->options;
    const Fleet *fleet = run->fleet;
    if (!history_add(&run->history, &fleet->record, fleet->pairs, failure))
        return false;
    if (!fleet->asks_to_stop && omp_get_wtime() < run->next_checkpoint)
        return true;
    if (!run_write_checkpoint(run, failure))
        return false;
    run->next_checkpoint = omp_get_wtime() + (double)options->checkpoint_every;
    if (fleet->asks_to_stop)
        failure_set(failure, STATUS_STOPPED,
                    "stopped on request after batch %" PRIu64 "; --resume goes on from %s",
                    fleet->batch, options->checkpoint);
    return !fleet->asks_to_stop;
}

static bool submit(Run *run, const Piece *piece, Failure *failure) {
    Fleet *fleet = run->fleet;
    fleet->batch = run->summary.batches;
    if (!fleet_submit(fleet, piece, failure))
        return false;
    if (!piece->ends_batch) {
        progress_update(&run->progress, points_done(&run->summary) + fleet->record.size);
        return true;
    }
    if (run->options->verify && !verify(run, failure))
        return false;
    summary_add(&run->summary, &fleet->record);
    if (run->shares_terminal)
        progress_clear(&run->progress);
    if (!report_batch(&run->report, fleet->batch, &fleet->record, fleet->pairs, failure) ||
        !results_add(&run->results, &fleet->record, fleet->pairs, failure))
        return false;
    progress_update(&run->progress, points_done(&run->summary));
    return !run->options->checkpoint || keep_checkpoint(run, failure);
}

static bool apply_batches(Run *run, Failure *failure) {
    const Options *options = run->options;
    const Fleet *fleet = run->fleet;
    bool periodically = option_given(options, "--checkpoint-every");
    run->next_checkpoint =
        periodically ? omp_get_wtime() + (double)options->checkpoint_every : INFINITY;
    for (const Piece *piece; feed_next(&run->feed, &piece, failure) && piece;)
        if (!submit(run, piece, failure))
            return false;
    while (!failure->status && run->stream.plan.workload == WORKLOAD_PEEL && fleet->record.found &&
           run->summary.batches <= options->steps) {
        uint64_t ids[2] = {fleet->pairs[0].a, fleet->pairs[0].b};
        (void)submit(run,
                     &(Piece){OP_DELETE, {2, NULL, ids}, .ends_batch = true, .fresh_ids = true},
                     failure);
    }
    return !failure->status;
}

bool command_run(const Options *options, Fleet *fleet, Failure *failure) {
    double start = omp_get_wtime();
    Run run = {options, fleet,
               .report = {(Style)options->style, option_given(options, "--top"), false},
               .shares_terminal = isatty(STDOUT_FILENO)};
    bool ok = prepare(&run, failure) && resume(&run, failure) && apply_batches(&run, failure);
    progress_clear(&run.progress);
    feed_stop(&run.feed);
    Summary *summary = &run.summary;
    summary->ranks = fleet_reports(fleet);
    summary->rank_count = (size_t)fleet->worker.world->size;
    summary->skipped = run.stream.source.skipped;
    summary->io_seconds = run.feed.read_seconds;
    summary->wait_seconds = run.feed.wait_seconds;
    summary->wall_seconds = omp_get_wtime() - start;
    ok = results_close(&run.results, summary, failure) && ok &&
         report_summary(&run.report, summary, failure);
    stream_close(&run.stream);
    facts_free(&run.settings);
    facts_free(&run.identity);
    facts_free(&run.provenance);
    history_free(&run.history);
    array_free(run.gathered.ids);
    array_free(run.gathered.points);
    return ok;
}
