/* The reader of points in HDF5, whatever wrote them: the chosen sets, each through all the pieces
 * of its snapshot. */
#pragma once

#include "input/reader.h"

/* An HDF5 file, or a folder, which can only be a snapshot's. */
bool is_hdf5_input(const char *path);
Reader *hdf5_points_open(const char *path, const Selector *selector, Failure *failure);
bool hdf5_list_point_sets(const char *path, Names *datasets, Failure *failure);
