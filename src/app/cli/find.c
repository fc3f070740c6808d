#include "cli/question.h"

#include "base/array.h"
#include "output/report.h"
#include "output/results.h"
#include "verify/verify.h"

#include <omp.h>

static bool search(Question *question, Results *results, Summary *summary, Failure *failure) {
    const Options *options = question->options;
    const Setup *setup = &question->setup;
    const char *origin = question->coordinator->origin;
    int algorithm = (int)options->algorithm;
    BatchRecord record = {OP_BUILD, question->rows->count, question->rows->count};
    nearpair_pair *pairs = NULL;
    bool ok =
        question_stop(question, search_across(setup, algorithm, question->rows, question->against,
                                              origin, &pairs, &record.found, failure));
    record.seconds = question->seconds;
    summary->io_seconds = question->io_seconds;
    summary->skipped = question->sources->skipped;
    if (ok)
        summary_add(summary, &record);
    Report report = {(Style)options->style, option_given(options, "--top")};
    ok = ok &&
         (!options->verify || verify_closest(setup, algorithm, question->rows, question->against,
                                             pairs, record.found, origin, failure)) &&
         report_result(&report, setup_axes(setup), summary->skipped, &record, pairs, failure) &&
         results_add(results, &record, pairs, failure) &&
         (report.style != STYLE_TEXT ||
          question_show_points(question, pairs, record.found, failure));
    array_free(pairs);
    return ok;
}

bool command_find(const Options *options, Coordinator *coordinator, Failure *failure) {
    double start = omp_get_wtime();
    Question question;
    Results results = {0};
    Summary summary = {0};
    bool ok =
        question_open(&question, options, coordinator, failure) &&
        (!options->output ||
         results_open(&results, options->output, question_rules(&question), &question.settings,
                      &question.provenance, option_given(options, "--top"), false, failure)) &&
        question_read(&question, failure) && search(&question, &results, &summary, failure);
    summary.ranks = coordinator_reports(coordinator);
    summary.rank_count = (size_t)coordinator->worker.world->size;
    summary.wall_seconds = omp_get_wtime() - start;
    ok &= results_close(&results, &summary, failure);
    question_close(&question);
    return ok;
}
