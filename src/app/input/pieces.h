/* The files of a snapshot that is split: NAME.0, NAME.1 and so on, perhaps before a suffix. */
#pragma once

#include "util/names.h"

/* Writes to `first`, which has PATH_MAX bytes, the one piece 0 in the folder that `is_piece`. */
bool find_first_piece(const char *folder, bool (*is_piece)(const char *), char *first,
                      Failure *failure);

/* Adds, in order, all the `count` pieces of which `path` is one. Fails if any is missing. */
bool add_pieces(const char *path, double count, Names *pieces, Failure *failure);

/* A number that is the same for all names of one file; 0 if there is no such file. */
uint64_t file_identity(const char *path);
