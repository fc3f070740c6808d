/* Guesses, from a sample, the key below which a set has a given number of pairs at a positive
 * distance. A wrong guess costs time and never changes an answer. */
#pragma once

#include "index/context.h"

/* With more axes, widening a limit step by step costs several times what one rebuild does. */
enum { MOST_AXES_TO_WIDEN = 4 };

/* How many pairs are worth keeping in a set of `count` points, to find the `wanted` least. More
 * pairs mean a wider search for every point, and more so in more dimensions. */
double pairs_worth_keeping(size_t count, size_t dim, size_t wanted);

/* Asking again for this many times the pairs soon gives an infinite limit. */
enum { MORE_PAIRS = 8 };

/* The size of the sample for a set of `count` points, or 0 if no limit is worth guessing. */
double limit_sample_size(size_t count, double pairs);

/* How many of its least pairs the sample is to show. More make the guess surer, which is worth a
 * larger sample when very many pairs are asked for. */
size_t limit_sample_pairs(double pairs);

/* The key of pair number `rank` of a sample, given its `count` least. The rank may be a fraction of
 * the first. */
double key_at_rank(const Space *space, const Match *matches, size_t count, double rank);
