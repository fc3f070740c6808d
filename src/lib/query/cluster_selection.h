/* HDBSCAN's choice of clusters from a linkage matrix (linkage.h).
 *
 * Going down from the last merge, a cluster splits where both sides have the least size, and
 * otherwise only loses the smaller sides. Its stability is the sum over its points of 1 / (the
 * height at which each leaves it) - 1 / (the height at which it began). A cluster is chosen unless
 * those chosen below it are more stable together. The whole set never is. */
#pragma once

#include "base/compiler.h"

/* The matrix must be valid. Each point gets the least point of its cluster, or UINT64_MAX. False if
 * memory runs out. */
bool select_clusters(size_t count, const double *matrix, size_t least_size, uint64_t *groups);
