/* `groups` and `pairs` by regions (division.h), with the answers that one search of the whole set
 * would give. Both admit the rows in place. The other ranks take part if the setup is sharded. */
#pragma once

#include "mpi/coordinator.h"

/* Makes *groups an array (base/array.h) with the least row of each row's group. A set whose index
 * would be large is cut into regions even on one rank, which then takes them in turn. */
bool divided_groups(Coordinator *coordinator, const Setup *setup, Rows *rows, double within,
                    uint64_t **groups, Failure *failure);

typedef struct PairTotals {
    uint64_t count;
    uint64_t found; /* 1 if there is a closest pair within the distance */
    nearpair_pair closest;
} PairTotals;

/* `against` may be NULL, and so may `sink`, to count only. A sink that cancels must set the
 * failure. */
bool divided_pairs(Coordinator *coordinator, const Setup *setup, Rows *rows, Rows *against,
                   double within, const nearpair_pair_sink *sink, PairTotals *totals,
                   Failure *failure);
