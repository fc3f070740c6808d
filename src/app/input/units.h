/* The one place that knows units: those that files state for their columns, those in the names of
 * columns, and those that users type after a distance. */
#pragma once

#include "util/names.h"

enum { UNIT_BYTES = 48 };

typedef struct AngleUnit {
    bool is_stated; /* the text is more than a mark for "none" */
    double degrees; /* in one; 0 unless the whole text is understood */
} AngleUnit;

/* Takes the spellings of FITS, CDS, astropy and NetCDF, with a factor as in "10**-1 deg". */
AngleUnit parse_angle_unit(const char *text);

/* Copies the unit that a column's name states, as ra_rad and "ra [rad]" do, or "". A last word that
 * could be something else, as in RA_H, is none, and sets *may_be_hours. */
void find_unit_in_name(const char *name, char unit[UNIT_BYTES], bool *may_be_hours);
/* Whether the name could be read as stating a unit other than degrees. */
bool name_speaks_of_unit(const char *name);

/* Whether both units are stated, and are known to differ. */
bool units_differ(const char *one, const char *other);

/* As find_unit_in_name, for a length along a great circle, which may also be in m or km. */
void find_arc_unit_in_name(const char *name, char unit[UNIT_BYTES]);
/* One of that unit, where `degree` make a degree; 0 unless it is an angle, m or km. */
double arc_in_unit(const char *unit, double degree);

/* Converts a length along a great circle to the unit of which `degree` make a degree. False if
 * `unit` is none of mas, arcsec, arcmin, deg, m and km. */
bool convert_arc(double length, const char *unit, double degree, double *converted);
