/* thin --rows: the kept rows of the inputs, with all that the inputs store for them. Each format
 * has a file here that writes a true header, and then the rows as they are stored. */
#pragma once

#include "output/kept/formats.h"

/* Sets *copies to whether a file of this name gets the rows as they are stored, and not only their
 * coordinates. Fails if it can get neither. */
bool plan_kept_rows(const Source *source, const char *path, bool *copies, Failure *failure);
bool write_kept_rows(Kept *kept, Failure *failure);
