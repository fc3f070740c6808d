/* The keys of a point with LANES others, in any space. The kernels pick out the lanes that may be
 * near, and lane_key then gives each of those the key that space_key would. */
#pragma once

#include "geometry/distance_kernel.h"

/* As the kernels' near_point, in a skewed cell. `box` is NULL, or holds the lanes. */
uint32_t lanes_near_in_cell(const Space *space, const double *lanes, size_t count,
                            const double *box, const double *point, double bound, double *keys);

/* Under NORM_POWER, takes out of `near` the lanes that the true distance to a box puts past their
 * bounds, where the kernels' lower bound is too weak to. */
uint32_t lanes_near_by_power(const Space *space, const double *lanes, uint32_t near,
                             const double *box, const double *bounds);

/* Under NORM_POWER, the `active` lanes that have one key with the whole box, of their bound or
 * more. */
uint32_t lanes_tied_by_power(const Space *space, const double *lanes, uint32_t active,
                             const double *box, const double *bounds);

static inline double lane_key(const Space *space, const double *lanes, size_t lane, double key,
                              const double *point) {
    if (space->labelled && lanes[space->dim * LANES + lane] == point[space->dim])
        return NAN;
    if (space->norm == NORM_POWER) {
        double other[MAX_DIM];
        lane_load(lanes, lane, other, space->dim);
        key = space_any_key(space, point, other);
    }
    return space->distinct && key == 0 ? NAN : key;
}
