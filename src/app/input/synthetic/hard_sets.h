/* Point sets that break other tools, for benchmarks and tests. */
#pragma once

#include "base/random.h"

#define HARD_SET_NAMES                                                                             \
    "clusters|one-point|two-points|rounded|signed-zeros|lattice|lattice-tenths|line|plane|"        \
    "constant-column|uneven-axes|sorted|outlier|shifted|magnitudes|ever-closer|correlated|twins"

typedef enum HardSet {
    HARD_CLUSTERS,
    HARD_ONE_POINT,
    HARD_TWO_POINTS,
    HARD_ROUNDED,
    HARD_SIGNED_ZEROS,
    HARD_LATTICE,
    HARD_LATTICE_TENTHS,
    HARD_LINE,
    HARD_PLANE,
    HARD_CONSTANT_COLUMN,
    HARD_UNEVEN_AXES,
    HARD_SORTED,
    HARD_OUTLIER,
    HARD_SHIFTED,
    HARD_MAGNITUDES,
    HARD_EVER_CLOSER,
    HARD_CORRELATED,
    HARD_DUPLICATES,
    HARD_SETS
} HardSet;

/* Point number `index` of a set of `count`. */
void hard_point(HardSet set, size_t dim, uint64_t index, uint64_t count, Random *random,
                double *point);
