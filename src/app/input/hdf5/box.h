/* The periodic box that goes with a point set, under the conventions of whoever wrote it. */
#pragma once

#include "input/hdf5/part.h"

/* Fills in the box, or returns why there is none. */
const char *part_box(const Part *part, uint64_t frame, Box *box);
