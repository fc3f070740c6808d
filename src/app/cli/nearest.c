#include "cli/fixed_command.h"

#include "base/array.h"
#include "output/report.h"
#include "verify/verify.h"

#include <inttypes.h>

typedef struct HeldRows {
    size_t count;
    uint64_t *ids, *nearest;
    double *distances;
} HeldRows;

typedef struct Neighbors {
    FixedCommand command;
    Failure *failure;
    size_t rows, matched;
    double least, greatest;
    long double sum;
    HeldRows whole;  /* the table so far, where all of it is needed */
    HeldRows chosen; /* of the last piece, with --matched-only */
    bool has_begun;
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
    FixedCommand *command = &found->command;
    const Options *options = command->options;
    size_t width = option_given(options, "--top") ? options->top : 0;
    bool has_gaps = false;
    for (size_t i = 0; total != ADD_ONLY && i < rows->count * options->top; i++)
        has_gaps |= isnan(rows->reals[i]);
    const Column columns[] = {
        fixed_ids(command, 0, "", (Column){.name = "id", .cells = rows->ids}),
        fixed_ids(
            command, 1, "nearest_",
            (Column){
                .name = "nearest", .cells = rows->labels, .width = width, .has_gaps = has_gaps}),
        fixed_distances(command,
                        (Column){.name = "distance", .cells = rows->reals, .width = width}),
        {0}};
    return fixed_write(command, TO_BOTH, columns, total, rows->count, found->failure);
}

/* `before` rows came before these. */
static bool choose_matched(Neighbors *found, const TableRows *rows, size_t before) {
    size_t top = found->command.setup.top;
    HeldRows *chosen = &found->chosen;
    if (!RESERVE(chosen->ids, rows->count) || !RESERVE(chosen->nearest, rows->count * top) ||
        !RESERVE(chosen->distances, rows->count * top))
        return FAIL_MEMORY(found->failure);
    chosen->count = 0;
    for (size_t row = 0; row < rows->count; row++) {
        if (isnan(rows->reals[row * top]))
            continue;
        chosen->ids[chosen->count] = rows->ids ? rows->ids[row] : before + row;
        memcpy(chosen->nearest + chosen->count * top, rows->labels + row * top,
               top * sizeof(uint64_t));
        memcpy(chosen->distances + chosen->count++ * top, rows->reals + row * top,
               top * sizeof(double));
    }
    return true;
}

static void free_held(HeldRows *held) {
    array_free(held->ids);
    array_free(held->nearest);
    array_free(held->distances);
}

static TableRows view_of(const HeldRows *held) {
    return (TableRows){held->count, held->ids, held->nearest, held->distances};
}

static bool write_chosen(Neighbors *found, bool begins, const TableRows *rows, size_t before) {
    bool chooses = found->command.options->matched_only;
    if (chooses && !choose_matched(found, rows, before))
        return false;
    TableRows written = chooses ? view_of(&found->chosen) : *rows;
    return write_rows(found, begins ? written.count : ADD_ONLY, &written);
}

/* The type of a copied column depends on whether it has gaps, which only the whole table shows. */
static bool waits_for_whole(const FixedCommand *command) {
    return table_has_types(&command->table) && command->copies[command->against != NULL].count;
}

static bool hold_rows(Neighbors *found, const TableRows *rows) {
    HeldRows *held = &found->whole;
    size_t top = found->command.setup.top;
    bool ok = (!rows->ids ||
               keep_cells(&held->ids, held->count, rows->ids, rows->count, found->failure)) &&
              keep_cells(&held->nearest, held->count * top, rows->labels, rows->count * top,
                         found->failure) &&
              keep_cells(&held->distances, held->count * top, rows->reals, rows->count * top,
                         found->failure);
    held->count += rows->count;
    return ok;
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
    const FixedCommand *command = &found->command;
    size_t before = found->rows;
    found->rows += rows->count;
    bool begins = !found->has_begun && rows->count == command->rows->count;
    found->has_begun |= begins;
    return ((found->has_begun && !command->options->verify) || hold_rows(found, rows)) &&
           (!found->has_begun || write_chosen(found, begins, rows, before));
}

static bool search(Neighbors *found, Failure *failure) {
    FixedCommand *command = &found->command;
    Answer answer = {.take_rows = take_rows, .job = found};
    uint64_t total = command->options->matched_only ? UNKNOWN_COUNT : command->rows->count;
    found->has_begun = !waits_for_whole(command);
    if (!check_room(command, failure) ||
        (found->has_begun && !write_rows(found, total, &(TableRows){0})) ||
        !fixed_ask(command, share_nearest, (Question){.lists = true}, &answer, failure))
        return false;
    TableRows whole = view_of(&found->whole);
    if (!found->has_begun && !write_chosen(found, true, &whole, 0))
        return false;
    return !command->options->verify ||
           verify_nearest(&command->setup, command->rows, command->against, command->setup.within,
                          whole.labels, whole.reals, failure);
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
    free_held(&found.whole);
    free_held(&found.chosen);
    fixed_close(command);
    return !failure->status;
}
