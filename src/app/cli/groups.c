#include "cli/fixed_command.h"

#include "base/array.h"

#include "cli/space_setup.h"
#include "verify/verify.h"

#include <inttypes.h>

#include <stdlib.h>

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
    bool *core;
    TableWriter catalog;
    uint64_t wrapping,
        first_wrapping; /* how many groups reach round half the space, and the largest */
} Grouping;

static bool write_rows(Grouping *grouping, uint64_t total, const TableRows *rows) {
    const Column columns[] = {
        fixed_ids(&grouping->command, 0, "", (Column){.name = "id", .cells = rows->ids}),
        {.name = "group", .type = CELL_COUNT, .cells = rows->labels},
        {.name = grouping->command.options->min_samples ? "core" : NULL,
         .type = CELL_FLAG,
         .cells = grouping->core},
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
    if (rows->reals && !RESERVE(grouping->core, rows->count))
        return FAIL_MEMORY(grouping->answer.failure);
    for (size_t row = 0; rows->reals && row < rows->count; row++)
        grouping->core[row] = rows->reals[row] != 0;
    return write_rows(grouping, ADD_ONLY, rows);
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
    return write_groups(job, ADD_ONLY, ids, sizes, count);
}

static bool write_catalog(Grouping *grouping, uint64_t total, const nearpair_group *groups,
                          const double *centers, size_t count) {
    const Column columns[] = {
        {.name = "id", .type = CELL_COUNT, .cells = &groups->id, .stride = sizeof *groups},
        {.name = "size", .type = CELL_COUNT, .cells = &groups->size, .stride = sizeof *groups},
        {.name = "mass", .type = CELL_REAL, .cells = &groups->mass, .stride = sizeof *groups},
        {.name = "center",
         .type = CELL_REAL,
         .cells = centers,
         .width = setup_axes(&grouping->command.setup)},
        {.name = "radius", .type = CELL_REAL, .cells = &groups->radius, .stride = sizeof *groups},
        {0}};
    Failure *failure = grouping->answer.failure;
    return total == ADD_ONLY ? table_add(&grouping->catalog, TO_BOTH, columns, count, failure)
                             : table_begin(&grouping->catalog, TO_BOTH, columns, total, failure);
}

static int begin_catalog(void *job, uint64_t count) {
    return !write_catalog(job, count, &(nearpair_group){0}, NULL, 0);
}

static int take_catalog(void *job, const nearpair_group *groups, const double *centers,
                        uint64_t count) {
    Grouping *grouping = job;
    for (size_t i = 0; i < count; i++)
        if (groups[i].is_wrapping && !grouping->wrapping++)
            grouping->first_wrapping = groups[i].id;
    return !write_catalog(grouping, ADD_ONLY, groups, centers, count);
}

static bool open_catalog(Grouping *grouping, Failure *failure) {
    FixedCommand *command = &grouping->command;
    const Options *options = command->options;
    TablePlan plan = {.path = options->catalog,
                      .rules = fixed_rules(command),
                      .settings = &command->settings,
                      .provenance = &command->provenance,
                      .threads = options->selector.threads};
    return !options->catalog || table_open(&grouping->catalog, plan, failure);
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
        h5_put_text(&grouping->catalog.hdf5, "settings", "within", real);
    }
    Question question = {.lists = table_is_wanted(&command->table) || options->verify,
                         .least_size = options->min_size,
                         .lists_groups = hdf5->file,
                         .has_catalog = options->catalog,
                         .min_samples = options->min_samples};
    grouping->answer = (Answer){.begin = begin_groups,
                                .take_rows = take_rows,
                                .take_groups = hdf5->file ? take_groups : NULL,
                                .catalog = {begin_catalog, take_catalog, grouping},
                                .job = grouping,
                                .failure = failure};
    if (!write_rows(grouping, command->rows->count, &(TableRows){0}) ||
        !fixed_ask(command, share_groups, question, &grouping->answer, failure))
        return false;
    if (grouping->wrapping)
        warn("group %" PRIu64
             " reaches round half the %s, so its centre and its radius mean little; %" PRIu64
             " in all do so",
             grouping->first_wrapping, setup->options.sphere > 0 ? "sphere" : "box",
             grouping->wrapping);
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
    if (ok && open_catalog(&grouping, failure) && fixed_start(command, failure))
        (void)search(&grouping, failure);
    (void)table_close(&grouping.catalog, failure);
    if (fixed_begin_summary(command, failure) && !grouping.catalog.csv.streams[0]) {
        summarise(command, &grouping.answer);
        (void)fixed_end_summary(command, failure);
    }
    array_free(grouping.groups);
    array_free(grouping.core);
    fixed_close(command);
    return !failure->status;
}
