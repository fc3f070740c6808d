#include "cli/commands.h"

#include "output/csv.h"

#include "base/array.h"
#include "bench/journal.h"
#include "bench/plan.h"
#include "mpi/dispatch.h"
#include "util/progress.h"
#include "workload/id_log.h"

#include <inttypes.h>

typedef struct Sweep {
    const Options *options;
    Plan plan;
    Journal journal;
    size_t next, finished;
    Failure *failure;
} Sweep;

static bool next_experiment(void *job, void *task) {
    Sweep *sweep = job;
    if (sweep->failure->status || sweep->next == sweep->plan.count)
        return false;
    *(Experiment *)task = sweep->plan.experiments[sweep->next++];
    return true;
}

static void print_text(const Sweep *sweep, const Experiment *experiment, const Outcome *outcome) {
    char words[3][32];
    char counts[2][16];
    const double *seconds = outcome->figures[FIGURE_SECONDS];
    print(stdout, "%zu/%zu [%s] %s", sweep->finished, sweep->plan.count, experiment->name,
          choice_word(MEASURE_NAMES, experiment->measure, words[0], sizeof words[0]));
    if (experiment->measure == MEASURE_MACHINE) {
        print(stdout, ", %" PRIu64 " threads: %s random writes and %sB copied a second\n",
              outcome->threads, abbreviate(outcome->figures[FIGURE_RANDOM_WRITES][0], counts[0]),
              abbreviate(outcome->figures[FIGURE_COPIED_BYTES][0], counts[1]));
        return;
    }
    if (experiment->measure == MEASURE_READ) {
        print(stdout, " %s points, chunks %" PRIu64 " x %" PRIu64 "%s: %.3g s (%.3g to %.3g)\n",
              abbreviate((double)outcome->points, counts[0]), experiment->chunk_rows,
              experiment->chunk_columns, experiment->gzip ? ", gzip" : "", seconds[0], seconds[1],
              seconds[2]);
        return;
    }
    bool finds = experiment->measure == MEASURE_FIND;
    print(stdout, " %s %" PRIu64 "-D %s, %s", experiment->set, outcome->dim,
          abbreviate((double)outcome->points, counts[0]),
          choice_word(finds ? ALGORITHM_NAMES : ENGINE_NAMES,
                      finds ? experiment->algorithm : experiment->engine, words[1],
                      sizeof words[1]));
    if (!finds)
        print(stdout, ", batch %s", abbreviate((double)outcome->batch, counts[0]));
    if (experiment->delete_order)
        print(stdout, " %s",
              choice_word(DELETE_ORDER_NAMES, experiment->delete_order, words[2], sizeof words[2]));
    if (experiment->ids)
        print(stdout, ", %s ids",
              choice_word(ID_KIND_NAMES, experiment->ids, words[2], sizeof words[2]));
    print(stdout, "%s%s", experiment->distinct ? ", distinct" : "",
          experiment->unreserved ? ", unreserved" : "");
    print(stdout, ", %" PRIu64 " thr: %.3g s (%.3g to %.3g)", outcome->threads, seconds[0],
          seconds[1], seconds[2]);
    if (experiment->measure == MEASURE_INSERT_DELETE)
        print(stdout, ", %s in and %s out a second",
              abbreviate((double)outcome->points / outcome->figures[FIGURE_INSERT][0], counts[0]),
              abbreviate((double)outcome->points / outcome->figures[FIGURE_DELETE][0], counts[1]));
    if (isfinite(outcome->figures[FIGURE_PEAK_BYTES][2]))
        print(stdout, ", %.0f B a point",
              outcome->figures[FIGURE_PEAK_BYTES][2] / (double)outcome->points);
    print(stdout, "\n");
}

static void print_csv(const Sweep *sweep, const Experiment *experiment, const Outcome *outcome) {
    char word[40];
    CsvRow row = {.stream = stdout};
    if (sweep->finished == 1) {
        csv_words(&row, "name,set,measure,engine,algorithm,dim,points,batch,threads");
        for (size_t figure = 0; figure < FIGURES; figure++)
            csv_words(&row, choice_word(FIGURE_NAMES, figure, word, sizeof word));
        csv_end(&row);
    }
    csv_text(&row, experiment->name);
    csv_text(&row, experiment->set);
    csv_words(&row, choice_word(MEASURE_NAMES, experiment->measure, word, sizeof word));
    csv_words(&row, choice_word(ENGINE_NAMES, experiment->engine, word, sizeof word));
    csv_words(&row, choice_word(ALGORITHM_NAMES, experiment->algorithm, word, sizeof word));
    const uint64_t counts[] = {outcome->dim, outcome->points, outcome->batch, outcome->threads};
    for (size_t i = 0; i < LENGTH(counts); i++)
        csv_count(&row, counts[i]);
    for (size_t figure = 0; figure < FIGURES; figure++)
        csv_real(&row, outcome->figures[figure][0]);
    csv_end(&row);
}

static void collect(void *job, int rank, const void *task, const void *result) {
    Sweep *sweep = job;
    const Experiment *experiment = task;
    const Outcome *outcome = result;
    if (outcome->failure.status) {
        failure_set(sweep->failure, outcome->failure.status, "[%s] on rank %d: %s",
                    experiment->name, rank, outcome->failure.message);
        return;
    }
    /* Experiments that were under way when another failed are still kept. */
    Failure failure = {0};
    const Names *lines = &sweep->journal.lines;
    sweep->finished++;
    if (journal_add(&sweep->journal, rank, experiment, outcome, &failure)) {
        if (sweep->options->style == STYLE_JSON)
            print(stdout, "%s\n", lines->items[lines->count - 1]);
        else
            (sweep->options->style == STYLE_CSV ? print_csv : print_text)(sweep, experiment,
                                                                          outcome);
        (void)print_flush(stdout, "-", &failure);
    }
    if (failure.status)
        failure_set(sweep->failure, failure.status, "%s", failure.message);
}

static void prepare(Sweep *sweep) {
    const Options *options = sweep->options;
    Plan *plan = &sweep->plan;
    if (!plan_read(options->inputs.items[0], options->seed, plan, sweep->failure) ||
        !journal_open(&sweep->journal, options->output,
                      (OutputRules){&options->inputs, options->force}, options->words,
                      sweep->failure))
        return;
    size_t left = 0;
    for (size_t i = 0; i < plan->count; i++)
        if (!journal_has(&sweep->journal, &plan->experiments[i]))
            plan->experiments[left++] = plan->experiments[i];
    if (left < plan->count)
        note("%s has %zu of the %zu experiments already", options->output, plan->count - left,
             plan->count);
    plan->count = left;
}

bool command_bench(const Options *options, const World *world, Failure *failure) {
    Sweep sweep = {.options = options, .failure = failure};
    LoadedSet loaded_set = {.threads = options->selector.threads};
    if (world->rank == ROOT && !failure->status)
        prepare(&sweep);
    dispatch_tasks(world, &(Dispatch){.task_bytes = sizeof(Experiment),
                                      .result_bytes = sizeof(Outcome),
                                      .perform = perform_experiment,
                                      .state = &loaded_set,
                                      .next = next_experiment,
                                      .collect = collect,
                                      .job = &sweep});
    loaded_set_free(&loaded_set);
    journal_free(&sweep.journal);
    array_free(sweep.plan.experiments);
    return !failure->status;
}
