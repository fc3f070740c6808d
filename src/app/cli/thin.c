#include "cli/fixed_command.h"

#include "base/array.h"
#include "output/kept/kept.h"
#include "output/point_writer.h"
#include "output/report.h"
#include "verify/verify.h"

#include <inttypes.h>
#include <string.h>

typedef struct Thinning {
    FixedCommand command;
    bool *keep;
    uint64_t *kept_by; /* NULL with --keep */
    size_t kept;
    bool copies_rows;
    nearpair_pair closest; /* with --keep */
} Thinning;

static bool search(Thinning *thinning, Failure *failure) {
    FixedCommand *command = &thinning->command;
    const Rows *rows = command->rows;
    bool by_distance = command->options->within;
    if (!RESERVE(thinning->keep, rows->count) ||
        (by_distance && !RESERVE(thinning->kept_by, rows->count)))
        return FAIL_MEMORY(failure);
    nearpair_options options = setup_options(&command->setup);
    nearpair_points set = setup_points(&command->setup, rows);
    nearpair_error error;
    nearpair_status status =
        by_distance
            ? nearpair_thin(&set, command->sources->quantities[PRIORITY], &options,
                            command->setup.within, thinning->kept_by, &error)
            : nearpair_thin_to(&set, command->sources->quantities[PRIORITY], &options,
                               command->options->keep, thinning->keep, &thinning->closest, &error);
    size_t kept = 0;
    for (size_t row = 0; !status && row < rows->count; row++) {
        if (by_distance)
            thinning->keep[row] = thinning->kept_by[row] == (rows->ids ? rows->ids[row] : row);
        kept += thinning->keep[row];
    }
    thinning->kept = kept;
    return fixed_check(command, status, &error, failure);
}

/* Copies the first `dim` numbers of each kept row, into arrays that the caller frees. */
static bool gather_kept(const Thinning *thinning, size_t dim, Rows *kept, Failure *failure) {
    const Rows *rows = thinning->command.rows;
    if (!RESERVE(kept->points, thinning->kept * dim) || !RESERVE(kept->ids, thinning->kept))
        return FAIL_MEMORY(failure);
    for (size_t row = 0; row < rows->count; row++)
        if (thinning->keep[row]) {
            memcpy(kept->points + kept->count * dim,
                   rows->points + row * thinning->command.setup.dim, dim * sizeof(double));
            kept->ids[kept->count++] = rows->ids ? rows->ids[row] : row;
        }
    return true;
}

static bool verify(const Thinning *thinning, Failure *failure) {
    const FixedCommand *command = &thinning->command;
    if (thinning->kept_by)
        return verify_thin(&command->setup, command->rows, command->sources->quantities[PRIORITY],
                           command->setup.within, thinning->kept_by, failure);
    Rows kept = {0};
    bool ok =
        gather_kept(thinning, command->setup.dim, &kept, failure) &&
        verify_closest(&command->setup, USED_AN_ENGINE, &kept, NULL, &thinning->closest,
                       isnan(thinning->closest.distance) ? 0U : 1U, "the kept points", failure);
    array_free(kept.points);
    array_free(kept.ids);
    return ok;
}

static bool write_points(const Thinning *thinning, Failure *failure) {
    const FixedCommand *command = &thinning->command;
    const Options *options = command->options;

    PointLayout layout = source_layout(command->sources, thinning->kept);
    PointWriter writer = {0};
    Rows kept = {0};
    (void)(gather_kept(thinning, layout.dim, &kept, failure) &&
           point_writer_open(&writer, options->kept_rows, layout, fixed_rules(command),
                             options->selector.threads, failure) &&
           point_writer_add(&writer, &kept, failure));
    array_free(kept.points);
    array_free(kept.ids);
    return point_writer_close(&writer, failure);
}

static bool write_rows(const Thinning *thinning, Failure *failure) {
    const FixedCommand *command = &thinning->command;
    if (!thinning->copies_rows)
        return write_points(thinning, failure);
    OutputFile output;
    Kept kept = {.source = command->sources,
                 .points = thinning->keep,
                 .given = command->rows->count,
                 .count = thinning->kept,
                 .path = command->options->kept_rows};
    if (!(kept.out = output_open_stream(&output, kept.path, fixed_rules(command), failure)))
        return false;
    (void)write_kept_rows(&kept, failure);
    return output_close_stream(&output, kept.out, failure);
}

static void summarise(const Thinning *thinning) {
    const FixedCommand *command = &thinning->command;
    size_t removed = command->rows->count - thinning->kept;
    bool has_pair = !thinning->kept_by && !isnan(thinning->closest.distance);
    if (command->options->style == STYLE_JSON) {
        print(stdout, ",\"kept\":%zu,\"removed\":%zu%s", thinning->kept, removed,
              thinning->kept_by ? "" : ",");
        if (!thinning->kept_by)
            print_json_pair(has_pair ? &thinning->closest : NULL);
        return;
    }
    char real[REAL_BYTES];
    print(stdout, "kept %zu, removed %zu\n", thinning->kept, removed);
    if (has_pair)
        print(stdout, "the closest two that are kept are %s%s apart\n",
              format_real(thinning->closest.distance, real), fixed_unit(command));
}

bool command_thin(const Options *options, Distribution *distribution, Failure *failure) {
    Thinning thinning = {0};
    FixedCommand *command = &thinning.command;
    bool ok =
        fixed_open(command, options, distribution, failure) &&
        (!options->kept_rows ||
         (plan_kept_rows(command->sources, options->kept_rows, &thinning.copies_rows, failure) &&
          output_check(&(OutputFile){0}, options->kept_rows, fixed_rules(command), failure))) &&
        fixed_start(command, failure) && fixed_stop(command, search(&thinning, failure));
    if (ok && !thinning.kept_by && thinning.kept > options->keep)
        note("more than %" PRIu64 " are kept, since no pair that counts is left", options->keep);
    const Column columns[] = {
        fixed_ids(command, 0, "", (Column){.name = "id", .cells = command->rows->ids}),
        {.name = "keep", .type = CELL_FLAG, .cells = thinning.keep},
        {.name = thinning.kept_by ? "kept_by" : NULL,
         .type = CELL_COUNT,
         .cells = thinning.kept_by},
        {0}};
    (void)(ok && (!options->verify || verify(&thinning, failure)) &&
           table_put(&command->table, TO_BOTH, columns, command->rows->count, failure) &&
           (!options->kept_rows || write_rows(&thinning, failure)));
    if (fixed_begin_summary(command, failure)) {
        summarise(&thinning);
        (void)fixed_end_summary(command, failure);
    }
    array_free(thinning.keep);
    array_free(thinning.kept_by);
    fixed_close(command);
    return !failure->status;
}
