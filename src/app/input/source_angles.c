#include "input/source_angles.h"

#include "input/angles.h"
#include "input/columns.h"

/* The axes that are named as a longitude and a latitude. False if there is not just one of each. */
static bool find_angle_axes(const Reader *reader, size_t axes[2]) {
    size_t counts[2] = {0, 0};
    for (size_t axis = 0; axis < reader->dim; axis++) {
        const char *name = reader_axis_name(reader, axis);
        size_t side = !is_longitude_name(name);
        if (!side || is_latitude_name(name)) {
            axes[side] = axis;
            counts[side]++;
        }
    }
    bool is_alphabet = names_find(&reader->columns, "beta") != SIZE_MAX ||
                       names_find(&reader->columns, "gamma") != SIZE_MAX;
    return counts[0] == 1 && counts[1] == 1 &&
           !(is_alphabet && is_doubtful_angle_name(reader_axis_name(reader, axes[0])));
}

bool reader_resolve_angles(Reader *reader, const Selector *selector, const char *name,
                           Failure *failure) {
    size_t axes[2] = {0, 1};
    AngleClues clues = {.where = name,
                        .option = selector->angle_unit,
                        .option_name =
                            selector->is_second_set ? "--against-angle-unit" : "--angle-unit",
                        .converts = selector->sphere || selector->in_degrees};
    if (!reader->dim)
        return true;
    if (!selector->sphere && !find_angle_axes(reader, axes)) {
        if (!clues.option || reader->dim != 2)
            return true;
        axes[0] = 0;
        axes[1] = 1;
    }
    for (size_t side = 0; side < 2; side++) {
        clues.names[side] = reader_axis_name(reader, axes[side]);
        clues.stated[side] = reader->units[axes[side]];
    }
    AngleColumn columns[2];
    if (!resolve_angles(&clues, columns, failure))
        return false;
    for (size_t side = 0; side < 2; side++) {
        const AngleColumn *column = &columns[side];
        reader->angles[axes[side]] = *column;
        if (clues.converts && !clues.option && column->degrees != 1)
            note("%s: the %s%s%s is in %s, and is converted to degrees", name,
                 side ? "latitude" : "longitude", *clues.names[side] ? " " : "", clues.names[side],
                 column->unit);
        if (reader->sexagesimal_axes >> axes[side] & 1)
            note_sexagesimal(column, name, clues.names[side]);
    }
    return true;
}

void convert_angles(const Reader *reader, const Rows *rows) {
    for (size_t axis = 0; axis < reader->dim; axis++) {
        const AngleColumn *column = &reader->angles[axis];
        for (size_t i = 0; column->role && column->degrees != 1 && i < rows->count; i++) {
            double *angle = &rows->points[i * reader->dim + axis];
            *angle = isnan(*angle) ? *angle : *angle * column->degrees;
            /* A pole in radians may have been rounded past 90 degrees. */
            if (column->role == ANGLE_LATITUDE && fabs(*angle) > 90 && fabs(*angle) < 90.00001)
                *angle = copysign(90, *angle);
        }
    }
}

bool could_be_radians(const Reader *reader, const Rows *rows) {
    if (*reader->angles[0].unit || *reader->angles[1].unit || reader->sexagesimal_axes)
        return false;
    for (const double *point = rows->points; point < rows->points + rows->count * reader->dim;
         point += reader->dim)
        if (fabs(point[0]) > 2 * M_PI || fabs(point[1]) > M_PI / 2)
            return false;
    return true;
}

void warn_of_flat_angles(const Reader *reader, const Selector *selector, const char *name) {
    size_t found[2];
    if (find_angle_axes(reader, found))
        warn("%s: \"%s\" and \"%s\" look like angles on a sphere, but are measured as if flat; "
             "--metric sphere or --metric earth measures great circles",
             name, reader_axis_name(reader, found[0]), reader_axis_name(reader, found[1]));
    else if (!selector->columns && reader->dim && !is_same_axis(reader_axis_name(reader, 0), "x") &&
             find_angles(&reader->columns, NULL, found) >= ANGLES_FOUND &&
             !is_doubtful_angle_name(reader->columns.items[found[0]]))
        warn("%s: \"%s\" and \"%s\" look like the position, but other columns are measured; "
             "--metric sphere or --metric earth measures those two",
             name, reader->columns.items[found[0]], reader->columns.items[found[1]]);
    if (selector->angle_unit)
        warn("--angle-unit converts nothing without --metric sphere or --metric earth");
}
