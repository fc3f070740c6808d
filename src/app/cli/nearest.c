#include "cli/fixed_command.h"

#include "base/array.h"
#include "output/report.h"
#include "verify/verify.h"

#include <inttypes.h>

typedef struct Neighbors {
    FixedCommand command;
    Failure *failure;
    size_t rows, matched;
    double least, greatest;
    long double sum;
    uint64_t *ids; /* with the distances, for --verify */
    double *distances;
} Neighbors;

static bool check_room(const FixedCommand *command, Failure *failure) {
    const Distribution *distribution = command->distribution;
    size_t cells = command->rows->count / distribution->worker.regions.count * command->setup.top;
    uint64_t memory = distribution->reports[ROOT].memory_limit;
    char figures[2][16];
    return cells <= memory / 16 ||
           FAIL_INPUT(failure,
                      "--top %" PRIu64
                      " for %zu points needs %sB of memory, and the job has %sB; lower it, "
                      "or use `pairs --within R`, which streams",
                      command->setup.top, command->rows->count,
                      abbreviate(16 * (double)cells, figures[0]),
                      abbreviate((double)memory, figures[1]));
}

static bool write_rows(Neighbors *found, uint64_t total, const TableRows *rows) {
    const Options *options = found->command.options;
    size_t width = option_given(options, "--top") ? options->top : 0;
    const Column columns[] = {
        {.name = "id", .type = CELL_COUNT, .cells = rows->ids},
        {.name = "nearest", .type = CELL_COUNT, .cells = rows->labels, .width = width},
        {.name = "distance", .type = CELL_REAL, .cells = rows->reals, .width = width},
        {0}};
    return fixed_write(&found->command, TO_BOTH, columns, total, rows->count, found->failure);
}

static bool take_rows(void *job, const TableRows *rows) {
    Neighbors *found = job;
    size_t top = found->command.setup.top;
    long double sum = found->sum;
    for (size_t row = 0; row < rows->count; row++) {
        double distance = rows->reals[row * top];
        if (isnan(distance))
            continue;
        found->least = min_real(found->least, distance);
        found->greatest = max_real(found->greatest, distance);
        sum += distance;
        found->matched++;
    }
    found->sum = sum;
    size_t held = found->rows * top;
    found->rows += rows->count;
    if (found->command.options->verify &&
        !(keep_cells(&found->ids, held, rows->labels, rows->count * top, found->failure) &&
          keep_cells(&found->distances, held, rows->reals, rows->count * top, found->failure)))
        return false;
    return write_rows(found, UNKNOWN_COUNT, rows);
}

static bool search(Neighbors *found, Failure *failure) {
    FixedCommand *command = &found->command;
    Answer answer = {.take_rows = take_rows, .job = found};
    if (!check_room(command, failure) ||
        !write_rows(found, command->rows->count, &(TableRows){0}) ||
        !fixed_ask(command, share_nearest, (Question){.lists = true}, &answer, failure))
        return false;
    return !command->options->verify ||
           verify_nearest(&command->setup, command->rows, command->against, command->setup.within,
                          found->ids, found->distances, failure);
}

static void summarise(const Neighbors *found) {
    const FixedCommand *command = &found->command;
    size_t matched = found->matched;
    double least = matched ? found->least : NAN;
    double greatest = matched ? found->greatest : NAN;
    double mean = (double)(found->sum / (long double)matched);
    if (command->options->style == STYLE_JSON) {
        print(stdout, ",\"matched\":%zu", matched);
        print_json_real("least", least);
        print_json_real("mean", mean);
        print_json_real("greatest", greatest);
        return;
    }
    if (matched < command->rows->count)
        print(stdout, "%zu points have a neighbour, and %zu have none\n", matched,
              command->rows->count - matched);
    if (matched)
        print(stdout, "distance to the nearest: least %.6g, mean %.6g, greatest %.6g%s\n", least,
              mean, greatest, fixed_unit(command));
}

bool command_nearest(const Options *options, Distribution *distribution, Failure *failure) {
    Neighbors found = {.failure = failure, .least = INFINITY};
    FixedCommand *command = &found.command;
    if (fixed_open(command, options, distribution, failure) && fixed_start(command, failure))
        (void)search(&found, failure);
    if (fixed_begin_summary(command, failure)) {
        summarise(&found);
        (void)fixed_end_summary(command, failure);
    }
    array_free(found.ids);
    array_free(found.distances);
    fixed_close(command);
    return !failure->status;
}
