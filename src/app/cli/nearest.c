#include "cli/question.h"

#include "base/array.h"
#include "output/report.h"
#include "verify/verify.h"

#include <inttypes.h>

typedef struct Neighbors {
    uint64_t *ids;
    double *distances;
} Neighbors;

static bool search(Question *question, Neighbors *found, Failure *failure) {
    const Setup *setup = &question->setup;
    size_t cells = question->rows->count * setup->top;
    uint64_t memory = question->coordinator->worker.reports[ROOT].memory_limit;
    char figures[2][16];
    if (cells > memory / 16)
        return FAIL_INPUT(
            failure,
            "--top %" PRIu64 " for %zu points needs %sB of memory, and the job has %sB; lower it, "
            "or use `pairs --within R`, which streams",
            setup->top, question->rows->count, abbreviate(16 * (double)cells, figures[0]),
            abbreviate((double)memory, figures[1]));
    if (!RESERVE(found->ids, cells) || !RESERVE(found->distances, cells))
        return FAIL_MEMORY(failure);
    nearpair_options options = setup_options(setup);
    const nearpair_points sets[2] = {setup_points(setup, question->rows),
                                     setup_points(setup, &question->rows[1])};
    nearpair_error error;
    return question_check(question,
                          nearpair_nearest(sets, question->against ? &sets[1] : NULL, &options,
                                           setup->top, setup->within, found->ids, found->distances,
                                           &error),
                          &error, failure);
}

static void summarise(const Question *question, const double *distances) {
    size_t matched = 0;
    double least = NAN;
    double greatest = NAN;
    long double sum = 0;
    for (size_t row = 0; row < question->rows->count; row++) {
        double distance = distances[row * question->setup.top];
        least = fmin(least, distance);
        greatest = fmax(greatest, distance);
        sum += isnan(distance) ? 0 : distance;
        matched += isnan(distance) ? 0U : 1U;
    }
    double mean = (double)(sum / (long double)matched);
    if (question->options->style == STYLE_JSON) {
        print(stdout, ",\"matched\":%zu", matched);
        print_json_real("least", least);
        print_json_real("mean", mean);
        print_json_real("greatest", greatest);
        return;
    }
    if (matched < question->rows->count)
        print(stdout, "%zu points have a neighbour, and %zu have none\n", matched,
              question->rows->count - matched);
    if (matched)
        print(stdout, "distance to the nearest: least %.6g, mean %.6g, greatest %.6g%s\n", least,
              mean, greatest, question_unit(question));
}

bool command_nearest(const Options *options, Coordinator *coordinator, Failure *failure) {
    Question question;
    Neighbors found = {0};
    size_t width = option_given(options, "--top") ? options->top : 0;
    (void)(question_open(&question, options, coordinator, failure) &&
           question_start(&question, failure) &&
           question_stop(&question, search(&question, &found, failure)) &&
           (!options->verify ||
            verify_nearest(&question.setup, question.rows, question.against, question.setup.within,
                           found.ids, found.distances, failure)) &&
           table_put(&question.table, TO_BOTH,
                     (Column[]){{"id", CELL_COUNT, question.rows->ids},
                                {"nearest", CELL_COUNT, found.ids, width},
                                {"distance", CELL_REAL, found.distances, width},
                                {NULL}},
                     question.rows->count, failure));
    if (question_begin_summary(&question, failure)) {
        summarise(&question, found.distances);
        (void)question_end_summary(&question, failure);
    }
    array_free(found.ids);
    array_free(found.distances);
    question_close(&question);
    return !failure->status;
}
