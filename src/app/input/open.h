/* Opens an input with the reader of its format, which is recognised by content. */
#pragma once

#include "input/reader.h"

/* `path` may be "-", for standard input. NULL on failure. */
Reader *reader_open(const char *path, const Selector *selector, Failure *failure);

/* Lists, for each point set in the file, the value of --dataset that selects it, or "". */
bool list_point_sets(const char *path, Names *datasets, Failure *failure);
