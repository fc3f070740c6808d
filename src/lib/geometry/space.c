#include "geometry/space.h"

#include "geometry/power.h"

Space space_of_cubes(const Space *space) {
    Space cubes = *space;
    cubes.norm = NORM_MAX;
    cubes.power = INFINITY;
    return cubes;
}

double space_key_of_gaps(const Space *space, const double *gaps) {
    if (space->norm == NORM_POWER)
        return power_distance(gaps, space->dim, space->power);
    double total = 0;
    for (size_t axis = 0; axis < space->dim; axis++)
        total = space->norm == NORM_L2   ? total + gaps[axis] * gaps[axis]
                : space->norm == NORM_L1 ? total + gaps[axis]
                                         : max_real(total, gaps[axis]);
    return total;
}

double space_any_key(const Space *space, const double *x, const double *y) {
    double gaps[MAX_DIM];
    for (size_t axis = 0; axis < space->dim; axis++)
        gaps[axis] = axis_gap(x[axis], y[axis], space->half[axis]);
    return space_key_of_gaps(space, gaps);
}
