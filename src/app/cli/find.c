#include "cli/fixed_command.h"

#include "base/array.h"
#include "output/report.h"
#include "output/results.h"
#include "verify/verify.h"

#include <omp.h>

static bool search(FixedCommand *command, Results *results, Summary *summary, Failure *failure) {
    const Options *options = command->options;
    const Setup *setup = &command->setup;
    const char *origin = command->distribution->origin;
    int algorithm = (int)options->algorithm;
    BatchRecord record = {
        .op = OP_BUILD, .size = command->rows->count, .points = command->rows->count};
    nearpair_pair *pairs = NULL;
    bool ok = fixed_stop(command, search_across(setup, algorithm, command->rows, command->against,
                                                origin, &pairs, &record.found, failure));
    record.seconds = command->seconds;
    summary->io_seconds = command->io_seconds;
    summary->skipped = command->sources->skipped;
    if (ok)
        summary_add(summary, &record);
    Report report = {.style = (Style)options->style, .lists_pairs = option_given(options, "--top")};
    ok = ok &&
         (!options->verify || verify_closest(setup, algorithm, command->rows, command->against,
                                             pairs, record.found, origin, failure)) &&
         report_result(&report, setup_axes(setup), summary->skipped, &record, pairs, failure) &&
         results_add(results, &record, pairs, failure) &&
         (report.style != STYLE_TEXT || fixed_show_points(command, pairs, record.found, failure));
    array_free(pairs);
    return ok;
}

bool command_find(const Options *options, Distribution *distribution, Failure *failure) {
    double start = omp_get_wtime();
    FixedCommand command;
    Results results = {0};
    Summary summary = {0};
    bool ok = fixed_open(&command, options, distribution, failure) &&
              (!options->output ||
               results_open(&results, options->output, fixed_rules(&command), &command.settings,
                            &command.provenance, option_given(options, "--top"), COUNTS_NOTHING,
                            failure)) &&
              fixed_read(&command, failure) && search(&command, &results, &summary, failure);
    summary.ranks = distribution_reports(distribution);
    summary.rank_count = (size_t)distribution->worker.world->size;
    summary.wall_seconds = omp_get_wtime() - start;
    ok &= results_close(&results, &summary, failure);
    fixed_close(&command);
    return ok;
}
