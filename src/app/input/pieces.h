/* The files of a snapshot that is split: NAME.0, NAME.1 and so on, perhaps before a suffix. */
#pragma once

#include "util/names.h"

/* Where the number in BASE.12, BASE.12.hdf5 or BASE.12.gz starts and ends. */
bool find_piece_number(const char *path, size_t *begin, size_t *end);

/* Adds, in order, all the `count` pieces of which `path` is one. Fails if any is missing. */
bool add_pieces(const char *path, double count, Names *pieces, Failure *failure);

/* A number that is the same for all names of one file; 0 if there is no such file. */
uint64_t file_identity(const char *path);
