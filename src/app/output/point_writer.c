#include "output/point_writer.h"

#include "base/array.h"
#include "input/angles.h"

#include <ctype.h>
#include <string.h>

enum { POINTS_VERSION = 1 };

PointLayout source_layout(const Source *source, uint64_t rows) {
    const Reader *reader = source->reader;
    const Selector *selector = &source->selector;
    return (PointLayout){.dim = source_axes(source),
                         .rows = rows,
                         .has_ids = selector->ids,
                         .box = reader->no_box ? NULL : &reader->box,
                         .reader = reader->dim ? reader : NULL,
                         .in_degrees = selector->sphere || selector->in_degrees};
}

static bool writes_csv(const char *path) {
    return has_suffix(path, ".csv") || strcmp(path, "-") == 0;
}

bool can_write_points(const char *path) {
    return !is_one_of(suffix_of(path), ".tsv .xyz .tsp .mat .nc " NEVER_TEXT);
}

bool writes_hdf5_points(const char *path) {
    return !writes_csv(path) && !is_one_of(suffix_of(path), ".pbbs .in .txt");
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

/* Such as b,l: without their names, a sphere would take them in the order in which they stand. */
static bool may_be_angles(const PointLayout *layout) {
    if (layout->dim != 2)
        return false;
    const char *first = given_name(layout, 0);
    const char *second = given_name(layout, 1);
    return (is_one_of(first, "b") && is_one_of(second, "l")) ||
           (is_latitude_name(first) && !is_doubtful_angle_name(first)) ||
           (is_longitude_name(second) && !is_doubtful_angle_name(second));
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
        (layout->keeps_names || may_be_angles(layout) ||
         is_longitude_name(given_name(layout, angle_axis(layout, ANGLE_LONGITUDE) % layout->dim))))
        h5_put_texts(file, "points", "columns", &names);
    if (ok && has_units)
        h5_put_texts(file, "points", "units", &units);
    names_free(&names);
    names_free(&units);
}

static void print_header(FILE *text, const PointLayout *layout, bool has_ids) {
    CsvRow row = {.stream = text};
    for (size_t axis = 0; axis < layout->dim; axis++) {
        const char *name = given_name(layout, axis);
        if (!layout->keeps_names || !*name) {
            char plain[8];
            if (layout->dim <= 3)
                format_text(plain, sizeof plain, "%c", "xyz"[axis]);
            else
                format_text(plain, sizeof plain, "x%zu", axis);
            csv_words(&row, plain);
            continue;
        }
        /* The values are degrees now, whatever unit the name speaks of. */
        const AngleColumn *angle = &layout->reader->angles[axis];
        char renamed[300];
        format_text(renamed, sizeof renamed, "%s [deg]", name);
        name = angle->role && layout->in_degrees && name_speaks_of_unit(name) ? renamed : name;
        if (isalpha((unsigned char)*name) && !strpbrk(name, ",\"\r\n"))
            csv_words(&row, name);
        else
            csv_text(&row, name);
    }
    if (has_ids)
        csv_words(&row, "id");
    csv_end(&row);
}

static void tell_of_dropped_names(const char *path, const PointLayout *layout, bool csv) {
    size_t longitude = angle_axis(layout, ANGLE_LONGITUDE);
    size_t latitude = angle_axis(layout, ANGLE_LATITUDE);
    if (latitude == layout->dim && may_be_angles(layout)) {
        longitude = 1;
        latitude = 0;
    }
    bool are_numbers = csv && layout->keeps_names;
    for (size_t axis = 0; axis < layout->dim; axis++)
        are_numbers &= isdigit((unsigned char)*given_name(layout, axis)) != 0;
    if (are_numbers)
        note("the names in %s look like numbers, so read it with --header yes", path);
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
    *writer = (PointWriter){.dim = layout.dim, .has_ids = layout.has_ids};
    bool csv = writes_csv(path);
    if (!can_write_points(path))
        return FAIL_INPUT(
            failure, "cannot write %s: the formats are .h5, .csv and PBBS (.pbbs, .txt or .in)",
            path);
    if (writes_hdf5_points(path))
        return open_hdf5(writer, path, layout, rules, failure);
    if (!(writer->text = output_open_stream(&writer->output, path, rules, failure)))
        return false;
    writer->csv = (CsvWriter){.streams = {writer->text},
                              .names = {writer->output.name},
                              .separator = csv ? ',' : ' ',
                              .team.threads = threads};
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

bool point_writer_add(PointWriter *writer, const Rows *rows, Failure *failure) {
    const Column columns[] = {
        {.name = "points", .type = CELL_REAL, .cells = rows->points, .width = writer->dim},
        {.name = writer->has_ids ? "id" : NULL, .type = CELL_COUNT, .cells = rows->ids},
        {0}};
    if (writer->text)
        return csv_put_rows(&writer->csv, columns, 0, rows->count, failure);
    h5_put_rows(&writer->hdf5, "points", CELL_REAL, writer->written, rows->count, rows->points, 0);
    if (writer->has_ids)
        h5_put_rows(&writer->hdf5, "id", CELL_COUNT, writer->written, rows->count, rows->ids, 0);
    writer->written += rows->count;
    return !failure->status;
}

bool point_writer_close(PointWriter *writer, Failure *failure) {
    RELEASE(writer->csv.text);
    if (!writer->text)
        return h5_writer_close(&writer->hdf5) && !failure->status;
    return output_close_stream(&writer->output, writer->text, failure);
}
