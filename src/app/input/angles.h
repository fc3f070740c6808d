/* Knows columns of longitude and latitude by their names, and the units of angles. */
#pragma once

#include "util/names.h"

bool is_longitude_name(const char *name);
bool is_latitude_name(const char *name);

/* "equatorial", "galactic", "ecliptic" or NULL, going by the name of a longitude. */
const char *sky_system(const char *name);

/* The degrees in the unit that is a word of the text, or 0 if none is. */
double degrees_in(const char *text);

typedef enum AngleMatch { ANGLES_ABSENT, ANGLES_FOUND, ANGLES_AMBIGUOUS } AngleMatch;

/* Looks among the names that `usable` marks, or with NULL all. `found` gets the longitude's index,
 * then the latitude's. */
AngleMatch find_angles(const Names *names, const bool *usable, size_t found[2]);
