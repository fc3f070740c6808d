/* Finds the ways in which HDF5 would hand back zeros, or fail obscurely, instead of a user's data:
 * a missing filter, virtual source or external file, and storage that was never written. */
#pragma once

#include "io/hdf5/h5.h"

/* *patchy says that some chunks were never written; check_chunks must then precede each read. The
 * other files that hold its data are appended to `sources`. With `fill_is_missing`, unwritten
 * storage reads as a missing value and so is no fault. */
bool check_dataset(hid_t dataset, const char *file, const char *path, bool fill_is_missing,
                   bool *patchy, Names *sources, Failure *failure);

/* Fails unless all chunks of the hyperslab were written. */
bool check_chunks(hid_t dataset, const char *file, const char *path, const hsize_t *start,
                  const hsize_t *count, Failure *failure);
