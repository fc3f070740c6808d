/* Counts the pairs within each of many limits, in one sweep. */
#pragma once

#include "query/point_index.h"

/* The limits do not fall. counts[i] gets the pairs within limits[i]. */
bool count_pairs_at(Context *context, const Tree *tree, const Tree *against, const double *limits,
                    size_t limit_count, uint64_t *counts);
