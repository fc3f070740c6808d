#include "output/point_writer.h"

#include "base/array.h"
#include "input/angles.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <string.h>

enum { POINTS_VERSION = 1, CELL_BYTES = 26, LINES_AT_ONCE = 1 << 14 };

PointLayout source_layout(const Source *source, uint64_t rows) {
    const Reader *reader = source->reader;
    const Selector *selector = &source->selector;
    return (PointLayout){.dim = source->dim - extra_columns(selector),
                         .rows = rows,
                         .has_ids = selector->ids,
                         .box = reader->no_box ? NULL : &reader->box,
                         .reader = reader->coordinates ? reader : NULL,
                         .in_degrees = selector->sphere || selector->in_degrees};
}

static bool writes_csv(const char *path) {
    return has_suffix(path, ".csv") || strcmp(path, "-") == 0;
}

bool writes_hdf5_points(const char *path) {
    const char *dot = strrchr(path, '.');
    return !writes_csv(path) && !(dot && is_one_of(dot, ".pbbs .in .txt"));
}

static const char *given_name(const PointLayout *layout, size_t axis) {
    return layout->reader ? reader_axis_name(layout->reader, axis) : "";
}

/* The axis that has the role, or the dimension. */
static size_t angle_axis(const PointLayout *layout, AngleRole role) {
    size_t axis = 0;
    while (axis < layout->dim && !(layout->reader && layout->reader->angles[axis].role == role))
        axis++;
    return axis;
}

static const char *written_unit(const PointLayout *layout, size_t axis) {
    const AngleColumn *angle = &layout->reader->angles[axis];
    return !angle->role ? layout->reader->units[axis] : layout->in_degrees ? "deg" : angle->unit;
}

/* The names of angles say which is which, so they are always stored. */
static void store_names(H5Writer *file, const PointLayout *layout) {
    Names names = {0};
    Names units = {0};
    bool has_units = false;
    bool ok = layout->reader;
    for (size_t axis = 0; ok && axis < layout->dim; axis++) {
        ok = names_add(&names, file->failure, "%s", given_name(layout, axis)) &&
             names_add(&units, file->failure, "%s", written_unit(layout, axis));
        has_units |= ok && *units.items[axis];
    }
    if (ok && *names.items[0] &&
        (layout->keeps_names ||
         is_longitude_name(given_name(layout, angle_axis(layout, ANGLE_LONGITUDE) % layout->dim))))
        h5_put_texts(file, "points", "columns", &names);
    if (ok && has_units)
        h5_put_texts(file, "points", "units", &units);
    names_free(&names);
    names_free(&units);
}

static void print_header(FILE *text, const PointLayout *layout, bool has_ids) {
    for (size_t axis = 0; axis < layout->dim; axis++) {
        const char *name = given_name(layout, axis);
        print(text, "%s", axis ? "," : "");
        if (!layout->keeps_names || !*name) {
            if (layout->dim <= 3)
                print(text, "%c", "xyz"[axis]);
            else
                print(text, "x%zu", axis);
            continue;
        }
        /* The values are degrees now, whatever unit the name speaks of. */
        const AngleColumn *angle = &layout->reader->angles[axis];
        char renamed[300];
        format_text(renamed, sizeof renamed, "%s [deg]", name);
        name = angle->role && layout->in_degrees && name_speaks_of_unit(name) ? renamed : name;
        if (isalpha((unsigned char)*name) && !strpbrk(name, ",\"\r\n"))
            print(text, "%s", name);
        else
            print_csv_string(text, name);
    }
    print(text, has_ids ? ",id\n" : "\n");
}

static void tell_of_dropped_names(const char *path, const PointLayout *layout, bool csv) {
    size_t longitude = angle_axis(layout, ANGLE_LONGITUDE);
    size_t latitude = angle_axis(layout, ANGLE_LATITUDE);
    if (latitude < layout->dim && *given_name(layout, latitude) && !(csv && layout->keeps_names))
        note("%s drops the names \"%s\" and \"%s\", so on a sphere read it with --columns %zu,%zu; "
             "`convert --keep-names` keeps them in a CSV",
             path, given_name(layout, longitude), given_name(layout, latitude), longitude,
             latitude);
    else if (layout->keeps_names && !(csv && *given_name(layout, 0)))
        warn("--keep-names has no effect: %s", csv ? "the input has no names" : "PBBS has none");
    for (size_t axis = 0; layout->reader && latitude == layout->dim && axis < layout->dim; axis++) {
        const char *unit = layout->reader->units[axis];
        double degrees = parse_angle_unit(unit).degrees;
        char word[2 * UNIT_BYTES];
        if (layout->dim == 2 && degrees != 0 && degrees != 1)
            note(
                "%s drops the unit \"%s\", so on a sphere read it with --angle-unit %s; HDF5 keeps "
                "units",
                path, unit, shell_word(unit, word, sizeof word));
    }
}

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
    store_names(file, &layout);
    return !failure->status;
}

bool point_writer_open(PointWriter *writer, const char *path, PointLayout layout, OutputRules rules,
                       int threads, Failure *failure) {
    *writer = (PointWriter){.dim = layout.dim, .has_ids = layout.has_ids, .team.threads = threads};
    bool csv = writes_csv(path);
    const char *dot = strrchr(path, '.');
    if (dot && is_one_of(dot, ".npy .tsv .gz .xyz .tsp .mat .nc .json"))
        return FAIL_INPUT(
            failure, "cannot write %s: the formats are .h5, .csv and PBBS (.pbbs, .txt or .in)",
            path);
    if (writes_hdf5_points(path))
        return open_hdf5(writer, path, layout, rules, failure);
    if (!(writer->text = output_open_stream(&writer->output, path, rules, failure)))
        return false;
    writer->separator = csv ? ',' : ' ';
    writer->has_ids &= csv;
    tell_of_dropped_names(path, &layout, csv);
    if (!csv) {
        if (layout.has_ids)
            note("%s: PBBS text has no ids, so the points will go by their new row numbers", path);
        print(writer->text, "pbbs_sequencePoint%zud\n", layout.dim);
        return true;
    }
    print_header(writer->text, &layout, writer->has_ids);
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
