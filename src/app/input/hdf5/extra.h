/* The asked columns of a part. Each is a column of the set, of numbers or of text, or a dataset or
 * an H5MD series beside it. A component of a dataset of vectors has its number after the name. */
#pragma once

#include "input/hdf5/part.h"

/* Adds the names of those that are not the layout's. */
bool extras_list(const Part *part, Names *names, Failure *failure);
/* Opens the next asked column, and sets its unit or its problem. False, with no failure, if the
 * part has no such column. */
bool extras_add(Part *part, Asked *asked, Names *sources, Failure *failure);
/* Fills those that have been added. */
bool extras_read(Part *part, uint64_t frame, uint64_t row, size_t count, Asked *asked,
                 Failure *failure);
void extras_close(Part *part);
/* NULL, or the name under which a snapshot or a trajectory gives these points their masses. */
const char *own_mass_name(const Part *part);
