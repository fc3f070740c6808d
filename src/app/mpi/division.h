/* A fixed set on the root, cut into regions with halos as wide as a distance. Every pair within it
 * is then whole in the region that owns either end. The ranks take one region each at a time. */
#pragma once

#include "base/list.h"
#include "mpi/coordinator.h"
#include "mpi/region_task.h"

typedef struct DividedSet {
    Rows rows; /* admitted */
    double *vectors;
    uint32_t *owners; /* the one region that needs each row, or SEVERAL_RANKS */
    uint32_t *order,
        *place; /* rows by the order of their ids and the reverse; NULL if rows are in it */
} DividedSet;

typedef struct Division {
    Coordinator *coordinator;
    size_t ranks; /* that take part */
    Setup setup;
    Space space;
    Regions regions;
    double halo_width;
    RegionTask task;
    DividedSet sets[2];
    Rows gathered;
} Division;

/* The rows, whose ids must not repeat, are admitted in place. `against` may be NULL. Call
 * division_free even if it fails. */
bool division_open(Division *division, Coordinator *coordinator, const Setup *setup, Rows *rows,
                   Rows *against, RegionTask task, size_t regions, Failure *failure);
void division_free(Division *division);

/* Gives regions from `first` on to the ranks. The root's is left in `task` and `gathered`, and
 * members[rank] lists the rows that each got. If memory runs out, the rest get none. */
bool division_hand_out(Division *division, size_t first, List *members, Failure *failure);
/* Fails for a rank's reply that is an error. */
bool division_check(const RegionReply *reply, size_t rank, Failure *failure);
