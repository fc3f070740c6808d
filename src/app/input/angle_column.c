#include "input/angle_column.h"

#include "input/angles.h"
#include "input/text/sexagesimal.h"

#include <math.h>
#include <string.h>

static const char UNITS[] =
    "deg, rad, hourangle, arcmin, arcsec or mas, with any factor as in \"0.1 deg\"";

static bool take_users_units(const AngleClues *clues, AngleColumn columns[2], Failure *failure) {
    Names words = {0};
    bool ok = names_split(&words, clues->option, ",", failure) && words.count && words.count <= 2;
    for (size_t side = 0; ok && side < 2; side++) {
        const char *word = words.items[side % words.count];
        double degrees = parse_angle_unit(word).degrees;
        /* No latitude is in hours. */
        format_text(columns[side].unit, UNIT_BYTES, "%s", side && degrees == 15 ? "deg" : word);
        ok = degrees != 0;
    }
    names_free(&words);
    return ok || FAIL_INPUT(failure, "%s takes one unit or two, of %s, not \"%s\"",
                            clues->option_name, UNITS, clues->option);
}

/* The H of RA_H may be a band. It is hours beside DEC_D or dec_deg, and none beside DEC_H. */
static bool take_files_units(const AngleClues *clues, AngleColumn columns[2], Failure *failure) {
    bool may_be_hours[2] = {false, false};
    for (size_t side = 0; side < 2; side++)
        if (parse_angle_unit(clues->stated[side]).is_stated)
            format_text(columns[side].unit, UNIT_BYTES, "%s", clues->stated[side]);
        else
            find_unit_in_name(clues->names[side], columns[side].unit, &may_be_hours[side]);
    if (!may_be_hours[0] || may_be_hours[1])
        return true;
    if (has_name_part(clues->names[1], "d deg degree degrees")) {
        format_text(columns[0].unit, UNIT_BYTES, "hours");
        return true;
    }
    return !clues->converts ||
           FAIL_INPUT(failure,
                      "%s: the name \"%s\" may mean hours, or something else, such as a band; add "
                      "%s hourangle or %s deg",
                      clues->where, clues->names[0], clues->option_name, clues->option_name);
}

bool resolve_angles(const AngleClues *clues, AngleColumn columns[2], Failure *failure) {
    columns[0] = (AngleColumn){.role = ANGLE_LONGITUDE};
    columns[1] = (AngleColumn){.role = ANGLE_LATITUDE};
    if (!(clues->option ? take_users_units : take_files_units)(clues, columns, failure))
        return false;
    for (size_t side = 0; side < 2; side++) {
        AngleColumn *column = &columns[side];
        const char *name = clues->names[side];
        double degrees = parse_angle_unit(column->unit).degrees;
        if (*column->unit && degrees == 0 && clues->converts)
            return FAIL_INPUT(
                failure,
                "%s: the %s%s%s is in \"%s\", which is no unit of angle that nearpair "
                "knows; choose other --columns, or give the unit with %s: %s",
                clues->where, side ? "latitude" : "longitude", *name ? " " : "", name, column->unit,
                clues->option_name, UNITS);
        column->degrees = degrees != 0 ? degrees : 1;
        if (*column->unit)
            column->first_field = fabs(degrees) == 1 || degrees == 15 ? degrees : 0;
        else if (!side && is_right_ascension_name(name))
            column->first_field = 15;
        else
            column->first_field = side || is_longitude_name(name);
    }
    return true;
}

const char *parse_angle(const AngleColumn *column, Span cell, char mark, double *value) {
    Sexagesimal angle;
    if (!parse_sexagesimal(cell, mark, &angle))
        return "is no angle such as 12.5, 12:30:45 or 12h30m45s; mend it, or choose other "
               "--columns";
    bool is_latitude = column->role == ANGLE_LATITUDE;
    if (angle.hemisphere ? (angle.hemisphere == 'N' || angle.hemisphere == 'S') != is_latitude
                         : is_latitude && angle.degrees == 15)
        return "belongs to the other angle; list the longitude and then the latitude with "
               "--columns";
    double degrees = angle.degrees != 0 ? angle.degrees : column->first_field;
    if (degrees == 0)
        return "may be in hours or in degrees; add --angle-unit hourangle or --angle-unit deg";
    if (degrees == 15 && fabs(angle.value) > 24)
        return "is past 24 hours; if the column is in degrees, add --angle-unit deg";
    *value = angle.value * (degrees / column->degrees);
    return NULL;
}

void note_sexagesimal(const AngleColumn *column, const char *where, const char *name) {
    if (!*column->unit && column->first_field == 15)
        note("%s: in \"%s\", a cell such as 12:30:45 is hours, minutes and seconds; with "
             "--angle-unit deg it is degrees",
             where, name);
}
