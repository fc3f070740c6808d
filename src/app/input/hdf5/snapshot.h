/* Snapshots and halo catalogues of the Gadget family, which may be split over numbered files. */
#pragma once

#include "h5/h5.h"
#include "input/reader.h"

/* Lists the files to read for `path`, which is a file or a snapshot's folder: all the pieces in
 * order, or just the file. *identity is as Reader's `snapshot`. */
bool list_pieces(const char *path, Names *pieces, uint64_t *identity, Failure *failure);

/* The sets that the header says there are, in any piece. None if the file is no snapshot. */
bool list_snapshot_sets(hid_t file, Names *sets, Failure *failure);

/* The rows that the header gives set `path` in this file or in all; UNKNOWN_COUNT if it is silent.
 */
uint64_t header_rows(hid_t file, const char *path, bool in_all_files);
