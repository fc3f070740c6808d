/* Friends-of-friends among the rows of one rank. An index takes about four times the memory of its
 * coordinates, so very many rows are cut into regions, which are indexed in turn. */
#pragma once

#include "base/parallel.h"
#include "util/setup.h"

/* Makes *groups an array (base/array.h) that has the least row of each row's group. The points may
 * be left as other images of themselves. */
nearpair_status group_rows(Team *team, const Setup *setup, Rows rows, double within,
                           uint64_t **groups, nearpair_error *error);
/* The same for DBSCAN, all at once. A row gets the core row that has its group's least core id, or
 * if it has no group, itself. */
nearpair_status group_dense_rows(Team *team, const Setup *setup, Rows rows, double within,
                                 uint64_t min_samples, uint64_t **groups, bool **core,
                                 nearpair_error *error);
