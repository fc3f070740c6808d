#include "cli/fixed_command.h"

#include "base/array.h"

#include "verify/verify.h"

#include <inttypes.h>

#include <stdlib.h>

/* Of a cube with the box's volume, which itself may overflow. 0 unless every direction is periodic.
 */
static double side_of(const Box *box, size_t axes) {
    const double *c = box->cell;
    if (box->is_skewed)
        return axes == 2 ? sqrt(fabs(c[0] * c[3] - c[1] * c[2]))
                         : cbrt(fabs(c[0] * (c[4] * c[8] - c[5] * c[7]) -
                                     c[1] * (c[3] * c[8] - c[5] * c[6]) +
                                     c[2] * (c[3] * c[7] - c[4] * c[6])));
    double side = box->periods[0];
    for (size_t axis = 1; side > 0 && axis < axes; axis++)
        side *= pow(box->periods[axis] / box->periods[0], 1 / (double)axes);
    return side;
}

static bool check_linking_length(const FixedCommand *command, double *factor, Failure *failure) {
    const char *text = command->options->linking_length;
    char *end;
    *factor = strtod(text, &end);
    if (end == text || *end || !(*factor >= 0 && isfinite(*factor)))
        return FAIL_INPUT(failure,
                          "--linking-length takes a number from 0, such as 0.2, not \"%s\"", text);
    return isnormal(side_of(&command->setup.box, setup_axes(&command->setup))) ||
           FAIL_INPUT(failure, "--linking-length needs the volume of a box that is periodic on "
                               "every axis; add --periodic header "
                               "or --periodic L, or give the distance itself with --within R");
}

typedef struct Grouping {
    FixedCommand command;
    Answer answer;
    double factor; /* --linking-length */
    size_t rows;
    uint64_t *groups; /* for --verify */
} Grouping;

static bool write_rows(Grouping *grouping, uint64_t total, const TableRows *rows) {
    const Column columns[] = {{.name = "id", .type = CELL_COUNT, .cells = rows->ids},
                              {.name = "group", .type = CELL_COUNT, .cells = rows->labels},
                              {0}};
    return fixed_write(&grouping->command, TO_BOTH, columns, total, rows->count,
                       grouping->answer.failure);
}

static bool take_rows(void *job, const TableRows *rows) {
    Grouping *grouping = job;
    if (grouping->command.options->verify &&
        !keep_cells(&grouping->groups, grouping->rows, rows->labels, rows->count,
                    grouping->answer.failure))
        return false;
    grouping->rows += rows->count;
    return write_rows(grouping, UNKNOWN_COUNT, rows);
}

static bool write_groups(Grouping *grouping, uint64_t total, const uint64_t *ids,
                         const uint64_t *sizes, size_t count) {
    const Column columns[] = {{.name = "groups/id", .type = CELL_COUNT, .cells = ids},
                              {.name = "groups/size", .type = CELL_COUNT, .cells = sizes},
                              {0}};
    return fixed_write(&grouping->command, TO_HDF5, columns, total, count,
                       grouping->answer.failure);
}

static bool begin_groups(void *job, uint64_t count) {
    return write_groups(job, count, NULL, NULL, 0);
}

static bool take_groups(void *job, const uint64_t *ids, const uint64_t *sizes, size_t count) {
    return write_groups(job, UNKNOWN_COUNT, ids, sizes, count);
}

static bool search(Grouping *grouping, Failure *failure) {
    FixedCommand *command = &grouping->command;
    const Options *options = command->options;
    Setup *setup = &command->setup;
    H5Writer *hdf5 = &command->table.hdf5;
    if (options->linking_length) {
        size_t axes = setup_axes(setup);
        char real[REAL_BYTES];
        setup->within = grouping->factor * side_of(&setup->box, axes) /
                        pow((double)max_size(command->rows->count, 1), 1 / (double)axes);
        h5_put_text(hdf5, "settings", "within", format_real(setup->within, real));
    }
    Question question = {.lists = table_is_wanted(&command->table) || options->verify,
                         .least_size = options->min_size,
                         .lists_groups = hdf5->file};
    grouping->answer = (Answer){.begin = begin_groups,
                                .take_rows = take_rows,
                                .take_groups = hdf5->file ? take_groups : NULL,
                                .job = grouping,
                                .failure = failure};
    if (!write_rows(grouping, command->rows->count, &(TableRows){0}) ||
        !fixed_ask(command, share_groups, question, &grouping->answer, failure))
        return false;
    return !options->verify || verify_groups(setup, command->rows, setup->within, options->min_size,
                                             grouping->groups, failure);
}

static void summarise(const FixedCommand *command, const Answer *list) {
    uint64_t largest = list->largest;
    if (command->options->style == STYLE_JSON) {
        print(stdout, ",\"groups\":%zu,\"largest\":%" PRIu64, list->count, largest);
        return;
    }
    print(stdout, "%zu group%s", list->count, list->count == 1 ? "" : "s");
    if (command->options->min_size > 1)
        print(stdout, " of %" PRIu64 " points or more", command->options->min_size);
    print(stdout, ", linked within %.10g%s\n", command->setup.within, fixed_unit(command));
    if (list->count)
        print(stdout, "largest: group %" PRIu64 ", of %" PRIu64 " point%s\n", list->largest_id,
              largest, largest == 1 ? "" : "s");
}

bool command_groups(const Options *options, Distribution *distribution, Failure *failure) {
    Grouping grouping = {0};
    FixedCommand *command = &grouping.command;
    bool ok = fixed_open(command, options, distribution, failure);
    if (ok && options->linking_length)
        ok = check_linking_length(command, &grouping.factor, failure);
    if (ok && fixed_start(command, failure))
        (void)search(&grouping, failure);
    if (fixed_begin_summary(command, failure)) {
        summarise(command, &grouping.answer);
        (void)fixed_end_summary(command, failure);
    }
    array_free(grouping.groups);
    fixed_close(command);
    return !failure->status;
}
