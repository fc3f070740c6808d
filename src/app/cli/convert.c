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

bool command_convert(const Options *options, Distribution *distribution, Failure *failure) {
    (void)distribution;
    Selector own = options->selector;
    const Selector *selector = &own;
    /* Text cannot state a unit, and joined inputs may each have their own. */
    own.in_degrees = !writes_hdf5_points(options->output) || options->inputs.count > 1;
    Source source;
    PointWriter writer = {0};
    bool ok = source_open(&source, &options->inputs, selector, false, failure);
    if (ok) {
        /* The table grows as it is written: rows may be skipped, and a header may lie. */
        PointLayout layout = source_layout(&source, UNKNOWN_COUNT);
        layout.keeps_names = options->keeps_names;
        ok = point_writer_open(&writer, options->output, layout,
                               (OutputRules){&source.files, options->force}, selector->threads,
                               failure) &&
             copy_points(&source, &writer, failure);
        ok &= point_writer_close(&writer, failure);
    }
    if (ok && writer.has_ids)
        note("%s has the ids too; read them with --ids id", options->output);
    else if (ok && (source.skipped || options->where.count))
        note("%s numbers the rows that are left anew", options->output);
    source_close(&source);
    return ok;
}
