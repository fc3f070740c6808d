/* --verify: checks an answer by another method, and fails with the first place where they differ.
 * Each looks at every pair within the distance, so a dense clump does cost its pairs here.
 * `against` may be NULL. */
#pragma once

#include "util/setup.h"

enum { USED_AN_ENGINE = -1 };
/* The setup's least pairs, by another algorithm than `used`. `what` names the answer. */
bool verify_closest(const Setup *setup, int used, const Rows *rows, const Rows *against,
                    const nearpair_pair *pairs, uint64_t found, const char *what, Failure *failure);

/* What a pair adds to the digest of a list. */
uint64_t digest_pair(const nearpair_pair *pair);
/* `digest` is NULL if the pairs were only counted. */
bool verify_pairs(const Setup *setup, const Rows *rows, const Rows *against, double within,
                  uint64_t count, const uint64_t *digest, Failure *failure);

/* These take the arguments and outputs of the library's calls of the same names. */
bool verify_nearest(const Setup *setup, const Rows *rows, const Rows *against, double within,
                    const uint64_t *nearest, const double *distances, Failure *failure);
bool verify_thin(const Setup *setup, const Rows *rows, const double *priorities, double within,
                 const uint64_t *kept_by, Failure *failure);
/* A group of fewer than `least_size` points has no name. */
bool verify_groups(const Setup *setup, const Rows *rows, double within, uint64_t least_size,
                   const uint64_t *groups, Failure *failure);

/* It takes time in proportion to the square of the points. */
enum { MOST_VERIFIED_LEAVES = 100000 };
bool verify_linkage(const Setup *setup, const Rows *rows, nearpair_method method,
                    const double *matrix, Failure *failure);

#define FAIL_VERIFY(failure, format, ...)                                                          \
    FAIL_SYSTEM(failure, "--verify failed for " format "; please report this", __VA_ARGS__)
