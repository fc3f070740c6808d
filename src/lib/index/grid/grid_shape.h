/* How a grid cuts space: which axes it uses and how wide its boxes are, chosen from a sample.
 *
 * A coordinate maps to a fixed-point position: the box, then BOX_BITS bits within it. The map is
 * monotone and clamped, so far outliers share the outermost boxes, and two points within reach are
 * never more than `reach` positions apart, rounding included. Any shape gives right answers. */
#pragma once

#include "index/context.h"

enum { MAX_GRID_AXES = 8, BOX_BITS = 16, BOX_SPAN = 1 << BOX_BITS };

typedef struct GridAxis {
    size_t column;
    double origin, scale, lowest, highest;
    int32_t reach;   /* less than half of BOX_SPAN */
    int64_t boxes;   /* around a periodic axis, at least 3; 0 on an open one */
    uint64_t stride; /* what one box along this axis adds to a box's hash */
} GridAxis;

typedef struct GridShape {
    size_t axes; /* 0: no grid would beat the k-d tree */
    GridAxis axis[MAX_GRID_AXES];
} GridShape;

static inline int64_t grid_position(const GridAxis *axis, double coordinate) {
    double scaled = (coordinate - axis->origin) * axis->scale;
    /* Adding this leaves the rounded integer in the low bits. */
    const double shift = 0x1.8p52;
    double shifted = min_real(max_real(scaled, axis->lowest), axis->highest) + shift;
    int64_t bits;
    memcpy(&bits, &shifted, sizeof bits);
    return bits - INT64_C(0x4338000000000000);
}

/* The offset keeps the shift unsigned, which every instruction set has for vectors. */
static inline uint64_t box_hash(const GridAxis *axis, int64_t position) {
    return ((uint64_t)(position + (INT64_C(1) << 62)) >> BOX_BITS) * axis->stride;
}

/* The bits that a tag has for each axis, one of which is a guard. */
static inline unsigned tag_field_bits(size_t axes) {
    return axes == 1 ? BOX_BITS : 32U / (unsigned)axes;
}

/* How a set is expected to grow while one shape serves it. Its reach will shrink meanwhile, so as
 * to keep `pairs` times as many pairs. */
typedef struct Growth {
    double points, pairs; /* factors, from 1 */
} Growth;
#define NO_GROWTH ((Growth){1, 1})

/* It lowers *expected if no shape can serve both now and then. */
bool grid_shape_choose(Context *context, const Points *points, Selection selection, double reach,
                       Growth *expected, GridShape *shape);

/* How many boxes a probe looks in, on average. */
double grid_shape_boxes_probed(const GridShape *shape);
/* The greatest reach that the boxes allow. */
double grid_shape_most_reach(const GridShape *shape);
/* The points in a grid of this shape stay where they are. */
void grid_shape_set_reach(GridShape *shape, double reach);
