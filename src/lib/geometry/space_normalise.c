/* The part of a space that uses its kernels: choosing them, and normalising points. */
#include "geometry/hit_kernel.h"
#include "geometry/sphere.h"

#include <string.h>

static void set_periods(Space *space, const double *periods) {
    for (size_t axis = 0; axis < space->dim; axis++) {
        bool closed = periods && periods[axis] > 0;
        space->half[axis] = closed ? periods[axis] / 2 : INFINITY;
        space->periodic |= closed;
    }
}

void space_init(Space *space, size_t dim, double power, const double *periods, Isa isa) {
    *space = (Space){.dim = dim,
                     .width = dim,
                     .given_width = dim,
                     .power = power,
                     .kernels = ISA_PICK(isa, distance_kernels),
                     .hit_kernels = ISA_PICK(isa, hit_kernels)};
    space->norm = power == 2     ? NORM_L2
                  : power == 1   ? NORM_L1
                  : isinf(power) ? NORM_MAX
                                 : NORM_POWER;
    space->l1_share = pow((double)dim, 1 / power - 1);
    space->l2_share = min_real(1, pow((double)dim, 1 / power - 0.5));
    set_periods(space, periods);
}

bool space_add_cell(Space *space, const double *rows) {
    if (!cell_init(&space->cell, space->dim, rows))
        return false;
    double periods[3] = {0};
    size_t components = 0;
    for (size_t i = 0; i < space->dim * space->dim; i++) {
        components += rows[i] != 0;
        periods[i % space->dim] += fabs(rows[i]);
    }
    if (components == space->cell.edges) {
        space->cell.edges = 0;
        set_periods(space, periods);
    }
    return true;
}

void space_add_sphere(Space *space, double degree) {
    space->degree = degree;
    space->dim = space->width = 3;
    set_periods(space, NULL);
}

void space_add_labels(Space *space) {
    space->labelled = true;
    space->width++;
    space->given_width++;
}

static double central_image(double value, double half) {
    if (value >= -half && value < half)
        return value;
    if (value >= half && value <= 2 * half)
        return value - 2 * half;
    double image = remainder(value, 2 * half) + 0.0;
    return image == half ? -half : image;
}

static size_t normalise_angles(const Space *space, const double *from, size_t count, double *to) {
    for (size_t i = 0; i < count; i++, from += space->given_width) {
        if (fabs(from[1]) > 90)
            return i;
        if (to)
            sphere_vector(from[0], from[1], to + i * space->width);
        if (to && space->labelled)
            to[i * space->width + 3] = from[2] + 0.0;
    }
    return count;
}

static size_t count_unit_vectors(const Space *space, const double *x, size_t count) {
    for (size_t i = 0; i < count; i++, x += space->width)
        if (fabs(x[0] * x[0] + x[1] * x[1] + x[2] * x[2] - 1) > 1e-6)
            return i;
    return count;
}

size_t space_normalise(const Space *space, const double *from, size_t count, double *to) {
    size_t values = count * space->given_width;
    if (!space->kernels->copy_in_range(from, values, space_takes_angles(space) ? NULL : to)) {
        size_t bad = 0;
        while (coordinate_in_range(from[bad]))
            bad++;
        return bad / space->given_width;
    }
    if (space->degree > 0)
        return space_takes_angles(space) ? normalise_angles(space, from, count, to)
                                         : count_unit_vectors(space, from, count);
    if (space->cell.edges && to)
        cell_wrap(&space->cell, to, count, space->width);
    for (size_t i = 0; space->periodic && to && i < count; i++, to += space->width)
        for (size_t axis = 0; axis < space->dim; axis++)
            to[axis] = central_image(to[axis], space->half[axis]);
    return count;
}

void space_export(const Space *space, const double *point, double *to) {
    memcpy(to, point + space->width - space->given_width, space->given_width * sizeof *to);
    if (space_takes_angles(space))
        sphere_angles(point, to);
}
