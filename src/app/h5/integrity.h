/* Finds the ways in which HDF5 would hand back zeros, or fail obscurely, instead of a user's data:
 * a missing filter, virtual source or external file, and storage that was never written. */
#pragma once

#include "h5/h5.h"

/* How a dataset is stored. */
typedef struct Storage {
    bool has_gaps; /* some chunks were never written, so check_chunks must precede each read */
    bool filtered, is_virtual;
    hsize_t chunk[3];                               /* zeros if it has no chunks */
    size_t source_cache_bytes, source_cache_chunks; /* the most that one source needs */
} Storage;

/* The other files that hold the data are appended to `sources`. With `fill_is_missing`, unwritten
 * storage reads as a missing value and so is no fault. */
bool check_dataset(hid_t dataset, const char *file, const char *path, bool fill_is_missing,
                   Storage *storage, Names *sources, Failure *failure);

/* Where HDF5 will look for the source file `name` of a virtual dataset. `found` has PATH_MAX bytes.
 */
void find_virtual_source(hid_t dataset, const char *name, char *found);

/* Fails unless all chunks of the hyperslab were written. */
bool check_chunks(hid_t dataset, const char *file, const char *path, const hsize_t *start,
                  const hsize_t *count, Failure *failure);
