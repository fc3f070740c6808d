/* How the values of a longitude or a latitude are to be read: their unit, and their notation.
 *
 * The unit is the user's, else the one that the file states, else the one in the column's name,
 * else degrees. A reader gives values in that unit, and a Source converts them. */
#pragma once

#include "input/text/number.h"
#include "input/units.h"

typedef enum AngleRole { ANGLE_NONE, ANGLE_LONGITUDE, ANGLE_LATITUDE } AngleRole;

typedef struct AngleColumn {
    AngleRole role;
    char unit[UNIT_BYTES]; /* "" if nothing says what it is */
    double degrees;        /* in that unit; 1 if there is none */
    double first_field;    /* the degrees in the first field of 12:30:45; 0 if that is in doubt */
} AngleColumn;

typedef struct AngleClues {
    const char *where;
    const char *option; /* the user's list of units, or NULL */
    const char *option_name;
    const char *names[2]; /* of the longitude and the latitude; each may be "" */
    const char *stated[2];
    bool converts; /* so a unit that is in doubt is an error */
} AngleClues;

/* Fills in the longitude's and the latitude's. */
bool resolve_angles(const AngleClues *clues, AngleColumn columns[2], Failure *failure);

/* Reads a cell that is no plain number. Returns what is wrong with it, or NULL. */
const char *parse_angle(const AngleColumn *column, Span cell, char mark, double *value);
/* For a column with such cells: says so if only custom makes them hours. */
void note_sexagesimal(const AngleColumn *column, const char *where, const char *name);
