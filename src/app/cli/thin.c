#include "cli/question.h"

#include "base/array.h"
#include "input/recall.h"
#include "output/point_writer.h"
#include "output/report.h"
#include "verify/verify.h"

#include <inttypes.h>
#include <string.h>

typedef struct Thinning {
    Question question;
    bool *keep;
    uint64_t *kept_by; /* NULL with --keep */
    size_t kept;
    nearpair_pair closest; /* with --keep */
} Thinning;

static bool search(Thinning *thinning, Failure *failure) {
    Question *question = &thinning->question;
    const Rows *rows = question->rows;
    bool by_distance = question->options->within;
    if (!RESERVE(thinning->keep, rows->count) ||
        (by_distance && !RESERVE(thinning->kept_by, rows->count)))
        return FAIL_MEMORY(failure);
    nearpair_options options = setup_options(&question->setup);
    nearpair_points set = setup_points(&question->setup, rows);
    nearpair_error error;
    nearpair_status status =
        by_distance
            ? nearpair_thin(&set, question->priorities, &options, question->setup.within,
                            thinning->kept_by, &error)
            : nearpair_thin_to(&set, question->priorities, &options, question->options->keep,
                               thinning->keep, &thinning->closest, &error);
    size_t kept = 0;
    for (size_t row = 0; !status && row < rows->count; row++) {
        if (by_distance)
            thinning->keep[row] = thinning->kept_by[row] == (rows->ids ? rows->ids[row] : row);
        kept += thinning->keep[row];
    }
    thinning->kept = kept;
    return question_check(question, status, &error, failure);
}

/* Copies the first `dim` numbers of each kept row, into arrays that the caller frees. */
static bool gather_kept(const Thinning *thinning, size_t dim, Rows *kept, Failure *failure) {
    const Rows *rows = thinning->question.rows;
    if (!RESERVE(kept->points, thinning->kept * dim) || !RESERVE(kept->ids, thinning->kept))
        return FAIL_MEMORY(failure);
    for (size_t row = 0; row < rows->count; row++)
        if (thinning->keep[row]) {
            memcpy(kept->points + kept->count * dim,
                   rows->points + row * thinning->question.setup.dim, dim * sizeof(double));
            kept->ids[kept->count++] = rows->ids ? rows->ids[row] : row;
        }
    return true;
}

static bool verify(const Thinning *thinning, Failure *failure) {
    const Question *question = &thinning->question;
    if (thinning->kept_by)
        return verify_thin(&question->setup, question->rows, question->priorities,
                           question->setup.within, thinning->kept_by, failure);
    Rows kept = {0};
    bool ok =
        gather_kept(thinning, question->setup.dim, &kept, failure) &&
        verify_closest(&question->setup, USED_AN_ENGINE, &kept, NULL, &thinning->closest,
                       isnan(thinning->closest.distance) ? 0U : 1U, "the kept points", failure);
    array_free(kept.points);
    array_free(kept.ids);
    return ok;
}

static bool write_points(const Thinning *thinning, Failure *failure) {
    const Question *question = &thinning->question;
    const Options *options = question->options;

    PointLayout layout = source_layout(question->sources, thinning->kept);
    PointWriter writer = {0};
    Rows kept = {0};
    (void)(gather_kept(thinning, layout.dim, &kept, failure) &&
           point_writer_open(&writer, options->kept_rows, layout, question_rules(question),
                             options->selector.threads, failure) &&
           point_writer_add(&writer, &kept, failure));
    array_free(kept.points);
    array_free(kept.ids);
    return point_writer_close(&writer, failure);
}

static bool write_rows(const Thinning *thinning, Failure *failure) {
    const Question *question = &thinning->question;
    const char *path = question->options->kept_rows;
    if (has_suffix(path, ".h5") || has_suffix(path, ".hdf5"))
        return write_points(thinning, failure);
    OutputFile output;
    FILE *stream = output_open_stream(&output, path, question_rules(question), failure);
    if (!stream)
        return false;
    Selector selector = question->sources->selector;
    selector.limit = question->sources->row;
    bool is_table = true;
    if (!copy_kept_lines(&question->inputs, &selector, thinning->keep, stream, &is_table,
                         failure) ||
        is_table)
        return output_close_stream(&output, stream, failure);
    (void)output_close_stream(&output, stream, &(Failure){STATUS_OTHER});
    note("%s gets only the coordinates, since the input is no text table; -o writes which rows are "
         "kept",
         path);
    return write_points(thinning, failure);
}

static void summarise(const Thinning *thinning) {
    const Question *question = &thinning->question;
    size_t removed = question->rows->count - thinning->kept;
    bool has_pair = !thinning->kept_by && !isnan(thinning->closest.distance);
    if (question->options->style == STYLE_JSON) {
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
              format_real(thinning->closest.distance, real), question_unit(question));
}

bool command_thin(const Options *options, Coordinator *coordinator, Failure *failure) {
    Thinning thinning = {0};
    Question *question = &thinning.question;
    bool ok =
        question_open(question, options, coordinator, failure) &&
        (!options->kept_rows ||
         output_check(&(OutputFile){0}, options->kept_rows, question_rules(question), failure)) &&
        question_start(question, failure) && question_stop(question, search(&thinning, failure));
    if (ok && !thinning.kept_by && thinning.kept > options->keep)
        note("more than %" PRIu64 " are kept, since no pair that counts is left", options->keep);
    const Column columns[] = {{"id", CELL_COUNT, question->rows->ids},
                              {"keep", CELL_FLAG, thinning.keep},
                              {thinning.kept_by ? "kept_by" : NULL, CELL_COUNT, thinning.kept_by},
                              {NULL}};
    (void)(ok && (!options->verify || verify(&thinning, failure)) &&
           table_put(&question->table, TO_BOTH, columns, question->rows->count, failure) &&
           (!options->kept_rows || write_rows(&thinning, failure)));
    if (question_begin_summary(question, failure)) {
        summarise(&thinning);
        (void)question_end_summary(question, failure);
    }
    array_free(thinning.keep);
    array_free(thinning.kept_by);
    question_close(question);
    return !failure->status;
}
