/* The mass, centre and radius of one group. Sums go in the order of its members, with compensation,
 * and are scaled so that they neither overflow nor underflow. */
#pragma once

#include "geometry/points.h"

typedef struct Members {
    const Points *points;
    const double *masses; /* NULL, or by item */
    const uint32_t *items;
    size_t count;
} Members;

typedef struct GroupShape {
    double mass, radius;
    bool is_wrapping;
} GroupShape;

/* `centre` gets the coordinates in the form in which points are given, without a label. A group
 * with no mass has the centre and the radius of equal masses. */
GroupShape measure_group(const Space *space, Members members, double *centre);
