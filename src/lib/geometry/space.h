/* The space that points live in: dimension, metric and periodic box, and the definition of a key.
 *
 * Every function but space_admit takes admitted coordinates: in range, never -0, and on a periodic
 * axis in [-L/2, L/2). That image is exact, unlike the one in [0, L). Two admitted points have key
 * 0 exactly when their coordinates are equal. */
#pragma once

#include "base/isa.h"

#include <math.h>

enum { MAX_DIM = 64 };
#define MIN_MAGNITUDE 1e-135
#define MAX_MAGNITUDE 1e150
#define MIN_PERIOD 1e-100 /* so that a periodic image is in range too */

typedef enum Norm { NORM_L2, NORM_L1, NORM_MAX, NORM_POWER } Norm;

typedef struct Space {
    size_t dim;
    Norm norm;
    double power;              /* t of L_t */
    double l1_share, l2_share; /* L_t is at least these times L1 and L2 */
    bool periodic;
    const struct DistanceKernels *kernels;
    double half[MAX_DIM]; /* half of each period; infinite on an open axis */
} Space;

/* `periods` is NULL or has a length for each axis, 0 for open. */
void space_init(Space *space, size_t dim, double power, const double *periods, Isa isa);

static inline bool coordinate_in_range(double value) {
    double magnitude = fabs(value);
    return (magnitude <= MAX_MAGNITUDE) & ((magnitude >= MIN_MAGNITUDE) | (magnitude == 0));
}

static inline bool period_in_range(double period) {
    return period == 0 || (period >= MIN_PERIOD && period <= MAX_MAGNITUDE);
}

/* Copies `count` points, admitted, to `to` (NULL: only checks them). Returns the index of the
 * first with a coordinate out of range, or `count`. */
size_t space_admit(const Space *space, const double *from, size_t count, double *to);

/* The distance along one axis. Near the seam both terms are exact, so it is rounded only once. */
static inline double axis_gap(double x, double y, double half) {
    double low = min_real(x, y);
    double high = max_real(x, y);
    return min_real(high - low, (half - high) + (low + half));
}

/* The key of two points that are gaps[axis] apart along each axis. */
double space_key_of_gaps(const Space *space, const double *gaps);
double space_any_key(const Space *space, const double *x, const double *y);

/* The key of two points: the sum of squares for L2, else the distance. */
static inline double space_key(const Space *space, const double *x, const double *y) {
    if (space->norm != NORM_L2 || space->periodic)
        return space_any_key(space, x, y);
    double sum = 0;
    for (size_t axis = 0; axis < space->dim; axis++)
        sum += (x[axis] - y[axis]) * (x[axis] - y[axis]);
    return sum;
}

static inline double space_distance(const Space *space, double key) {
    return space->norm == NORM_L2 ? sqrt(key) : key;
}

static inline double space_key_at(const Space *space, double distance) {
    return space->norm == NORM_L2 ? distance * distance : distance;
}

/* Two points with at most this key are less than the result apart on every axis, or equal. */
static inline double space_reach(const Space *space, double key) {
    return space_distance(space, key) * (1 + 0x1p-48);
}

/* The same space under the L-infinity metric, whose balls are cubes. */
Space space_of_cubes(const Space *space);
