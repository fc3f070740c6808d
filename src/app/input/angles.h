/* Knows columns of longitude and latitude by their names. */
#pragma once

#include "util/names.h"

bool is_longitude_name(const char *name);
bool is_latitude_name(const char *name);

typedef enum AngleMatch { ANGLES_ABSENT, ANGLES_FOUND, ANGLES_AMBIGUOUS } AngleMatch;

/* Looks among the names that `usable` marks, or with NULL all. `found` gets the longitude's index,
 * then the latitude's. */
AngleMatch find_angles(const Names *names, const bool *usable, size_t found[2]);
