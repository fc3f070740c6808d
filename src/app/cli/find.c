#include "cli/commands.h"

#include "base/array.h"
#include "cli/search.h"
#include "mpi/advice.h"
#include "output/report.h"
#include "output/results.h"

#include <omp.h>

typedef struct Find {
    Source source;
    Setup setup;
    Facts settings, provenance;
    Results results;
    Summary summary;
    Rows rows;
    nearpair_pair *pairs;
} Find;

static bool prepare(const Options *options, Coordinator *coordinator, Find *find,
                    Failure *failure) {
    if (!source_open(&find->source, &options->inputs, &options->selector, false, failure) ||
        !make_setup(options, find->source.dim, &find->source, &find->setup, failure))
        return false;
    if (find->source.rows != UNKNOWN_COUNT && find->source.rows > NEARPAIR_MAX_POINTS)
        return FAIL_INPUT(
            failure,
            "%s has %.3g points, and a rank holds %.3g at most; use --limit, or `run --distribute "
            "shard` on more ranks",
            options->inputs.items[0], (double)find->source.rows, (double)NEARPAIR_MAX_POINTS);
    World alone = *coordinator->worker.world;
    const RankReport *reports = coordinator_reports(coordinator);
    advise_on_threads(&alone, reports, 1);
    if (alone.size > 1)
        note("find works on the first rank alone; `run --workload insert --distribute shard` uses "
             "them all");
    alone.size = 1;
    (void)advise_on_memory(&alone, reports, &find->setup, find->source.rows, 0,
                           options->selector.ids);
    return !options->output ||
           (describe_settings(options, &find->setup, &find->settings, failure) &&
            gather_provenance(options->words, &find->provenance, failure) &&
            results_open(&find->results, options->output,
                         (OutputRules){&find->source.files, options->force}, &find->settings,
                         &find->provenance, option_given(options, "--top"), failure));
}

static bool search(const Options *options, Coordinator *coordinator, Find *find, Failure *failure) {
    const char *origin = input_name(options->inputs.items[0]);
    double start = omp_get_wtime();
    if (!source_read_all(&find->source, &find->rows, failure))
        return false;
    BatchRecord record = {OP_BUILD, find->rows.count, find->rows.count, 0, 0};
    find->summary.io_seconds = omp_get_wtime() - start;
    find->summary.skipped = find->source.skipped;
    start = omp_get_wtime();
    if (!search_rows(&find->setup, (int)options->algorithm, &find->rows, origin, &find->pairs,
                     &record.found, failure))
        return false;
    coordinator->worker.compute_seconds = record.seconds = omp_get_wtime() - start;
    summary_add(&find->summary, &record);
    Report report = {(Style)options->style, option_given(options, "--top"), false};
    return (!options->verify || verify_pairs(&find->setup, (int)options->algorithm, &find->rows,
                                             find->pairs, record.found, origin, failure)) &&
           report_result(&report, find->setup.dim, find->source.skipped, &record, find->pairs,
                         failure) &&
           results_add(&find->results, &record, find->pairs, failure);
}

bool command_find(const Options *options, Coordinator *coordinator, Failure *failure) {
    double start = omp_get_wtime();
    Find find = {0};
    bool ok = prepare(options, coordinator, &find, failure) &&
              search(options, coordinator, &find, failure);
    find.summary.ranks = coordinator_reports(coordinator);
    find.summary.rank_count = (size_t)coordinator->worker.world->size;
    find.summary.wall_seconds = omp_get_wtime() - start;
    ok &= results_close(&find.results, &find.summary, failure);
    source_close(&find.source);
    facts_free(&find.settings);
    facts_free(&find.provenance);
    array_free(find.rows.points);
    array_free(find.rows.ids);
    array_free(find.pairs);
    return ok;
}
