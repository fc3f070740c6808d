/* The tuned static search, `auto`: guess a limit that a few pairs are within, filter the points by
 * it, and search what is left in a k-d tree. The guess is the same search, of a sample. */
#pragma once

#include "geometry/collector.h"
#include "tuned/limit.h"

/* Leaves the least pairs of the first `count` points in the collector, sorted. */
bool filter_and_search(Context *context, const Points *points, size_t count, bool distinct,
                       Collector *collector);

/* Guesses the key below which the selected points have `pairs` pairs at a positive distance. It is
 * positive, and infinite if the set is small or has few such pairs. */
bool guess_limit(Context *context, const Points *points, Selection selection, double pairs,
                 double *limit);
