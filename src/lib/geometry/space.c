#include "geometry/space.h"

#include "geometry/power.h"

#include <string.h>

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
    if (space->cell.edges)
        return cell_key(&space->cell, x, y);
    double gaps[MAX_DIM];
    for (size_t axis = 0; axis < space->dim; axis++)
        gaps[axis] = axis_gap(x[axis], y[axis], space->half[axis]);
    return space_key_of_gaps(space, gaps);
}

bool space_boxes_within(const Space *space, const double *one, const double *other, double limit) {
    double gaps[MAX_DIM];
    double reach = space_reach(space, limit);
    bool are_points = true;
    for (size_t axis = 0; axis < space->dim; axis++) {
        const double lows[2] = {one[axis], other[axis]};
        const double highs[2] = {one[space->width + axis], other[space->width + axis]};
        double half = space->half[axis];
        double seam = (half - max_real(lows[0], lows[1])) + (min_real(highs[0], highs[1]) + half);
        gaps[axis] = min_real(max_real(highs[0] - lows[1], highs[1] - lows[0]),
                              min_real(seam, half * (1 + 0x1p-48)));
        if (gaps[axis] > reach && !space->cell.edges)
            return false;
        are_points &= lows[0] == highs[0] && lows[1] == highs[1];
    }
    if (are_points)
        return space_any_key(space, one, other) <= limit;
    if (space->cell.edges)
        return cell_boxes_within(&space->cell, one, other, space->width, limit);
    return space_key_of_gaps(space, gaps) * (space->norm == NORM_POWER ? 1 + 1e-12 : 1) <= limit;
}

KeyRange space_box_keys(const Space *space, const double *one, const double *other) {
    double nearest[MAX_DIM];
    double farthest[MAX_DIM];
    for (size_t axis = 0; axis < space->dim; axis++) {
        const double lows[2] = {one[axis], other[axis]};
        const double highs[2] = {one[space->width + axis], other[space->width + axis]};
        double half = space->half[axis];
        double inner = max_real(max_real(lows[0] - highs[1], lows[1] - highs[0]), 0);
        double outer = max_real(highs[0] - lows[1], highs[1] - lows[0]);
        nearest[axis] = min_real(inner, (half - max_real(highs[0], highs[1])) +
                                            (min_real(lows[0], lows[1]) + half));
        farthest[axis] = min_real(outer, (half - max_real(lows[0], lows[1])) +
                                             (min_real(highs[0], highs[1]) + half));
    }
    double doubt = space->norm == NORM_POWER ? 1e-12 : 0;
    KeyRange range = {space_key_of_gaps(space, nearest) * (1 - doubt),
                      space_key_of_gaps(space, farthest) * (1 + doubt)};
    if (space->cell.edges && range.most >= space->cell.unique_key)
        range.least = 0;
    return range;
}

/* Numbers that are not negative have the order of their bits. */
double space_limit(const Space *space, double within) {
    if (space->norm != NORM_L2 || isinf(within))
        return within;
    if (space->degree == 0 && isnormal(within * within)) {
        double square = within * within * (1 + 0x1p-50);
        while (sqrt(square) > within)
            square = nextafter(square, 0);
        return square;
    }
    uint64_t bits = 0;
    double key;
    for (uint64_t bit = UINT64_C(1) << 62; bit; bit >>= 1) {
        memcpy(&key, &(uint64_t){bits | bit}, sizeof key);
        bits |= !isnan(key) && space_reported(space, key) <= within ? bit : 0;
    }
    memcpy(&key, &bits, sizeof key);
    return key;
}
