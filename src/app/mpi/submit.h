/* Hands the parts of batches to the ranks, replicated or sharded as the setup says. */
#pragma once

#include "mpi/coordinator.h"

/* If the piece ends its batch, sets `record` and `pairs`. */
bool fleet_submit(Fleet *fleet, const Piece *piece, Failure *failure);
