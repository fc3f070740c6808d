/* Finds the point sets in an HDF5 file. */
#pragma once

#include "h5/h5.h"

/* The groups that are the frames of an H5Part or openPMD file, in order; none for other files. */
bool list_frame_groups(hid_t file, Names *groups, Failure *failure);

/* The value of --dataset for each point set: its path, within a frame's group if there are such. */
bool list_sets(hid_t file, const Names *frame_groups, Names *sets, Failure *failure);
