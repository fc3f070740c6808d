/* The index behind --verify: a vantage-point tree. It prunes by the triangle inequality alone, so
 * it shares nothing with the library's searches but the definition of a key. */
#pragma once

#include "base/parallel.h"
#include "util/setup.h"

typedef struct MetricTree {
    Space space;
    Team team;
    Rows rows[2]; /* normalised copies of the queries, and of the points in the tree */
    bool has_two; /* otherwise both are the same */
    uint32_t *order;
    double *radii;
} MetricTree;

/* `against` may be NULL. The rows must have been accepted. Call metric_tree_free even if it fails.
 */
bool metric_tree_build(MetricTree *tree, const Setup *setup, const Rows *rows, const Rows *against,
                       Failure *failure);
void metric_tree_free(MetricTree *tree);

static inline uint64_t id_in(const Rows *rows, size_t row) {
    return rows->ids ? rows->ids[row] : row;
}

/* Calls `found` for each point whose pair with query `row` counts and has a key up to `limit`. */
typedef void FoundPoint(void *job, size_t other, double key);
void metric_tree_search(const MetricTree *tree, size_t row, double limit, FoundPoint *found,
                        void *job);
