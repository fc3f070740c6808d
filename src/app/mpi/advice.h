/* Warnings, each with its cure, about a job that will run badly as it was launched. */
#pragma once

#include "mpi/worker.h"

void advise_on_threads(const World *world, const RankReport *reports, size_t count);

/* `points` is the most that the set will hold, and `batch` the most that come at once. Returns
 * whether they are known to fit. */
bool advise_on_memory(const World *world, const RankReport *reports, const Setup *setup,
                      uint64_t points, uint64_t batch, bool own_ids);
