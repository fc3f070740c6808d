/* Guesses, from a sample, the key below which a set has a given number of pairs at a positive
 * distance. A wrong guess costs time and never changes an answer. */
#pragma once

#include "index/context.h"

/* How many pairs are worth keeping in a set of `count` points, to find the `wanted` least. More
 * pairs mean a wider search for every point, and more so in more dimensions. */
double pairs_worth_keeping(size_t count, size_t dim, size_t wanted);

/* Asking again for this many times the pairs soon gives an infinite limit. */
enum { MORE_PAIRS = 8 };

/* *limit is positive, and infinite if the set is small or has few such pairs. */
bool guess_limit(Context *context, const Points *points, Selection selection, double pairs,
                 double *limit);
