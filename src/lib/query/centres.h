/* Clusters as weighted centres, for centroid and Ward linkage. A cluster's size is a further column
 * of its point, so every node's box has its least size.
 *
 * Far from 0, rounding a centre would spoil its distances. So the tree has the rounded centres,
 * heights also use what the rounding left over, and searches reach that much farther. */
#pragma once

#include "index/context.h"

typedef struct Centres {
    size_t dim;
    double *coords;        /* dim + 1 for each slot */
    double *remainders;    /* of the coordinates */
    double most_remainder; /* of any centre so far, summed over its axes */
    uint64_t *numbers;     /* of the cluster in each slot */
} Centres;

static inline Points centre_points(const Centres *centres) {
    return (Points){.coords = centres->coords, .dim = centres->dim + 1};
}

static inline double size_at(const Centres *centres, uint32_t slot) {
    return centres->coords[slot * (centres->dim + 1) + centres->dim];
}

/* Ward's height is the square root of this times the squared distance. */
static inline double ward_factor(double size, double other) {
    return 2 * (size * other) / (size + other);
}

static inline double gap_on(const Centres *centres, uint32_t from, uint32_t to, size_t axis) {
    size_t dim = centres->dim;
    return (centres->coords[to * (dim + 1) + axis] - centres->coords[from * (dim + 1) + axis]) +
           (centres->remainders[to * dim + axis] - centres->remainders[from * dim + axis]);
}

static inline double key_between(const Centres *centres, uint32_t from, uint32_t to) {
    double key = 0;
    for (size_t axis = 0; axis < centres->dim; axis++) {
        double gap = gap_on(centres, from, to, axis);
        key += gap * gap;
    }
    return key;
}

/* How much farther from this centre another's rounded point can be than the centre itself. */
static inline double slack_at(const Centres *centres, uint32_t slot) {
    double magnitude = 0;
    for (size_t axis = 0; axis < centres->dim; axis++)
        magnitude += fabs(centres->coords[slot * (centres->dim + 1) + axis]);
    return min_real(magnitude * 0x1p-51 + 1e-300, 3 * centres->most_remainder);
}

static inline double widened(double key, double slack) {
    double reach = sqrt(key) * (1 + 0x1p-44) + slack;
    return reach * reach;
}

/* Puts the centre of two clusters, the lesser first, in the slot of one of them. Returns the sum of
 * its remainders. */
static inline double place_centre(const Centres *centres, const uint32_t slots[2], uint32_t slot) {
    size_t dim = centres->dim;
    double *centre = centres->coords + slot * (dim + 1);
    double size = size_at(centres, slots[0]) + size_at(centres, slots[1]);
    double share = size_at(centres, slots[1]) / size;
    double total = 0;
    for (size_t axis = 0; axis < dim; axis++) {
        double from = centres->coords[slots[0] * (dim + 1) + axis];
        double step = centres->remainders[slots[0] * dim + axis] +
                      gap_on(centres, slots[0], slots[1], axis) * share;
        centre[axis] = from + step;
        double taken = centre[axis] - from;
        double remainder = (from - (centre[axis] - taken)) + (step - taken);
        centres->remainders[slot * dim + axis] = remainder;
        total += fabs(remainder);
    }
    centre[dim] = size;
    return total;
}

static inline void write_merge(double *row, uint64_t one, uint64_t other, double height,
                               double size) {
    row[0] = (double)min_size(one, other);
    row[1] = (double)max_size(one, other);
    row[2] = height;
    row[3] = size;
}

static inline void centres_free(Centres *centres) {
    RELEASE(centres->coords);
    RELEASE(centres->remainders);
    RELEASE(centres->numbers);
}
