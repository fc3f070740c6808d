/* Friends-of-friends: the connected parts of the pairs within a limit. No pair is stored. */
#pragma once

#include "query/point_index.h"

/* Makes *least an array (base/array.h) that has, for each place, the least item of its group. The
 * tree's marks must be 0, as they are when it is built, and it is freed as soon as it can be. */
bool find_groups(Context *context, PointIndex *index, double limit, uint32_t **least);
