#include "geometry/lanes.h"

uint32_t lanes_near_in_cell(const Space *space, const double *lanes, size_t count,
                            const double *box, const double *point, double bound, double *keys) {
    double shift[3];
    if (!box || !cell_common_shift(&space->cell, box, box + space->width, point, shift)) {
        for (size_t lane = 0; lane < count; lane++) {
            double other[3];
            lane_load(lanes, lane, other, space->dim);
            keys[lane] = cell_key(&space->cell, other, point);
        }
    } else if (shift[0] == 0 && shift[1] == 0 && shift[2] == 0) {
        return space->kernels->near_point(space, lanes, count, point, bound, keys);
    } else {
        for (size_t lane = 0; lane < count; lane++) {
            double sum = 0;
            for (size_t axis = 0; axis < space->dim; axis++) {
                double gap = lanes[axis * LANES + lane] - point[axis] - shift[axis];
                sum += gap * gap;
            }
            keys[lane] = max_real(sum, LEAST_IMAGE_KEY);
        }
    }
    uint32_t near = 0;
    for (size_t lane = 0; lane < count; lane++)
        near |= (uint32_t)(keys[lane] <= bound) << lane;
    return near;
}

/* Powers are slow, so they are taken only for a box that is farther off than it is wide. The
 * kernels' bound is short by a share of the distance, which for a nearer box is a few of its
 * points. */
uint32_t lanes_near_by_power(const Space *space, const double *lanes, uint32_t near,
                             const double *box, const double *bounds) {
    const double *highs = box + space->width;
    double side = 0;
    for (size_t axis = 0; axis < space->dim; axis++)
        side = max_real(side, highs[axis] - box[axis]);
    for (uint32_t left = near; left; left &= left - 1) {
        unsigned lane = lowest_bit(left);
        if (bounds[lane] <= 2 * side || isinf(bounds[lane]))
            continue;
        double sum = 0;
        for (size_t axis = 0; axis < space->dim; axis++) {
            double x = lanes[axis * LANES + lane];
            double gap = x < box[axis] || x > highs[axis]
                             ? min_real(axis_gap(x, box[axis], space->half[axis]),
                                        axis_gap(x, highs[axis], space->half[axis]))
                             : 0;
            sum += gap > 0 ? pow(gap / bounds[lane] * (1 - 1e-12), space->power) : 0;
        }
        near ^= (uint32_t)(sum > 1) << lane;
    }
    return near;
}

/* One gap must be the same for the whole box, and so wide that the others add nothing to its power.
 */
uint32_t lanes_tied_by_power(const Space *space, const double *lanes, uint32_t active,
                             const double *box, const double *bounds) {
    uint32_t tied = 0;
    for (; active; active &= active - 1) {
        unsigned lane = lowest_bit(active);
        double gaps[MAX_DIM];
        double widest = 0;
        double varying = 0;
        for (size_t axis = 0; axis < space->dim; axis++) {
            double x = lanes[axis * LANES + lane];
            double below = x - box[axis];
            double above = x - box[space->width + axis];
            gaps[axis] = min_real(max_real(fabs(below), fabs(above)), space->half[axis]);
            if (below == above && isinf(space->half[axis]))
                widest = max_real(widest, gaps[axis]);
            else
                varying = max_real(varying, gaps[axis]);
        }
        if (varying < widest && pow(varying / widest, space->power) < 0x1p-62 &&
            space_key_of_gaps(space, gaps) >= bounds[lane])
            tied |= 1U << lane;
    }
    return tied;
}
