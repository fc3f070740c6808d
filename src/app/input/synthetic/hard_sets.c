#include "input/synthetic/hard_sets.h"

#include <math.h>

typedef struct Draw {
    size_t dim, axis;
    uint64_t index, count;
    double shared[3]; /* uniform numbers that the axes of a point share */
    double own;
} Draw;

static double lattice_coordinate(const Draw *draw) {
    uint64_t side =
        (uint64_t)max_real(2, ceil(pow((double)draw->count, 1 / (double)draw->dim) - 1e-9));
    uint64_t place = draw->index;
    for (size_t axis = 0; axis < draw->axis; axis++)
        place /= side;
    return (double)(place % side);
}

/* Like a bank of gas sensors: smooth responses to two concentrations and a drift, with noise. */
static double sensor_coordinate(const Draw *draw) {
    double gain = 1 + 0.37 * (double)(draw->axis * 7 % 11);
    double mix = (double)(draw->axis * 5 % 16) / 15;
    return gain * (sqrt(mix * draw->shared[0] + (1 - mix) * draw->shared[1]) +
                   0.2 * sin(3 * draw->shared[2] + (double)draw->axis) + 0.01 * draw->own);
}

static double coordinate(HardSet set, const Draw *draw) {
    double own = draw->own;
    double shared = draw->shared[0];
    double axis = (double)draw->axis;
    double along = (double)draw->index / (double)draw->count;
    switch (set) {
    case HARD_CLUSTERS:
        return floor(shared * 5) * 0.19 + own * pow(0.1, floor(shared * 5) + 1);
    case HARD_ONE_POINT:
        return 0.3;
    case HARD_TWO_POINTS:
        return shared < 0.5 ? 0.25 : 0.5;
    case HARD_ROUNDED: /* about as many places as points */
        return round(own * pow((double)draw->count, 1 / (double)draw->dim)) / 10;
    case HARD_SIGNED_ZEROS:
        return own < 0.4 ? 0.0 : own < 0.8 ? -0.0 : own;
    case HARD_LATTICE:
        return lattice_coordinate(draw);
    case HARD_LATTICE_TENTHS:
        return 0.1 * lattice_coordinate(draw);
    case HARD_LINE:
        return shared * (axis + 1);
    case HARD_PLANE:
        return shared * (axis + 1) + draw->shared[1] * (2 - axis * axis);
    case HARD_CONSTANT_COLUMN:
        return draw->axis ? own : 7;
    case HARD_UNEVEN_AXES:
        return own * pow(1e6, fmod(axis, 3) - 1);
    case HARD_SORTED:
        return draw->axis ? own : along + own / (double)draw->count;
    case HARD_OUTLIER:
        return draw->index == 7 ? 1e18 : own * 1e-9;
    case HARD_SHIFTED:
        return 6e9 + own;
    case HARD_MAGNITUDES:
        return (2 * own - 1) * exp2(floor(401 * shared) - 200);
    case HARD_EVER_CLOSER:
        return (axis + 1) * exp2(-200 * fmod(along, 2));
    case HARD_CORRELATED:
        return sensor_coordinate(draw);
    default: /* uniform, but 15% are copies of three points */
        return shared < 0.15 ? floor(shared * 20) / 4 : own;
    }
}

void hard_point(HardSet set, size_t dim, uint64_t index, uint64_t count, Random *random,
                double *point) {
    Draw draw = {.dim = dim, .index = index, .count = count, .shared = {0}};
    for (size_t i = 0; i < LENGTH(draw.shared); i++)
        draw.shared[i] = random_unit(random);
    for (; draw.axis < dim; draw.axis++) {
        draw.own = random_unit(random);
        point[draw.axis] = coordinate(set, &draw);
    }
}
