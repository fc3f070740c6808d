/* Hands the parts of batches to the ranks, replicated or sharded as the setup says. */
#pragma once

#include "mpi/coordinator.h"

/* If the part ends its batch, sets `record` and `pairs`. */
bool submit_part(Coordinator *coordinator, const BatchPart *part, Failure *failure);
