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
