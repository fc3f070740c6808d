/* Which points have enough others near them. Counting stops as soon as that is known. */
#pragma once

#include "query/point_index.h"

/* Sets is_core[item] to whether `others` or more points are within the limit of it. */
bool find_core_points(Context *context, const PointIndex *index, double limit, uint64_t others,
                      bool *is_core);
