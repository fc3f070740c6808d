/* The part of a space that uses its kernels: choosing them, and admitting points. */
#include "geometry/distance_kernel.h"

void space_init(Space *space, size_t dim, double power, const double *periods, Isa isa) {
    *space = (Space){.dim = dim, .power = power, .kernels = ISA_PICK(isa, distance_kernels)};
    space->norm = power == 2     ? NORM_L2
                  : power == 1   ? NORM_L1
                  : isinf(power) ? NORM_MAX
                                 : NORM_POWER;
    space->l1_share = pow((double)dim, 1 / power - 1);
    space->l2_share = min_real(1, pow((double)dim, 1 / power - 0.5));
    for (size_t axis = 0; axis < dim; axis++) {
        bool closed = periods && periods[axis] > 0;
        space->half[axis] = closed ? periods[axis] / 2 : INFINITY;
        space->periodic |= closed;
    }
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
