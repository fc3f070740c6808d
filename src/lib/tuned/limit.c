#include "tuned/limit.h"

enum {
    SAMPLE_PAIRS = 32,
    MOST_SAMPLE_PAIRS = 1024,
    TRUSTED_RANK = 8,
    SMALLEST_SET = 128,
    SMALLEST_SAMPLE = 24
};

double pairs_worth_keeping(size_t count, size_t dim, size_t wanted) {
    double pairs = ldexp((double)count, -9 - (int)dim);
    /* Where running short causes no pause, a large set does better with fewer. */
    if (dim <= MOST_AXES_TO_WIDEN)
        pairs = min_real(pairs, sqrt((double)count) / 6);
    return max_real(24 + 4 * (double)wanted, pairs);
}

/* Pairs within r grow as r to the power of the set's local dimension, whose inverse this is (Hill's
 * estimator). */
static double inverse_dimension(const Space *space, const Match *matches) {
    double farthest = space_distance(space, matches[SAMPLE_PAIRS - 1].pair.key);
    double sum = 0;
    for (size_t i = 0; i < SAMPLE_PAIRS - 1; i++)
        sum += log(farthest / space_distance(space, matches[i].pair.key));
    return min_real(sum / (SAMPLE_PAIRS - 1), 1);
}

double key_at_rank(const Space *space, const Match *matches, size_t count, double rank) {
    if (rank >= TRUSTED_RANK / 2.0)
        return matches[(size_t)min_real(rank, (double)count) - 1].pair.key;
    /* A tie at the very bottom is the step of a lattice or of rounding: nothing lies below it. */
    if (matches[1].pair.key <= matches[0].pair.key * (1 + 1e-6))
        return matches[1].pair.key;
    double trusted = space_distance(space, matches[TRUSTED_RANK - 1].pair.key);
    return space_key_at(space,
                        trusted * pow(rank / TRUSTED_RANK, inverse_dimension(space, matches)));
}

size_t limit_sample_pairs(double pairs) {
    return (size_t)min_real(max_real(pairs / 1024, SAMPLE_PAIRS), MOST_SAMPLE_PAIRS);
}

double limit_sample_size(size_t count, double pairs) {
    double size = min_real(max_real((double)count / 24, 2 * SMALLEST_SAMPLE),
                           (double)count * sqrt((double)limit_sample_pairs(pairs) / pairs));
    return count < SMALLEST_SET || size < SMALLEST_SAMPLE ? 0 : size;
}