/* Reads back a dataset that h5_put_strings wrote. */
#pragma once

#include "io/names.h"

/* Appends nothing if the file has no such dataset. */
bool read_stored_text(const char *path, const char *dataset, Names *strings, Failure *failure);
