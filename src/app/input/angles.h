/* Knows columns of longitude and latitude by their names. */
#pragma once

#include "util/names.h"

/* Neither is true of a column such as ra_error, which only says something about an angle. */
bool is_longitude_name(const char *name);
bool is_latitude_name(const char *name);
/* Whether the name of an angle has other common meanings, as alpha and long do. */
bool is_doubtful_angle_name(const char *name);
/* Whether a longitude of this name is by custom written in hours, minutes and seconds. */
bool is_right_ascension_name(const char *name);

/* "equatorial", "galactic", "ecliptic" or NULL, going by the name of a longitude. */
const char *sky_system(const char *name);

typedef enum AngleMatch {
    ANGLES_ABSENT,
    ANGLES_AMBIGUOUS,
    ANGLES_FOUND,
    ANGLES_USUAL /* found, under names such as ra and dec with nothing added */
} AngleMatch;

/* Looks among the names that `usable` marks, or with NULL all. `found` gets the longitude's index,
 * then the latitude's. */
AngleMatch find_angles(const Names *names, const bool *usable, size_t found[2]);
