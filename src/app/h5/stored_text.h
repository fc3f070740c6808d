/* Reads back text from the HDF5 files that nearpair writes. */
#pragma once

#include "util/output_file.h"

/* Whether the file is HDF5, and its root attribute `name` is `value`. */
bool has_stored_attribute(const char *path, const char *name, const char *value);

/* Fails if writing a file of this `format` at `path` would lose a file of another. `what` is how
 * the message calls the format. */
bool check_replaceable(const char *path, const char *format, const char *what, OutputRules rules,
                       Failure *failure);

/* Appends nothing if the file has no such dataset. */
bool read_stored_text(const char *path, const char *dataset, Names *strings, Failure *failure);
