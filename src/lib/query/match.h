/* One-to-one matches: of the pairs within a limit, in the order of (distance, a, b), each whose two
 * items are both still free. */
#pragma once

#include "query/pairs.h"

/* The listener's `begin` and `take` get them in the order of a. `against` may be `index`. */
bool list_matches(Context *context, const PointIndex *index, const PointIndex *against,
                  double limit, PairListener listener);
