/* Goes through the points in the order of their items, and keeps each that has no kept point within
 * the limit. */
#pragma once

#include "query/point_index.h"

/* kept_by[item] gets the first kept point within the limit of it, or itself if it is kept. */
bool thin_points(Context *context, const Points *points, size_t count, double limit,
                 uint32_t *kept_by);
