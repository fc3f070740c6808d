/* Points with their ids, as they pass from one part of the program to the next. */
#pragma once

#include "geometry/space.h"

#define UNKNOWN_COUNT UINT64_MAX

typedef struct Rows {
    size_t count;
    double *points;
    uint64_t *ids;
} Rows;
