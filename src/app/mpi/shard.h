/* --distribute shard. Each point is on every rank whose region is within `halo_width` of it, so
 * each pair that close is together on some rank, and the least of the ranks' answers is exact if it
 * is within the halo. If it is not, the root widens the halo and passes on the copies that this
 * needs. Narrowing is free, because spare copies do no harm.
 *
 * The root keeps nothing for each point. Ids to delete or move go to all ranks, which pick out
 * their own. */
#pragma once

#include "mpi/coordinator.h"

/* Points of the stream's sample that regions are best cut from. */
size_t shard_sample_size(int ranks);
/* Cuts the regions. It changes the sample. */
bool shard_plan(Coordinator *coordinator, Rows *sample, Failure *failure);
bool shard_submit(Coordinator *coordinator, const BatchPart *part, Failure *failure);
