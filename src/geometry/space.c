#include "geometry/space.h"

#include "geometry/distance_kernel.h"

void space_init(Space *space, size_t dim, double power, const double *periods, Isa isa) {
    *space = (Space){.dim = dim, .power = power, .kernels = ISA_PICK(isa, distance_kernels)};
    space->norm = power == 2     ? NORM_L2
                  : power == 1   ? NORM_L1
                  : isinf(power) ? NORM_MAX
                                 : NORM_POWER;
    for (size_t axis = 0; axis < dim; axis++) {
        bool closed = periods && periods[axis] > 0;
        space->half[axis] = closed ? periods[axis] / 2 : INFINITY;
        space->periodic |= closed;
    }
}

Space space_of_cubes(const Space *space) {
    Space cubes = *space;
    cubes.norm = NORM_MAX;
    cubes.power = INFINITY;
    return cubes;
}

static double central_image(double value, double half) {
    if (value >= -half && value < half)
        return value;
    if (value >= half && value <= 2 * half)
        return value - 2 * half;
    double image = remainder(value, 2 * half) + 0.0;
    return image == half ? -half : image;
}

size_t space_admit(const Space *space, const double *from, size_t count, double *to) {
    if (!space->kernels->admit(from, count * space->dim, to)) {
        size_t bad = 0;
        while (coordinate_in_range(from[bad]))
            bad++;
        return bad / space->dim;
    }
    if (space->periodic && to)
        for (size_t i = 0; i < count; i++)
            for (size_t axis = 0; axis < space->dim; axis++, to++)
                *to = central_image(*to, space->half[axis]);
    return count;
}

/* Powers that could overflow or underflow are taken relative to the widest gap. The result is
 * never below that gap, which is what the kernels filter by. */
static double power_distance(const Space *space, const double *gaps, double widest) {
    if (widest == 0)
        return 0;
    double unit = fabs(log2(widest)) * space->power < 900 ? 1 : widest;
    double sum = 0;
    for (size_t axis = 0; axis < space->dim; axis++)
        sum += pow(gaps[axis] / unit, space->power);
    return max_real(widest, unit * pow(sum, 1 / space->power));
}

double space_key_of_gaps(const Space *space, const double *gaps) {
    double total = 0;
    for (size_t axis = 0; axis < space->dim; axis++)
        total = space->norm == NORM_L2   ? total + gaps[axis] * gaps[axis]
                : space->norm == NORM_L1 ? total + gaps[axis]
                                         : max_real(total, gaps[axis]);
    return space->norm == NORM_POWER ? power_distance(space, gaps, total) : total;
}

double space_any_key(const Space *space, const double *x, const double *y) {
    double gaps[MAX_DIM];
    for (size_t axis = 0; axis < space->dim; axis++)
        gaps[axis] = axis_gap(x[axis], y[axis], space->half[axis]);
    return space_key_of_gaps(space, gaps);
}
