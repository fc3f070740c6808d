#include "query/catalog.h"

#include "geometry/sphere.h"

#include <string.h>

/* Neumaier's sum. */
typedef struct Sum {
    double total, error;
} Sum;

static inline void add_to(Sum *sum, double value) {
    double total = sum->total + value;
    sum->error += fabs(sum->total) >= fabs(value) ? (sum->total - total) + value
                                                  : (value - total) + sum->total;
    sum->total = total;
}

static inline double sum_of(Sum sum) {
    return sum.total + sum.error;
}

/* From one point to the nearest image of another. */
static inline void find_offset(const Space *space, const double *from, const double *to,
                               double *offset) {
    for (size_t axis = 0; axis < space->dim; axis++) {
        double gap = to[axis] - from[axis];
        double half = space->half[axis];
        offset[axis] = gap > half ? gap - 2 * half : gap < -half ? gap + 2 * half : gap;
    }
    if (space->cell.edges)
        cell_shorten_gap(&space->cell, offset);
}

typedef struct Extent {
    double low[MAX_DIM], high[MAX_DIM];
} Extent;

/* Along each axis, or each edge of a cell, in halves of the period. */
static inline bool extends_round(const Space *space, Extent *extent, const double *offset) {
    bool is_wrapping = false;
    for (size_t i = 0; i < (space->cell.edges ? space->cell.edges : space->dim); i++) {
        double halves = space->cell.edges ? 0 : offset[i] / space->half[i];
        for (size_t axis = 0; space->cell.edges && axis < space->dim; axis++)
            halves += 2 * space->cell.dual[i][axis] * offset[axis];
        extent->low[i] = min_real(extent->low[i], halves);
        extent->high[i] = max_real(extent->high[i], halves);
        is_wrapping |= extent->high[i] - extent->low[i] >= 1;
    }
    return is_wrapping;
}

static inline double weight_of(const Members *members, size_t i, double heaviest) {
    return members->masses && heaviest > 0 ? members->masses[members->items[i]] / heaviest : 1;
}

/* The offset from the first member to the centre. On the sphere, that is above the centre of mass.
 */
static void find_centre(const Space *space, const Members *members, double heaviest, double weight,
                        double *mean, GroupShape *shape) {
    const double *first = point_at(members->points, members->items[0]);
    Sum sums[MAX_DIM];
    Extent extent;
    for (size_t axis = 0; axis < space->dim; axis++) {
        sums[axis] = (Sum){0};
        extent.low[axis] = extent.high[axis] = 0;
    }
    for (size_t i = 1; i < members->count; i++) {
        double offset[MAX_DIM];
        find_offset(space, first, point_at(members->points, members->items[i]), offset);
        for (size_t axis = 0; axis < space->dim; axis++)
            add_to(&sums[axis], weight_of(members, i, heaviest) * offset[axis]);
        if (space->periodic || space->cell.edges)
            shape->is_wrapping |= extends_round(space, &extent, offset);
    }
    double squares = 0;
    for (size_t axis = 0; axis < space->dim; axis++) {
        mean[axis] = sum_of(sums[axis]) / weight;
        squares += (first[axis] + mean[axis]) * (first[axis] + mean[axis]);
    }
    for (size_t axis = 0; space->degree > 0 && members->count > 1 && axis < space->dim; axis++)
        mean[axis] = squares > 0 ? (first[axis] + mean[axis]) / sqrt(squares) - first[axis] : 0;
}

GroupShape measure_group(const Space *space, Members members, double *centre) {
    double heaviest = 0;
    Sum mass = {0};
    for (size_t i = 0; members.masses && i < members.count; i++) {
        heaviest = max_real(heaviest, members.masses[members.items[i]]);
        add_to(&mass, members.masses[members.items[i]]);
    }
    GroupShape shape = {.mass = members.masses ? sum_of(mass) : (double)members.count};
    double weight = heaviest > 0 ? shape.mass / heaviest : (double)members.count;
    double mean[MAX_DIM];
    find_centre(space, &members, heaviest, weight, mean, &shape);
    const double *first = point_at(members.points, members.items[0]);
    Sum squares = {0};
    for (size_t i = 0; i < members.count; i++) {
        double gaps[MAX_DIM];
        find_offset(space, first, point_at(members.points, members.items[i]), gaps);
        for (size_t axis = 0; axis < space->dim; axis++)
            gaps[axis] = fabs(gaps[axis] - mean[axis]);
        double distance = space_reported(space, space_key_of_gaps(space, gaps));
        add_to(&squares, weight_of(&members, i, heaviest) / weight * distance * distance);
        shape.is_wrapping |= space->degree > 0 && distance >= 90 * space->degree;
    }
    shape.radius = sqrt(sum_of(squares));
    for (size_t axis = 0; axis < space->dim; axis++) {
        double length = 2 * space->half[axis];
        double value = first[axis] + mean[axis];
        value += value < 0 && isfinite(length) ? length : 0;
        mean[axis] = value >= length || (value < 0 && isfinite(length)) ? 0 : value + 0.0;
    }
    if (space->cell.edges)
        cell_wrap_from_origin(&space->cell, mean);
    if (space_takes_angles(space))
        sphere_angles(mean, centre);
    else
        memcpy(centre, mean, space->dim * sizeof *mean);
    return shape;
}
