#include "cli/commands.h"

#include "base/array.h"
#include "output/point_writer.h"
#include "util/progress.h"

#include <string.h>

enum { PIECE_ROWS = 1 << 16 };

static bool copy_points(Source *source, PointWriter *writer, Failure *failure) {
    Rows rows = {.count = PIECE_ROWS};
    Progress progress = progress_start("converting", source->rows);
    bool ok = (RESERVE(rows.points, rows.count * source->dim) && RESERVE(rows.ids, rows.count)) ||
              FAIL_MEMORY(failure);
    while (ok && rows.count == PIECE_ROWS) {
        ok = source_read(source, &rows, failure) && point_writer_add(writer, &rows, failure);
        progress_update(&progress, source->row);
    }
    progress_clear(&progress);
    array_free(rows.points);
    array_free(rows.ids);
    return ok;
}

/* `convert -o *.h5`, with the output's name forgotten, would replace the first match. Otherwise
 * convert may replace any file, since a CSV does not show who wrote it. */
static bool check_not_globbed(const Options *options, Failure *failure) {
    const char *output = options->output;
    const char *first = options->inputs.items[0];
    const char *suffix = strrchr(output, '.');
    char *const *word = options->words;
    while (*word && *word != output)
        word++;
    bool globbed =
        *word && word[1] && strcmp(word[1], first) == 0 && suffix && has_suffix(first, suffix);
    return !globbed || options->force || !holds_data(output) ||
           FAIL_INPUT(failure,
                      "%s exists, and looks like one of the inputs after it; to replace it, put -o "
                      "after the inputs or add --force",
                      output);
}

bool command_convert(const Options *options, Coordinator *coordinator, Failure *failure) {
    (void)coordinator;
    const Selector *selector = &options->selector;
    Source source;
    PointWriter writer = {0};
    bool ok = source_open(&source, &options->inputs, selector, false, failure) &&
              check_not_globbed(options, failure);
    if (ok) {
        /* The table grows as it is written: rows may be skipped, and a header may lie. */
        PointLayout layout = {source.dim, UNKNOWN_COUNT, selector->ids,
                              source.reader->no_box ? NULL : &source.reader->box};
        ok = point_writer_open(&writer, options->output, layout,
                               (OutputRules){&source.files, options->force}, selector->threads,
                               failure) &&
             copy_points(&source, &writer, failure);
        ok &= point_writer_close(&writer, failure);
    }
    if (ok && writer.has_ids)
        note("%s has the ids too; read them with --ids id", options->output);
    else if (ok && source.skipped)
        note("%s numbers the rows that are left anew", options->output);
    source_close(&source);
    return ok;
}
