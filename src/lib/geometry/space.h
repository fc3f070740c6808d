/* The space that points live in, and the definition of a key.
 *
 * A stored point is `width` numbers: `dim` coordinates, then its label if the space has labels.
 * Every function but space_normalise takes normalised points: in range, never -0, wrapped into a
 * cell, on a periodic axis in [-L/2, L/2), and on the sphere unit vectors. That periodic image is
 * exact, unlike the one in [0, L). Two normalised points are 0 apart exactly when their coordinates
 * are equal. A pair that does not count has the key NaN, which is within no bound. */
#pragma once

#include "base/isa.h"
#include "geometry/cell.h"
#include "geometry/magnitude.h"
#include "geometry/sphere.h"

enum { MAX_DIM = 64, MAX_WIDTH = MAX_DIM + 1 };

typedef enum Norm { NORM_L2, NORM_L1, NORM_MAX, NORM_POWER } Norm;

typedef struct Space {
    size_t dim, width;
    size_t given_width; /* of a point before it is normalised */
    Norm norm;
    double power;              /* t of L_t */
    double l1_share, l2_share; /* L_t is at least these times L1 and L2 */
    bool periodic;             /* along some axes; a skewed cell is not */
    bool labelled;             /* pairs with one label do not count */
    bool distinct;             /* nor do those at distance 0 */
    double degree;             /* on the sphere, the length of one; else 0 */
    const struct DistanceKernels *kernels;
    const struct HitKernels *hit_kernels;
    Cell cell;
    double half[MAX_DIM]; /* half of each period; infinite on an open axis */
} Space;

/* `periods` is NULL or has a length for each axis, 0 for open. */
void space_init(Space *space, size_t dim, double power, const double *periods, Isa isa);

/* What may be added to a space, in this order. A cell whose edges lie along the axes becomes
 * periods; one that is singular is refused. The sphere takes 2 angles, or 3-D unit vectors. */
bool space_add_cell(Space *space, const double *rows);
void space_add_sphere(Space *space, double degree);
void space_add_labels(Space *space);

static inline bool space_takes_angles(const Space *space) {
    return space->given_width != space->width;
}

/* Whether normalising a point may change more than the sign of a zero. */
static inline bool space_moves_points(const Space *space) {
    return space->periodic || space->cell.edges || space_takes_angles(space);
}

/* Copies `count` points, normalised, to `to` (NULL: only checks them). Returns the index of the
 * first that is out of range, or `count`. */
size_t space_normalise(const Space *space, const double *from, size_t count, double *to);
/* Writes a normalised point in the form in which points are given. */
void space_export(const Space *space, const double *point, double *to);

/* The distance along one axis. Near the seam both terms are exact, so it is rounded only once. */
static inline double axis_gap(double x, double y, double half) {
    double low = min_real(x, y);
    double high = max_real(x, y);
    return min_real(high - low, (half - high) + (low + half));
}

/* The key of two points that are gaps[axis] apart along each axis. */
double space_key_of_gaps(const Space *space, const double *gaps);
/* The key by the coordinates alone, whether the pair counts or not. */
double space_any_key(const Space *space, const double *x, const double *y);

/* The key of two points: the sum of squares for L2, else the distance. */
static inline double space_key(const Space *space, const double *x, const double *y) {
    if (space->labelled && x[space->dim] == y[space->dim])
        return NAN;
    double key = 0;
    if (space->norm != NORM_L2 || space->periodic || space->cell.edges)
        key = space_any_key(space, x, y);
    else
        for (size_t axis = 0; axis < space->dim; axis++)
            key += (x[axis] - y[axis]) * (x[axis] - y[axis]);
    return space->distinct && key == 0 ? NAN : key;
}

/* Whether every point of one box, `width` lows and then highs, has a key of at most `limit` with
 * every point of the other. It may say no in doubt. */
bool space_boxes_within(const Space *space, const double *one, const double *other, double limit);

/* Bounds on the keys between the points of two such boxes. */
typedef struct KeyRange {
    double least, most;
} KeyRange;
KeyRange space_box_keys(const Space *space, const double *one, const double *other);

/* In the units of the coordinates, so on the sphere a chord. */
static inline double space_distance(const Space *space, double key) {
    return space->norm == NORM_L2 ? sqrt(key) : key;
}

static inline double space_key_at(const Space *space, double distance) {
    return space->norm == NORM_L2 ? distance * distance : distance;
}

/* The distance that users are told. It never falls as the key grows. */
static inline double space_reported(const Space *space, double key) {
    return space->degree > 0 ? space->degree * sphere_degrees(key) : space_distance(space, key);
}
/* The greatest key that is reported as `within` or less. */
double space_limit(const Space *space, double within);

/* At least that, and quicker. */
static inline double space_rough_limit(const Space *space, double within) {
    double length = space->degree > 0 ? within / space->degree * (M_PI / 180) : within;
    return space_key_at(space, length) * (1 + 0x1p-40);
}

/* Two points with at most this key are less than the result apart on every axis, or equal. In a
 * skewed cell that holds for their nearest images. */
static inline double space_reach(const Space *space, double key) {
    return space_distance(space, key) * (1 + 0x1p-48);
}

/* The same space under the L-infinity metric, whose balls are cubes. */
Space space_of_cubes(const Space *space);
