#include "output/point_writer.h"

#include "base/array.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

enum { POINTS_VERSION = 1, CELL_BYTES = 26, LINES_AT_ONCE = 1 << 14 };

static bool open_hdf5(PointWriter *writer, const char *path, PointLayout layout, OutputRules rules,
                      Failure *failure) {
    H5Writer *file = &writer->hdf5;
    h5_writer_open(file, path, "nearpair-points", POINTS_VERSION, rules, failure);
    h5_create_table(file, "points", CELL_REAL, layout.rows, layout.dim);
    if (layout.has_ids)
        h5_create_table(file, "id", CELL_COUNT, layout.rows, 0);
    if (layout.box && layout.box->is_skewed)
        h5_put_reals(file, "points", "cell", layout.box->cell, layout.dim * layout.dim);
    else if (layout.box)
        h5_put_reals(file, "points", "box", layout.box->periods, layout.dim);
    return !failure->status;
}

bool point_writer_open(PointWriter *writer, const char *path, PointLayout layout, OutputRules rules,
                       int threads, Failure *failure) {
    *writer = (PointWriter){.dim = layout.dim, .has_ids = layout.has_ids, .team.threads = threads};
    bool csv = has_suffix(path, ".csv") || strcmp(path, "-") == 0;
    const char *dot = strrchr(path, '.');
    if (dot && is_one_of(dot, ".npy .tsv .gz .xyz .tsp .mat .nc .json"))
        return FAIL_INPUT(
            failure, "cannot write %s: the formats are .h5, .csv and PBBS (.pbbs, .txt or .in)",
            path);
    if (!csv && !(dot && is_one_of(dot, ".pbbs .in .txt")))
        return open_hdf5(writer, path, layout, rules, failure);
    if (!(writer->text = output_open_stream(&writer->output, path, rules, failure)))
        return false;
    writer->separator = csv ? ',' : ' ';
    writer->has_ids &= csv;
    if (!csv) {
        if (layout.has_ids)
            note("%s: PBBS text has no ids, so the points will go by their new row numbers", path);
        print(writer->text, "pbbs_sequencePoint%zud\n", layout.dim);
        return true;
    }
    for (size_t axis = 0; axis < layout.dim; axis++)
        if (layout.dim <= 3)
            print(writer->text, "%s%c", axis ? "," : "", "xyz"[axis]);
        else
            print(writer->text, "%sx%zu", axis ? "," : "", axis);
    print(writer->text, writer->has_ids ? ",id\n" : "\n");
    return true;
}

typedef struct Formatting {
    const PointWriter *writer;
    const double *points;
    const uint64_t *ids;
    size_t line_bytes;
} Formatting;

static void format_range(void *job, size_t begin, size_t end) {
    const Formatting *lines = job;
    const PointWriter *writer = lines->writer;
    for (size_t i = begin; i < end; i++) {
        char *at = writer->lines + i * lines->line_bytes;
        for (size_t axis = 0; axis < writer->dim; axis++) {
            char real[REAL_BYTES];
            at = stpcpy(at, format_real(lines->points[i * writer->dim + axis], real));
            *at++ = writer->separator;
        }
        if (writer->has_ids)
            format_text(at, CELL_BYTES, "%" PRIu64 "\n", lines->ids[i]);
        else
            format_text(at - 1, 2, "\n");
    }
}

static bool add_text(PointWriter *writer, const Rows *rows, Failure *failure) {
    size_t line_bytes = (writer->dim + 1) * CELL_BYTES;
    if (!RESERVE(writer->lines, LINES_AT_ONCE * line_bytes))
        return FAIL_MEMORY(failure);
    for (size_t done = 0; done < rows->count; done += LINES_AT_ONCE) {
        size_t count = min_size(LINES_AT_ONCE, rows->count - done);
        Formatting lines = {writer, rows->points + done * writer->dim,
                            writer->has_ids ? rows->ids + done : NULL, line_bytes};
        parallel_for(&writer->team, count, GRAIN_SEARCH, format_range, &lines);
        for (size_t i = 0; i < count; i++)
            if (fputs(writer->lines + i * line_bytes, writer->text) < 0)
                return fail_write(writer->output.name, strerror(errno), failure);
    }
    return true;
}

bool point_writer_add(PointWriter *writer, const Rows *rows, Failure *failure) {
    if (writer->text)
        return add_text(writer, rows, failure);
    h5_put_rows(&writer->hdf5, "points", CELL_REAL, writer->written, rows->count, rows->points, 0);
    if (writer->has_ids)
        h5_put_rows(&writer->hdf5, "id", CELL_COUNT, writer->written, rows->count, rows->ids, 0);
    writer->written += rows->count;
    return !failure->status;
}

bool point_writer_close(PointWriter *writer, Failure *failure) {
    RELEASE(writer->lines);
    if (!writer->text)
        return h5_writer_close(&writer->hdf5) && !failure->status;
    return output_close_stream(&writer->output, writer->text, failure);
}
