/* Checksums by which a checkpoint knows its input and its own points. They guard against mistakes,
 * not against forgery. */
#pragma once

#include "util/names.h"

/* Sums over points, so neither their order nor how they are cut up matters. `points` may be NULL.
 */
uint64_t digest_points(size_t dim, size_t count, const uint64_t *ids, const double *points);

/* Of the files' sizes and contents: all of a small file, and pieces spread over a large one. */
bool digest_files(const Names *files, uint64_t *digest, Failure *failure);
