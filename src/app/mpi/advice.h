/* Warnings, each with its cure, about a job that will run badly as it was launched. */
#pragma once

#include "mpi/worker.h"

void advise_on_threads(const World *world, const RankReport *reports, size_t count);

typedef struct Load {
    uint64_t points, batch; /* the most that the set will hold, and that come at once */
    bool has_own_ids, is_divided;
} Load;

/* Returns whether the points are known to fit. */
bool advise_on_memory(const World *world, const RankReport *reports, const Setup *setup, Load load);
